"""Second opinions on results that pass the check, for LPs on which that is not enough."""

from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics._products import dot, times, transposed_times
from ...linalg import Team
from ...result import Result, Status
from ..recovery._precise import Truth, settle_precisely
from ..recovery._stretch import stretched
from ..recovery._variants import directions, milder_costs
from ._doubts import dual_doubt, primal_doubt
from ._levels import Doubt

# Multiplications that the precise simplex method may spend, at under a microsecond each.
ON_A_BLUR = 5e5
ON_A_DOUBT = 4e6
AS_LAST_RESORT = 2e7
_LEAST_PASSES = 5  # it goes over the matrix about this often for each row or column
_WORTH_A_THREAD = 30_000  # entries

_AGREED = 2e-7  # relative: objectives that differ by less are the same
_LAST_BITS = 1e-15  # of the terms of the objective
_LAST_BIT = 1e-16  # of the terms of a product
_DUST = 1e-14  # an x this small is round-off, even where it pays a huge penalty
_ABSURD = 1e6  # times the size of a plain answer
_ABSURD_DUALS = 1e12  # times the largest cost, which is then lost in their round-off


class Scrutiny:
    """`truth` is the model's answer from a method that its conditioning cannot mislead."""

    def __init__(self, model: Minimisation, sense: float, team: Team) -> None:
        self.truth: Truth | None = None
        self.was_stretched = False
        self._model, self._sense, self._team, self._watch = model, sense, team, team.watch
        self._spent = 0.0

    @cached_property
    def stretched(self) -> sp.csc_array | None:
        return stretched(self._model, self._watch)

    def doubt(self, result: Result) -> Doubt:
        model = self._model
        if result.farkas is not None:
            aimless = model._replace(c=np.zeros_like(model.c))
            return dual_doubt(aimless, result.farkas, farkas_margin(model, result.farkas)[0])
        if result.ray is not None:
            ray = result.ray / abs(dot(model.c, result.ray)[0])
            point = primal_doubt(model, result.x, None, 1)
            return max(point, primal_doubt(directions(model), ray, None, 1))
        y, size = self._sense * result.y, 1 + abs(result.objective)
        primal = partial(primal_doubt, model, result.x, y, size)
        dual = partial(dual_doubt, model, y, size)
        is_large = model.A.row.size > _WORTH_A_THREAD
        return max(self._team.call(primal, dual) if is_large else (primal(), dual()))

    def could_stretch(self) -> bool:
        return self.truth is None and not self.was_stretched and self.stretched is not None

    def could_seek(self, budget: float) -> bool:
        A = self._model.A
        passes = _LEAST_PASSES * min(A.rows, A.columns) if budget < AS_LAST_RESORT else 20
        return self.truth is None and self._spent < budget >= passes * A.row.size

    def seek(self, x: Vector, budget: float) -> Truth | None:
        """Look for the truth from x, unless that has been tried or the LP is too large."""
        if self.could_seek(budget):
            self._spent = budget
            self.truth = settle_precisely(self._model, x, budget, self._watch)
        return self.truth

    def bears_out(self, truth: Truth, result: Result) -> bool:
        """A truth that hangs on the last bit of the data overrules no plain answer."""
        c, A = self._model.c, self._model.A
        if truth.x is None:
            return result.status == Status.INFEASIBLE
        if result.status == Status.INFEASIBLE:
            return _is_noise(truth.x, result.x, *times(A, truth.x))
        if truth.ray is not None:
            terms = dot(np.abs(c) + transposed_times(A, result.y)[1], truth.ray)[1]
            return result.ray is not None or abs(dot(c, truth.ray)[0]) <= _LAST_BIT * terms
        assert truth.y is not None
        if _is_noise(truth.y, result.y, *transposed_times(A, truth.y)):
            return True
        allowed = _AGREED * (1 + abs(truth.objective)) + _LAST_BITS * dot(c, truth.x)[1]
        allowed += dot(c, np.where(np.abs(truth.x) < _DUST, truth.x, 0))[1]
        return result.ray is None and (
            abs(self._sense * result.objective - truth.objective) <= allowed
            or _is_noise(truth.x, result.x, *times(A, truth.x))
        )

    def is_rounded_off(self, truth: Truth, result: Result) -> bool:
        """Whether two optima differ by more than is agreed, but only in the last bits of x."""
        if truth.x is None or truth.y is None:
            return False
        excess = abs(self._sense * result.objective - truth.objective)
        excess -= _AGREED * (1 + abs(truth.objective))
        return 0 < excess <= _LAST_BITS * dot(self._model.c, result.x)[1]

    def has_absurd_duals(self, result: Result) -> bool:
        """Whether an optimum rests on duals that are too large to be checked."""
        largest = np.abs(result.y).max(initial=0)
        if largest < _ABSURD_DUALS or self.truth or result.status != Status.OPTIMAL:
            return False
        largest = min(largest, transposed_times(self._model.A, result.y)[1].max(initial=0))
        return bool(largest > _ABSURD_DUALS * (1 + np.abs(self._model.c).max(initial=0)))

    def has_needless_duals(self, result: Result) -> bool:
        """Whether penalties make y so large that a run without them should be tried first."""
        if np.abs(result.y).max(initial=0) < _ABSURD:
            return False
        terms = dot(transposed_times(self._model.A, result.y)[1], result.x)[1]
        coarse = _LAST_BIT * terms > _AGREED * (1 + abs(result.objective))
        return coarse and milder_costs(self._model.c) is not None


def _is_noise(vector: Vector, plain: Vector, product: Vector, terms: Vector) -> bool:
    """Whether the vector is absurdly large, and the terms of its product cancel to the last bit."""
    absurd = np.abs(vector).max(initial=0) > _ABSURD * (1 + np.abs(plain).max(initial=0))
    return bool(absurd and np.abs(product).sum() < _LAST_BIT * terms.sum())


def farkas_margin(model: Minimisation, y: Vector) -> tuple[float, float]:
    """The margin, and what it would lose if each side gave way by 1 + |side|."""
    priced, terms = transposed_times(model.A, y)
    multipliers = np.concatenate((y, np.where(np.abs(priced) > 2 * _LAST_BITS * terms, -priced, 0)))
    lower = np.concatenate((model.row_lower, model.col_lower))
    upper = np.concatenate((model.row_upper, model.col_upper))
    side = np.where(multipliers > 0, lower, upper)
    side[np.isinf(side)] = 0
    margin, sizes = dot(multipliers, side)
    return margin, sizes + float(np.abs(multipliers).sum())
