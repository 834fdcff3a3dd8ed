"""From an LP to a proved result: the pipeline, its attempts and remedies, and the judge."""

from ._pipeline import solve, solve_with
from ._ranging import Ranges, ranging

__all__ = ["Ranges", "ranging", "solve", "solve_with"]
