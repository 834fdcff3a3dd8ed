"""A QP's optimality conditions as an LP, which the simplex method and refinement can solve.

Its variables are Ax, x, a multiplier for each finite side, and the mean of the two objectives,
which is linear in them, and so is refined too. Its points are feasible for the QP and for its
dual, so each proves its own gap: the sum of each multiplier times its side's slack.
The LP minimises the tangent of that sum at a guess (Frank and Wolfe, 1956).
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Matrix, Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics._products import times
from ..._base.numerics.tolerances import PROMISE
from ...simplex import Truth
from .._variants import slips_of_size

_CLOSED = PROMISE / 100  # a relative gap that counts as none
_PER_LINE = 3e4  # nanoseconds for each row and column of the QP, at the least


def least_work(model: Minimisation) -> float:
    """Of a first basis for the conditions, and its refinement."""
    return _PER_LINE * (model.A.rows + model.A.columns)


class Conditions:
    """`start` is the guess (x, y), as a point of `lp()`."""

    def __init__(self, model: Minimisation, x: Vector, y: Vector) -> None:
        assert model.P is not None
        (m, n), (lower, upper) = model.A[:2], model.sides()
        self._shape = m, n
        # A column for each finite side, with +1 for a lower one and −1 for an upper one.
        self._signs = signs = slips_of_size(lower, upper, (np.ones(m + n), np.ones(m + n)))
        self._sides = np.where(signs.data > 0, lower[signs.indices], upper[signs.indices])
        self._is_open = (lower < upper)[signs.indices]
        A, count = model.A.sparse(), self._sides.size
        normals = sp.hstack([A.T, sp.eye_array(n)], "csc") @ signs
        halves = [sp.csr_array([part / 2]) for part in (model.c, signs.data * self._sides)]
        blocks: list[list[Any]] = [
            [-sp.eye_array(m), A, None, None],
            [None, model.P.sparse(), -normals, None],
            [None, *halves, -sp.eye_array(1)],
        ]
        rhs = np.r_[np.zeros(m), -model.c, -model.offset]
        bounds = np.r_[lower, np.zeros(count), -np.inf], np.r_[upper, np.full(count + 1, np.inf)]
        self._lp = Minimisation(
            np.zeros(bounds[0].size), Matrix.of(sp.block_array(blocks)), rhs, rhs, *bounds, 0.0
        )
        values = np.clip(np.r_[times(model.A, x)[0], x], lower, upper)
        multipliers = signs.T @ np.r_[y, model.c - model.prices(x, y)[0]]
        self.start = self._guess = np.r_[values, np.maximum(multipliers, 0), model.objective(x)]

    def lp(self) -> Minimisation:
        """Each cost faces a finite side, so it is bounded whatever their round-off."""
        slacks, multipliers = self._pairs(self._guess)
        return self._lp._replace(c=np.r_[self._signs @ multipliers, slacks, 0])

    def optimum(self, point: Vector) -> Truth | None:
        """From a point of `lp()`. If its gap is open, the guess moves towards it."""
        m, n = self._shape
        x, y = point[m : m + n].copy(), (self._signs @ point[m + n : -1])[:m]
        objective, (slacks, multipliers) = float(point[-1]), self._pairs(point)
        if (slacks * multipliers).sum() <= _CLOSED * (1 + abs(objective)):
            return Truth(x, y, None, objective)
        self._guess = (self._guess + point) / 2
        return None

    def _pairs(self, point: Vector) -> tuple[Vector, Vector]:
        """The slack and the multiplier of each side. An equation has no part in the gap."""
        values, multipliers = np.split(point[:-1], [self._signs.shape[0]])
        slacks = np.abs(values[self._signs.indices] - self._sides)
        return slacks * self._is_open, multipliers * self._is_open
