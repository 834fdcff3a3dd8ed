"""Shrinks an LP before the solve, and maps solutions and certificates back after it."""

from ._presolve import Presolved, presolve
from .working_set import NewRows, WorkingSet

__all__ = ["NewRows", "Presolved", "WorkingSet", "presolve"]
