"""The CVXPY adapter. Importing it makes `problem.solve(solver="DFIPM")` work."""

from ._conflict import find_conflict
from ._solver import DFIPM, register

__all__ = ["DFIPM", "find_conflict"]

register()
