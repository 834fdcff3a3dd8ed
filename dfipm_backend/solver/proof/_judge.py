"""Measures claims on the user's LP. It keeps nothing, changes nothing and solves nothing."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics._products import dot
from ..._base.numerics.tolerances import LAST_BIT, PROMISE, ROUND_OFF
from ...problem import LinearProgram
from ...result import Result, Status
from ...simplex import Truth
from ...verify import Error, Report, _report
from ...verify._check import Check
from .._claims import Bound, Solution, Vertex
from .._variants import directions
from ._doubts import curve_doubt, dual_doubt, is_multiplied, primal_doubt
from ._large_numbers import doubt_of_optimum
from ._levels import Doubt
from ._tidy import tidy
from .allowance._leeway import Leeway, leeway
from .allowance._margin import Priced

_SLACK = 10.0  # undoing presolve may multiply the errors by this before we iterate on
_FEASIBLE = 1e-7  # a point this near its sides shows feasibility, however tight the tolerance
AGREED = PROMISE / 5  # relative: objectives that differ by less are the same
ABSURD = 1e6  # times the size of a plain answer
_ABSURD_DUALS = 1e12  # times the largest cost, which is then lost in their round-off
LAST_BITS = 3 * LAST_BIT  # of its terms: what a few roundings of the data and of x leave of a sum
_ORDINARY_GIVE = 1e-4  # of a bound: what the allowance may be worth, where its terms merely cancel

OPTIMAL = "The solution is optimal."
ON_FACE = "The solution is optimal, and lies exactly on the optimal face."
_VERTEX = "The solution is an optimal vertex."
_INFEASIBLE = "No point satisfies the rows and bounds, as the vector farkas proves."
_UNBOUNDED = "The objective improves without end along ray, from the feasible point x."


class Measured(NamedTuple):
    result: Result
    report: Report
    check: Check  # with its products

    @property
    def error(self) -> float:
        """The largest of a point's; infinite if any is NaN."""
        return max([value if value >= 0 else np.inf for value, _, _ in self.report.errors.values()])

    @property
    def is_blurred(self) -> bool:
        """Whether a point misses a side or a sign by more than round-off."""
        return max(self.miss.value, self.report.errors["dual signs"].value) > LAST_BIT

    @property
    def miss(self) -> Error:
        rows, bounds = self.report.errors["rows"], self.report.errors["bounds"]
        return bounds if bounds.value > rows.value else rows


