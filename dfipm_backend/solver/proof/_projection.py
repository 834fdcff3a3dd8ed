"""The least relative change of a vector v that makes chosen entries of Mv zero."""

from contextlib import suppress

import numpy as np

from ..._base.arrays import Mask, Matrix, Vector
from ..._base.whole import Whole
from ...linalg import AugmentedSystem, Team, analyse

# A step leaves a share δ / (σ² + δ) along a singular value σ. Round-off sets the least δ.
_REGULARISATION, _IN_TWICE_THE_PRECISION = 1e-13, 1e-26
_SHARP_STEPS, _PROBES = 3, 2
_YIELDED = 1e-3  # the most that those steps may leave of a random excess
_MOST_SHARP_FLOPS = 1e10


class Projection:
    """`terms` has the size of each chosen entry, and zero elsewhere. `image` is Mv.

    `B` has each term of those entries over their size. Zeros of v get no column in it.
    """

    def __init__(
        self, M: Matrix, v: Vector, image: Vector, terms: Vector, team: Team, whole: Whole
    ) -> None:
        rows = self._rows = terms > 0
        self._support = v != 0
        self.excess = image[rows] / terms[rows]
        B = self.B = _shares(M, rows, terms, v)
        self.whole = whole.among(rows, self._support)
        if self.whole.system is None:
            self._system = AugmentedSystem(analyse(B, np.zeros(B.rows, bool), team), team)
        else:
            self._system = self.whole.system(B, team)
        self._system.guard = _REGULARISATION  # The usual one slows the steps as more of that does.
        self._factor(_REGULARISATION)

    def change(self, steps: int) -> tuple[Vector, Vector]:
        """By proximal steps. Also the last one's multipliers: if no change will do, those are the
        weights by which the rows of B cancel."""
        return self._steps(steps, self.excess)

    def sharp_change(self) -> Vector | None:
        """For a B that doubles cannot invert, as that of a power flow. None if that is too dear."""
        return self._steps(_SHARP_STEPS, self.excess)[0] if self._sharpen() else None

    def resists(self, rows: Mask) -> bool:
        """Whether no modest change moves these entries of Mv at will, and keeps the others."""
        excess = rows[self._rows] * np.random.default_rng(0).uniform(-1, 1, self.B.rows)

        def is_left() -> bool:
            change = self._steps(_PROBES, excess)[0][self._support]
            return bool(np.abs(excess + self.whole.times(self.B, change)[0]).max() > _YIELDED)

        if not (excess.any() and is_left()):
            return False
        return self._system.extended or (self._sharpen() and is_left())

    def left_by(self, change: Vector) -> float:
        """The largest excess after a change."""
        left = self.excess + self.whole.times(self.B, change[self._support])[0]
        return self.whole.largest(np.abs(left).max(initial=0))[0]

    def _sharpen(self) -> bool:
        if self.whole.system is None and self._system.extension_flops < _MOST_SHARP_FLOPS:
            with suppress(MemoryError):
                self._system.extend()
                self._factor(_IN_TWICE_THE_PRECISION)
                return True
        return False

    def _factor(self, regularisation: float) -> None:
        m, n, *_ = self.B
        self._system.factor(np.concatenate((np.ones(n), np.full(m, regularisation))))

    def _steps(self, count: int, excess: Vector) -> tuple[Vector, Vector]:
        _, n, *_ = B = self.B
        own, change = np.zeros(n), np.zeros(self._support.size)
        for _ in range(count):
            rhs = np.concatenate((np.zeros(n), -excess - self.whole.times(B, own)[0]))
            step = self._system.solve(rhs[np.newaxis])[0]
            own += step[:n]
        change[self._support] = own
        return change, step[n:]


def _shares(M: Matrix, rows: Mask, terms: Vector, v: Vector) -> Matrix:
    """Each term of the chosen entries of Mv, over their size. Zeros of v get no column."""
    factors = np.repeat(v, np.diff(M.start))
    kept = rows[M.row] & (factors != 0)
    before = np.concatenate(([0], kept.cumsum()))[M.start]
    start = np.append(before[:-1][v != 0], before[-1]).astype(np.int32)
    row = M.row[kept]
    value = M.value[kept] * factors[kept] / terms[row]
    numbers = rows.cumsum(dtype=np.int32) - np.int32(1)
    return Matrix(int(rows.sum()), start.size - 1, start, numbers[row], value)
