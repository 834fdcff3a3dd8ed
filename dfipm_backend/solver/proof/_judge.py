"""Measures claims on the user's LP. It keeps nothing, changes nothing and solves nothing."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Vector, is_whole
from ..._base.minimisation import Minimisation
from ..._base.numerics._products import dot, times, transposed_times
from ..._base.numerics.tolerances import CANCELLED, LAST_BIT, PROMISE, ROUND_OFF
from ..._base.threads import Team
from ...problem import LinearProgram
from ...result import Result, Status
from ...simplex import Truth
from ...verify import Error, Report, _report
from ...verify._check import Check
from .._claims import Bound, Solution, Vertex
from .._variants import directions
from ._doubts import curve_doubt, dual_doubt, is_multiplied, primal_doubt
from ._leeway import Leeway, leeway, typed_sides
from ._levels import Doubt
from ._tidy import tidy

_SLACK = 10.0  # undoing presolve may multiply the errors by this before we iterate on
_FEASIBLE = 1e-7  # a point this near its sides shows feasibility, however tight the tolerance
AGREED = PROMISE / 5  # relative: objectives that differ by less are the same
_NEAT = 1e-11  # the most that such an answer may miss, to be preferred for its exact zeros
_COARSEST = 1e3  # times its size: the most that rounding gives a side of leeway
_FEW_SIDES = 30  # that may have more, among a large LP's many small or typed ones
_SHORTAGE = 1e-4  # of a number: more than any rounding of it,
_NOISE = 1e-8  # unless an entry is so small that all of it may be
_DUST = 1e-14  # an x this small is round-off, even where it pays a huge penalty
_ABSURD = 1e6  # times the size of a plain answer
_UNCERTAIN = 0.03  # of the most that the data's last bits could move an optimum
_ABSURD_DUALS = 1e12  # times the largest cost, which is then lost in their round-off
_LAST_BITS = 3 * LAST_BIT  # of its terms: what a few roundings of the data and of x leave of a sum
_ORDINARY_GIVE = 1e-4  # of a bound: what the allowance may be worth, where its terms merely cancel
_WORTH_A_THREAD = 1e5  # entries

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
        return max(e.value if e.value >= 0 else np.inf for e in self.report.errors.values())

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
    team: Team | None = None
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
        value, rounding = np.r_[activity, x], _LAST_BITS * np.r_[terms, np.abs(x)]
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

    def needs_only_point(self, measured: Measured) -> bool:
        """Whether it is an optimum that is at worst a near miss, and could be no better: it has no
        objective to be wrong, or exact duals and a miss that it cannot avoid."""
        model, is_optimum = self.model, measured.result.status == Status.OPTIMAL
        is_aimless = not model.whole.anywhere(model.P is not None or model.c.any())
        is_excused = is_aimless or (self.must_miss and not self.doubts(measured)[1])
        return is_optimum and is_excused and self.is_near_miss(measured)

    def is_thin(self, y: Vector) -> bool:
        """Whether a Farkas vector's margin would vanish if each side gave way by its allowance."""
        if self.only_verifies:
            return False
        multipliers, side = self._faced(y)
        margin, sizes, weight = self.model.whole.total(
            *dot(multipliers, side), np.abs(multipliers).sum()
        )
        if margin > self.allowance * (sizes + weight):
            return False  # which spares finding the leeway
        return self.least_move(y) <= self.allowance

    def shows_shortage(self, y: Vector, x: Vector) -> bool:
        """Whether a thin margin is a real share of all that could have been rounded, near x.

        It is thin only since y passes through a small entry, as for a nutrient that is needed in
        traces. Sides of zero could make up for it, but they have no round-off.
        """
        stored, A = replace(self, model=self.lp._minimization()), self.model.A
        multipliers, side = stored._faced(y)
        doubt = np.where(np.abs(A.value) < _NOISE, 1.0, _SHORTAGE * ~is_whole(A.value))
        in_entries = dot(y, times(A._replace(value=doubt * A.value), x)[1])[1]
        in_sides = dot(multipliers, _SHORTAGE * np.abs(side) + PROMISE * (side != 0))[1]
        return dot(multipliers, side)[0] > in_entries + in_sides

    def least_move(self, y: Vector) -> float:
        """The share of their leeway by which the sides must give way, to use up y's margin."""
        multipliers, side = self._faced(y)
        give = self._give(multipliers, side)
        return dot(multipliers, side)[0] / give if give else np.inf

    def _give(self, multipliers: Vector, side: Vector) -> float:
        """What the priced sides would lose if they gave way by all their leeway."""
        room, weight = np.where(multipliers > 0, *self.leeway), np.abs(multipliers)
        typed = typed_sides(self.model)
        is_typed = np.where(multipliers > 0, typed[0], typed[1])
        rounded = np.minimum(room, _COARSEST * np.abs(side) * ~is_typed)
        few = np.sort(weight * (room - rounded))[-_FEW_SIDES:]
        return dot(weight, rounded)[0] + float(few.sum())

    def bound(self, claim: Bound) -> tuple[float, Doubt]:
        """Of the minimisation."""
        check = Check(self.lp._minimization())
        if (bound := check.bound(claim.x, claim.y)) == -np.inf or self.only_verifies:
            return -np.inf, Doubt.NONE
        doubt = dual_doubt(self.model, claim.y, check.priced, check.priced_terms, 1 + abs(bound))
        if self.stored is not None:
            bound = min(bound, Check(self.stored._minimization()).bound(claim.x, claim.y))
        # In a near miss y grows along a Farkas vector, and the bound passes the optimum.
        multipliers = np.r_[claim.y, self.model.c - check.priced]
        side, total = self._sides_facing(multipliers), self.model.whole.total
        ordinary = _ORDINARY_GIVE * (1 + abs(bound)) / self.allowance
        if total(dot(multipliers, 1 + np.abs(side))[1])[0] > ordinary:  # or the leeway is spared
            bound -= self.allowance * max(total(self._give(multipliers, side))[0] - ordinary, 0)
        return bound, self._gravest(doubt)

    def doubts(self, measured: Measured) -> tuple[Doubt, Doubt]:
        """For a result that has passed the check: about an optimum's x, and about its y."""
        model, (result, _, check) = self.model, measured
        whole = model.whole
        if self.only_verifies:
            return Doubt.NONE, Doubt.NONE
        if result.farkas is not None:
            y = result.farkas / whole.dot(*self._faced(result.farkas))[0]
            doubt = dual_doubt(model.aimless(), y, *whole.transposed_times(model.A, y), 1)
        elif result.ray is not None:
            doubt = max(self.ray_doubt(result.ray), self._point_doubt(result.x))
        else:
            y, size = self.sense * result.y, (1 + abs(result.objective)) / whole.parts
            searches = (
                partial(
                    primal_doubt, model, check.activity, check.activity_terms, y, size, result.x
                ),
                partial(dual_doubt, model, y, check.priced, check.priced_terms, size),
            )
            team = self.team if model.A.row.size > _WORTH_A_THREAD else None
            primal, dual = team.call(*searches) if team else (search() for search in searches)
            if model.P is not None:
                objective = self.sense * result.objective
                dual = max(dual, curve_doubt(model, result.x, check.priced, objective))
            return self._gravest(primal), self._gravest(dual)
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
        primal = primal_doubt(self.model, check.activity, check.activity_terms, None, 1, result.x)
        return max(primal, self.doubts(measured)[1]) <= Doubt.INEXACT

    def bears_out(self, truth: Truth, doubted: Measured, is_frail: bool = False) -> bool:
        """A truth that hangs on the last bit overrules only a certificate that `is_frail`."""
        c, A, result = self.model.c, self.model.A, doubted.result
        if truth.x is None:
            return result.farkas is not None or self.is_near_miss(doubted)
        if result.farkas is not None:
            return _is_noise(truth.x, result.x, *times(A, truth.x)) and not is_frail
        if truth.ray is not None:
            terms = dot(np.abs(c) + self.model.prices(result.x, result.y)[1], truth.ray)[1]
            return result.ray is not None or abs(dot(c, truth.ray)[0]) <= LAST_BIT * terms
        assert truth.y is not None
        if _is_noise(truth.y, result.y, *transposed_times(A, truth.y)):
            return not is_frail
        allowed = AGREED * (1 + abs(truth.objective)) + CANCELLED * dot(c, truth.x)[1]
        allowed += dot(c, np.where(np.abs(truth.x) < _DUST, truth.x, 0))[1]
        if result.ray is not None:
            if (P := self.model.P) is None:
                return False
            # The far optimum of a P that is singular but for its last bits.
            ways = (truth.x,) if is_frail else (truth.x, result.ray)
            return any(_is_noise(truth.x, np.zeros(0), *times(P, way)) for way in ways)
        if _is_absurd(truth.y, result.y) and not self.doubts(doubted)[0]:
            # Only y was in doubt, and the truth's duals may price no more than the rounding of x.
            rounding = ROUND_OFF * dot(truth.y, doubted.check.activity_terms)[1]
            if 0 < truth.objective - self.sense * result.objective <= rounding:
                return True
        if _is_absurd(truth.y, result.y) or _is_absurd(truth.x, result.x):
            # The last bits of many entries may have added up.
            allowed += _UNCERTAIN * LAST_BIT * dot(truth.y, times(A, truth.x)[1])[1]
        if abs(self.sense * result.objective - truth.objective) <= allowed:
            return doubted.miss.value <= ROUND_OFF or self.is_near_miss(doubted)
        return _is_noise(truth.x, result.x, *times(directions(self.model).A, truth.x))

    def is_neater(self, doubted: Measured, proved: Result) -> bool:
        """Whether an optimum on the optimal face agrees with one that is not on it."""
        result = doubted.result
        return (
            (result.message, proved.message) == (ON_FACE, OPTIMAL)
            and agree(result, proved)
            and doubted.miss.value <= _NEAT
        )

    def sharpened(self, truth: Truth, optimum: Measured) -> Measured:
        """It takes the true objective, where only the rounding of x parts the two."""
        result = optimum.result
        if result.status != Status.OPTIMAL or truth.x is None or truth.y is None:
            return optimum
        excess = abs(self.sense * result.objective - truth.objective)
        excess -= AGREED * (1 + abs(truth.objective))
        if not 0 < excess <= CANCELLED * dot(self.model.c, result.x)[1]:
            return optimum
        sharp = self.measure(replace(result, objective=self.sense * truth.objective + 0.0))
        return sharp if sharp.report else optimum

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
        if result.status != Status.OPTIMAL or np.abs(result.y).max(initial=0) < _ABSURD:
            return False
        terms = dot(measured.check.priced_terms, result.x)[1]
        return LAST_BIT * terms > AGREED * (1 + abs(result.objective))

    def _point_doubt(self, x: Vector) -> Doubt:
        model = self.model
        return self._gravest(primal_doubt(model, *model.whole.times(model.A, x), None, 1))

    def _gravest(self, doubt: Doubt) -> Doubt:
        return Doubt(int(self.model.whole.largest(doubt)[0]))

    def _faced(self, y: Vector) -> tuple[Vector, Vector]:
        """A Farkas vector's multipliers, and the sides that they face."""
        priced, terms = self.model.whole.transposed_times(self.model.A, y)
        multipliers = np.r_[y, np.where(np.abs(priced) > ROUND_OFF * terms, -priced, 0)]
        return multipliers, self._sides_facing(multipliers)

    def _sides_facing(self, multipliers: Vector) -> Vector:
        side = np.where(multipliers > 0, *self.model.sides())
        side[np.isinf(side)] = 0
        return side


def agree(one: Result, other: Result) -> bool:
    """Whether both are optima, with the same objective."""
    is_same = abs(one.objective - other.objective) <= AGREED * (1 + abs(other.objective))
    return one.status == other.status == Status.OPTIMAL and is_same


def _is_absurd(vector: Vector, plain: Vector) -> bool:
    return bool(np.abs(vector).max(initial=0) > _ABSURD * (1 + np.abs(plain).max(initial=0)))


def _is_noise(vector: Vector, plain: Vector, product: Vector, terms: Vector) -> bool:
    """Whether the vector is absurdly large, and the terms of its product cancel to the last bit."""
    return _is_absurd(vector, plain) and bool(np.abs(product).sum() < _LAST_BITS * terms.sum())
