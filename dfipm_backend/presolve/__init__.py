"""Shrinks an LP before the solve, and maps solutions and certificates back after it."""

from ._presolve import Presolved, presolve

__all__ = ["Presolved", "presolve"]
