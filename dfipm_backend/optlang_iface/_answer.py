"""The values of the last solve, which optlang lets a program read after further edits."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._base.arrays import Vector
from .._hosts.adapters import is_feasible
from ..problem import LinearProgram
from ..result import Result, Status


class Values:
    """The primal and dual values of the variables, or of the constraints, by present position.

    Those that came after the solve are past the end, and have no value.
    """

    def __init__(self, primal: Vector, dual: Vector) -> None:
        self._vectors = primal, dual

    def one(self, dual: bool, position: int) -> float:
        vector = self._vectors[dual]
        return vector.item(position) + 0.0 if position < vector.size else math.nan

    def all(self, dual: bool, count: int) -> list[float]:
        vector = self._vectors[dual]
        return (vector + 0.0).tolist() + [math.nan] * (count - vector.size)

    def without(self, positions: Sequence[int]) -> "Values":
        return Values(*(np.delete(v, [k for k in positions if k < v.size]) for v in self._vectors))


class Answer:
    """A point is handed over only if it is feasible, and duals only if they are optimal."""

    def __init__(self, lp: LinearProgram, result: Result) -> None:
        self._lp, self.result = lp, result
        self._is_optimal = result.status is Status.OPTIMAL
        self._has_point = is_feasible(lp, result)
        self.objective = result.objective + 0.0 if self._has_point else math.nan

    @cached_property
    def columns(self) -> Values:
        return self._values(self.result.x, self.result.z)

    @cached_property
    def rows(self) -> Values:
        return self._values(self._lp.A @ self.result.x, self.result.y)

    def _values(self, primal: Vector, dual: Vector) -> Values:
        none = np.empty(0)
        return Values(primal if self._has_point else none, dual if self._is_optimal else none)