@dataclass(frozen=True)
class Judge:
    """Claims are about `model`: the LP's own, or one whose sides have `moved` by at most that
    share. A judge that `only_verifies` has no doubts. If `lp` has been swept of its dust, a bound
    must also hold for the LP as `stored`. If the LP `must_miss`, an earlier solve has shown that no
    point meets its sides exactly."""

    lp: LinearProgram
    model: Minimisation
    tolerance: float
    moved: float = 0.0
    only_verifies: bool = False
    stored: LinearProgram | None = None
    must_miss: bool = False

    @property
    def allowance(self) -> float:
        """For errors, and for missed sides."""
        return min(_SLACK * self.tolerance, PROMISE)

    @property
    def sense(self) -> float:
        return -1.0 if self.lp.maximize else 1.0

    @cached_property
    def leeway(self) -> Leeway:
        return leeway(self.model, self.allowance)

    def measure(self, result: Result) -> Measured:
        check = Check(self.lp._minimization())
        return Measured(result, _report(check, self.lp, result), check)

    def result(self, point: Solution | Vertex) -> Result:
        """As an optimum, in the user's sense."""
        model, sense = self.model, self.sense
        if isinstance(point, Vertex):
            x, y, z, basis = point.x, sense * point.y + 0.0, sense * point.z + 0.0, point.basis
            objective, message = sense * (dot(model.c, x)[0] + model.offset) + 0.0, _VERTEX
        else:
            (x, y, z, objective), basis = tidy(model, *point, sense), None
            message = ON_FACE if point.polished else OPTIMAL
        return Result(
            status=Status.OPTIMAL,
            message=message,
            x=x,
            objective=objective,
            y=y,
            z=z,
            bound=-sense * np.inf,
            basis=basis,
            miss=self.moved,
        )

    def point(self, claim: Solution | Vertex) -> Measured:
        measured = self.measure(self.result(claim))
        if isinstance(claim, Vertex) and not measured.report:  # Its z need not be that of its y.
            return self.point(Solution(claim.x, claim.y, False))
        return measured

    def infeasible(self, point: Result, y: Vector | None) -> Measured:
        changes = {"message": _INFEASIBLE, "basis": None, "miss": 0.0}
        return self.measure(replace(point, status=Status.INFEASIBLE, farkas=y, **changes))  # type: ignore[arg-type]

    def unbounded(self, point: Result, d: Vector) -> Measured:
        return self.measure(
            replace(point, status=Status.UNBOUNDED, message=_UNBOUNDED, basis=None, ray=d)
        )

    def rounded(self, truth: Truth, point: Result) -> Measured:
        """`point` is the one that an infeasible result holds."""
        if truth.x is None:
            return self.infeasible(point, truth.y)
        y = np.zeros(self.model.A.rows) if truth.y is None else truth.y
        result = self.result(Solution(truth.x, y, False))
        if truth.ray is not None:
            return self.unbounded(result, truth.ray)
        objective = self.sense * truth.objective + 0.0
        return self.measure(replace(result, message=ON_FACE, objective=objective))

    def is_ray(self, d: Vector) -> bool:
        holds = all(value <= limit for value, limit, _ in Check(self.model).ray(d).values())
        return not self.model.whole.anywhere(not holds)

    def shows_feasibility(self, point: Measured) -> bool:
        """A huge x may pass on its round-off, where a smaller one would show more."""
        near = point.miss.value <= max(self.allowance, _FEASIBLE)
        return near and (bool(point.report) or self._point_doubt(point.result.x) < Doubt.UNSOUND)

    def is_near_miss(self, point: Measured) -> bool:
        """Whether round-off in the data accounts for all that a point misses."""
        x, (lower, upper) = point.result.x, self.model.sides()
        activity, terms = self.model.whole.times(self.model.A, x)
        value, rounding = np.r_[activity, x], LAST_BITS * np.r_[terms, np.abs(x)]
        most = max(self.allowance, _FEASIBLE if point.result.ray is not None else 0)
        misses = np.array([lower - value, value - upper]) > rounding + most * np.array(self.leeway)
        return not self.model.whole.anywhere(misses.any()) and self._point_doubt(x) < Doubt.UNSOUND

    def may_stand_unconfirmed(self, measured: Measured) -> bool:
        """Not if a penalty in some row could turn its misses into whole units."""
        if measured.result.farkas is not None:
            return True
        model = self.model
        activity, terms = model.whole.times(model.A, measured.result.x)
        misses = np.maximum(model.row_lower - activity, activity - model.row_upper)
        misses = np.maximum(misses - ROUND_OFF * terms, 0)
        shows = is_multiplied(model.A, misses, terms, misses.max(initial=0))
        return not model.whole.anywhere(shows) and self.is_near_miss(measured)

    def needs_only_point(self, measured: Measured, about_y: Doubt) -> bool:
        """Whether it is an optimum that is at worst a near miss, and could be no better: it has no
        objective to be wrong, or exact duals and a miss that it cannot avoid."""
        model, is_optimum = self.model, measured.result.status == Status.OPTIMAL
        is_aimless = not model.whole.anywhere(model.P is not None or model.c.any())
        is_excused = is_aimless or (self.must_miss and not about_y)
        return is_optimum and is_excused and self.is_near_miss(measured)

    def is_thin(self, y: Vector) -> bool:
        """Whether a Farkas vector's margin would vanish if each side gave way by its allowance."""
        if self.only_verifies:
            return False
        multipliers, side = Priced.by_farkas(self.model, y)
        margin, sizes, weight = self.model.whole.total(
            *dot(multipliers, side), np.abs(multipliers).sum()
        )
        if margin > self.allowance * (sizes + weight):
            return False  # which spares finding the leeway
        return self.least_move(y) <= self.allowance

    def least_move(self, y: Vector) -> float:
        """The share of their leeway by which the sides must give way, to use up y's margin."""
        priced = Priced.by_farkas(self.model, y)
        give = priced.give(self.model, self.leeway)
        return dot(*priced)[0] / give if give else np.inf

    def bound(self, claim: Bound) -> tuple[float, Doubt]:
        """Of the minimisation."""
        check = Check(self.lp._minimization())
        if (bound := check.bound(claim.x, claim.y)) == -np.inf or self.only_verifies:
            return -np.inf, Doubt.NONE
        doubt = dual_doubt(self.model, claim.y, check.priced, check.priced_terms, 1 + abs(bound))
        if self.stored is not None:
            bound = min(bound, Check(self.stored._minimization()).bound(claim.x, claim.y))
        # In a near miss y grows along a Farkas vector, and the bound passes the optimum.
        priced = Priced.of(self.model, np.r_[claim.y, self.model.c - check.priced])
        total, ordinary = self.model.whole.total, _ORDINARY_GIVE * (1 + abs(bound)) / self.allowance
        if total(dot(priced.multipliers, 1 + np.abs(priced.sides))[1])[0] > ordinary:
            give = total(priced.give(self.model, self.leeway))[0]  # Finding the leeway is dear.
            bound -= self.allowance * max(give - ordinary, 0)
        return bound, self._gravest(doubt)

    def doubts(self, measured: Measured) -> tuple[Doubt, Doubt]:
        """For a result that has passed the check: about an optimum's x, and about its y."""
        model, (result, _, check) = self.model, measured
        whole = model.whole
        if self.only_verifies:
            return Doubt.NONE, Doubt.NONE
        if result.farkas is not None:
            y = result.farkas / whole.dot(*Priced.by_farkas(model, result.farkas))[0]
            doubt = dual_doubt(model.aimless(), y, *whole.transposed_times(model.A, y), 1)
        elif result.ray is not None:
            doubt = max(self.ray_doubt(result.ray), self._point_doubt(result.x))
        else:
            y, size = self.sense * result.y, (1 + abs(result.objective)) / whole.parts
            primal = doubt_of_optimum(model, check, result.x, y, size)
            dual = dual_doubt(model, y, check.priced, check.priced_terms, size)
            if model.P is not None:
                objective = self.sense * result.objective
                dual = max(dual, curve_doubt(model, result.x, check.priced, objective))
            primal, dual = self._gravest(primal), self._gravest(dual)
            return primal, Doubt.NONE if dual and self._is_at_floor(result.objective) else dual
        doubt = self._gravest(doubt)
        return doubt, doubt

    def ray_doubt(self, ray: Vector) -> Doubt:
        whole, cone = self.model.whole, directions(self.model)
        d = ray / abs(whole.dot(self.model.c, ray)[0])
        return self._gravest(primal_doubt(cone, *whole.times(cone.A, d), None, 1))

    def shows_no_dependence(self, measured: Measured) -> bool:
        """Whether an optimum is doubted only for its residuals, or for the size of its duals."""
        result, _, check = measured
        if result.status != Status.OPTIMAL:
            return False
        primal = doubt_of_optimum(self.model, check, result.x, None, 1)
        return max(primal, self.doubts(measured)[1]) <= Doubt.INEXACT

    def has_absurd_duals(self, measured: Measured) -> bool:
        """Whether an optimum rests on duals that are too large to be checked."""
        largest = np.abs(measured.result.y).max(initial=0)
        if largest < _ABSURD_DUALS or measured.result.status != Status.OPTIMAL:
            return False
        largest = min(largest, np.max(measured.check.priced_terms, initial=0))
        return bool(largest > _ABSURD_DUALS * (1 + np.abs(self.model.c).max(initial=0)))

    def has_blurred_gap(self, measured: Measured) -> bool:
        """Whether the round-off of huge duals' terms is more than optima may differ by."""
        result = measured.result
        if result.status != Status.OPTIMAL or np.abs(result.y).max(initial=0) < ABSURD:
            return False
        terms = dot(measured.check.priced_terms, result.x)[1]
        return LAST_BIT * terms > AGREED * (1 + abs(result.objective))

    def _is_at_floor(self, objective: float) -> bool:
        """Whether the bounds alone allow no better, as in an exact fit. That needs no duals."""
        model = self.model
        best = np.where(model.c > 0, model.col_lower, np.where(model.c < 0, model.col_upper, 0))
        floor = model.whole.dot(model.c, best)[0] + model.offset
        return abs(self.sense * objective - floor) <= AGREED * (1 + abs(objective))

    def _point_doubt(self, x: Vector) -> Doubt:
        model = self.model
        return self._gravest(primal_doubt(model, *model.whole.times(model.A, x), None, 1))

    def _gravest(self, doubt: Doubt) -> Doubt:
        return Doubt(int(self.model.whole.largest(doubt)[0]))
