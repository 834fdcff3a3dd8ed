"""From an LP to a proved result: the pipeline, its attempts and remedies, and the judge."""

from ._pipeline import solve, solve_with

__all__ = ["solve", "solve_with"]
