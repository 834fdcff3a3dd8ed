"""The CVXPY adapter. Importing it makes `problem.solve(solver="DFIPM")` work."""

from ._solver import DFIPM, register

__all__ = ["DFIPM"]

register()
