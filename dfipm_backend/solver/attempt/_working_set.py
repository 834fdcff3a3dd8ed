"""Tall LPs in which few rows matter are solved on a working set of rows.

The rows that a relaxation's solution breaks join the set, and the run starts again. A solution that
breaks none solves the LP, with duals of zero on the rest. A bound or a Farkas vector holds as it
is. All rounds together may cost a share of what the whole LP would, which bounds the loss.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._base.arrays import Indices, Mask, Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics._products import times

_BATCH = 2  # rows that join at once, for each column, unless the set already has more
_WIDE = 500  # columns; with fewer, even a full factor is cheap
_LARGEST_START = 0.1  # of the entries
# Nanoseconds of an iteration, in all and for each entry, below which the LP is solved whole.
_DEAR = 2e7
_DEAR_PER_ENTRY = 100.0
_BUDGET = 8.0  # iterations of the whole LP, which typically takes 25
_REGROWTH = 2.0  # an estimate that has grown by this renews the budget
_EXPECTED_ITERATIONS = 80  # in all rounds
_LEAST_ITERATIONS = 20  # for which a round must have the budget
# Nanoseconds of an iteration beside its factor, for each entry and line of the relaxation;
# then of a look at the other rows and of a new round, for each entry of the whole LP.
_PER_ENTRY = 10.0
_PER_LINE = 150.0
_PER_LOOK = 2.0
_PER_ROUND = 6.0
_NEAR = 1e-3  # the error from which an iterate shows the rows that the solution breaks
_RUNAWAY = 1e4  # so does one that has grown by this


class WorkingSet:
    """It starts as the whole LP, and shrinks only if the factor of that proves dear."""

    def __init__(self, model: Minimisation, may_shrink: bool) -> None:
        self._model = model
        self._may_shrink = may_shrink and model.A.rows > _BATCH * model.A.columns > _BATCH * _WIDE
        self._rows: Mask | None = None
        self._granted = self._budget = self._iteration = self._first_size = 0.0

    def __str__(self) -> str:
        kept = "all" if self._rows is None else f"a working set of {self._rows.sum()} of the"
        return f"Solving on {kept} {self._model.A.rows} rows"

    @property
    def is_whole(self) -> bool:
        return self._rows is None

    def relaxation(self) -> Minimisation:
        """The rows outside the set are free."""
        model = self._model
        if self._rows is None:
            return model
        return model._replace(
            row_lower=np.where(self._rows, model.row_lower, -np.inf),
            row_upper=np.where(self._rows, model.row_upper, np.inf),
        )

    def limit(self) -> float:
        """The nanoseconds of an iteration on the relaxation, beyond which the rows change."""
        if self._rows is not None:
            return max(self._budget / _LEAST_ITERATIONS - self._least_time(self._rows), 0.0)
        if not self._may_shrink or self._set is None:
            return np.inf
        lacking = _EXPECTED_ITERATIONS * self._least_time(self._set) - self._budget
        dear = max(_DEAR, _DEAR_PER_ENTRY * self._model.A.row.size)
        return max(dear, _REGROWTH * self._granted / _BUDGET, (lacking + self._granted) / _BUDGET)

    def change(self, nanoseconds: float) -> None:
        """An iteration would take this long, which is beyond the limit."""
        if self._rows is None:
            self._budget += _BUDGET * nanoseconds - self._granted
            self._granted, self._rows = _BUDGET * nanoseconds, self._set
        else:
            self._rows = None

    def begin(self, nanoseconds: float) -> None:
        """A round begins, whose iterations take this long."""
        if self._rows is not None:
            self._iteration, self._first_size = nanoseconds + self._least_time(self._rows), 0.0
            self._budget -= _PER_ROUND * self._model.A.row.size

    def ends_round(self, error: float, size: float, x: Callable[[], Vector]) -> bool:
        """Hear of an iterate, whose largest value is `size`. True if the rows have changed."""
        if self._rows is None:
            return False
        self._budget -= self._iteration
        self._first_size = self._first_size or 1 + size
        if error <= _NEAR or size > _RUNAWAY * self._first_size:
            self._budget -= _PER_LOOK * self._model.A.row.size
            joining = self._most_broken(x(), ~self._rows)
            self._rows |= joining
            return bool(joining.any())
        if self._budget < 0:
            self._rows = None
        return self._rows is None

    def give_up_model(self) -> bool:
        """If there will be no other round. Returns whether that is so."""
        if not self._may_shrink:
            del self._model
        return not self._may_shrink

    def give_up(self) -> bool:
        """Go back to the whole LP for good. Return whether that is a change."""
        rows, self._rows, self._may_shrink = self._rows, None, False
        return rows is not None

    @cached_property
    def _set(self) -> Mask | None:
        """At first the equations, and the rows that leave the point nearest zero no room."""
        model = self._model
        rows = model.row_lower == model.row_upper
        rows |= self._most_broken(np.clip(0, model.col_lower, model.col_upper), ~rows)
        return rows if self._counts[rows].sum() < _LARGEST_START * model.A.row.size else None

    def _least_time(self, rows: Mask) -> float:
        A = self._model.A
        return float(_PER_ENTRY * self._counts[rows].sum() + _PER_LINE * (rows.sum() + A.columns))

    @cached_property
    def _counts(self) -> Indices:
        return np.bincount(self._model.A.row, minlength=self._model.A.rows).astype(np.int32)

    @cached_property
    def _norms(self) -> Vector:
        A = self._model.A
        return np.sqrt(np.bincount(A.row, np.square(A.value), A.rows)).astype(np.float64)

    def _most_broken(self, x: Vector, among: Mask) -> Mask:
        model = self._model
        activity = times(model.A, x)[0]
        excess = np.maximum(model.row_lower - activity, activity - model.row_upper)
        broken = np.flatnonzero(among & (excess >= 0))
        most = max(_BATCH * model.A.columns, int(np.count_nonzero(~among)))
        if broken.size > most:
            distance = excess[broken] / self._norms[broken]
            broken = broken[np.argsort(-distance, kind="stable")[:most]]
        chosen = np.zeros(model.A.rows, bool)
        chosen[broken] = True
        return chosen
