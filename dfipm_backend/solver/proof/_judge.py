"""Turns claims into results on the user's LP, and keeps only what is proved."""

from dataclasses import replace

import numpy as np

from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics._array_checks import first_crossed
from ..._base.numerics._products import dot
from ..._base.numerics.tolerances import PROMISE
from ...linalg import Team
from ...problem import LinearProgram
from ...result import Result, Status
from ...verify import Error, Report, verify
from ...verify._check import Check
from .._claims import Bound, Claim, Farkas, Solution, Vertex
from ..recovery._precise import Truth
from ..recovery._variants import uncrossed
from ._certificates import cleaner_farkas, cleaner_ray
from ._doubts import dual_doubt, primal_doubt
from ._levels import Doubt
from ._scrutiny import ON_A_BLUR, ON_A_DOUBT, Scrutiny, farkas_margin
from ._tidy import tidy

_SLACK = 10.0  # undoing presolve may multiply the errors by this before we iterate on
_FEASIBLE = 1e-7  # a point this near its sides shows feasibility, however tight the tolerance
_WORTH_TELLING = 1e-10  # a smaller miss is told only if the LP is known to be infeasible

_OPTIMAL = "The solution is optimal."
_ON_FACE = "The solution is optimal, and lies exactly on the optimal face."
_INFEASIBLE = "No point satisfies the rows and bounds, as the vector farkas proves."
_UNBOUNDED = "The objective improves without end along ray, from the feasible point x."
_ABSURD_DUALS = (
    " Its duals reach {:.0e}, and prove little in floating point:"
    " the LP is ill posed, and a tiny change in its data may move the optimum far."
)


class Judge:
    """`verdict` is set once a claim settles the LP. A judge that is not `wary` only verifies."""

    def __init__(self, lp: LinearProgram, tolerance: float, team: Team, wary: bool = True) -> None:
        self.lp, self.wary = lp, wary
        self.allowance = min(_SLACK * tolerance, PROMISE)  # for errors, and for missed sides
        self.verdict: Result | None = None
        self._thin: Result | None = None  # proves it infeasible, perhaps within the allowance
        self._sense = -1.0 if lp.maximize else 1.0
        self._team = team
        self.consider(lp._minimization())

    def consider(self, model: Minimisation, moved: float = 0.0) -> None:
        """Start on the LP's model, or on one whose sides are `moved` by at most that share."""
        self.model, self.moved = model, moved
        self.scrutiny = Scrutiny(model, self._sense, self._team)
        self.barely_infeasible = self.has_absurd_duals = False
        self.bound = -np.inf  # of the minimisation
        self.ray: Vector | None = None
        self.feasible: Result | None = None
        self.doubted: Result | None = None  # it passes the check, and waits for a second opinion
        self._coarse: Result | None = None  # proved, but with needlessly large duals
        self.best: tuple[Result, Report] | None = None

    def hear(self, claim: Claim) -> None:
        if self.verdict is not None:
            return
        if isinstance(claim, Solution | Vertex):
            result, report = self.keep(claim)
            if report and worst(report) <= self.allowance and self.ray is None:
                self._weigh(result, report)
        elif isinstance(claim, Bound):
            self._hear_bound(claim)
        elif isinstance(claim, Farkas):
            self._hear_farkas(claim.y)
        else:
            self._hear_ray(claim.d)
        if self.verdict is None and self.ray is not None and self.feasible is not None:
            result = replace(self.feasible, status=Status.UNBOUNDED, message=_UNBOUNDED, basis=None)
            result.ray = self.ray
            if report := verify(self.lp, result):
                self._weigh(result, report)

    def hear_crossed_sides(self) -> None:
        lp = self.lp
        for lower, upper, label in (
            (lp.col_lower, lp.col_upper, lp._col_label),
            (lp.row_lower, lp.row_upper, lp._row_label),
        ):
            if (k := first_crossed(lower, upper)) >= 0:
                sides = f"[{lower[k]}, {upper[k]}]"
                message = "The sides of " + label(k) + f" cross: no value lies in {sides}."
                self._thin = self.best_point(Status.INFEASIBLE, message)
                model, moved = uncrossed(self.model)
                if moved <= self.allowance:
                    self.consider(model, moved)
                else:
                    self.verdict = self._thin
                return

    def learn(self, truth: Truth) -> None:
        """Settle the LP by a second opinion, if its rounded vectors or the doubted ones pass."""
        self.scrutiny.truth, doubted, self.doubted = truth, self.doubted, None
        if doubted is not None and self._stands(doubted, truth):
            self._accept(*self._sharpened(doubted, truth))
            return
        if truth.x is None:
            self.barely_infeasible = True
            result = replace(self.best_point(Status.INFEASIBLE, _INFEASIBLE), farkas=truth.y)
        elif truth.y is None:
            point = Solution(truth.x, np.zeros(self.model.A.rows), False)
            result = replace(self._result(Status.UNBOUNDED, _UNBOUNDED, point), ray=truth.ray)
        else:
            point = Solution(truth.x, truth.y, False)
            result = self._result(Status.OPTIMAL, _ON_FACE, point)
            result.objective = self._sense * truth.objective + 0.0
        if report := verify(self.lp, result):
            self._accept(result, report)

    def settle_for_promise(self) -> None:
        """An attempt has ended short of the tolerance: take what still keeps a promise."""
        self.verdict = self.verdict or self._coarse
        if self.verdict is None and self.ray is None and self.feasible and self.best:
            result, report = self.best
            if report and worst(report) > self.allowance:
                message = f"The solution is optimal to {worst(report):.0e}, short of the tolerance."
                self._weigh(replace(result, message=message), report)

    def settle_for_stored(self) -> None:
        """No answer was found near the sides, so the LP as stored has the last word."""
        self.verdict = self.verdict or self._thin

    def best_point(self, status: Status, message: str) -> Result:
        """The best point heard so far, or else the point of the box nearest to the origin."""
        if self.best is not None:
            return replace(self.best[0], status=status, message=message, basis=None, miss=0.0)
        origin = Solution(np.zeros(self.model.A.columns), np.zeros(self.model.A.rows), False)
        return replace(self._result(status, message, origin), miss=0.0)

    def starting_point(self) -> Result:
        return self.doubted or self.best_point(Status.STALLED, "")

    def keep(self, claim: Solution | Vertex) -> tuple[Result, Report]:
        """Measure a point, and remember it if it is feasible or the best so far."""
        result = self._result(Status.OPTIMAL, _optimal(claim), claim)
        report = verify(self.lp, result)
        if isinstance(claim, Vertex) and not report:  # Its z need not be that of its y.
            return self.keep(Solution(claim.x, claim.y, False))
        near = _miss(report).value <= max(self.allowance, _FEASIBLE)
        # A huge x may pass on its round-off, where a smaller one would show more.
        if near and (report or primal_doubt(self.model, result.x, None, 1) < Doubt.LEANING):
            self.feasible = result
        if worst(report) < (np.inf if self.best is None else worst(self.best[1])):
            self.best = result, report
        return result, report

    def _result(self, status: Status, message: str, point: Solution | Vertex) -> Result:
        model, sense = self.model, self._sense
        if isinstance(point, Vertex):
            x, y, z, basis = point.x, sense * point.y + 0.0, sense * point.z + 0.0, point.basis
            objective = sense * (dot(model.c, x)[0] + model.offset) + 0.0
        else:
            (x, y, z, objective), basis = tidy(model, *point, sense), None
        return Result(
            status=status,
            message=message,
            x=x,
            objective=objective,
            y=y,
            z=z,
            bound=-sense * np.inf,
            basis=basis,
            miss=self.moved,
        )

    def _hear_bound(self, claim: Bound) -> None:
        if not self.wary:
            return
        bound = Check(self.lp._minimization()).bound(claim.x, claim.y)
        if not bound > self.bound:
            return
        if doubt := dual_doubt(self.model, claim.y, 1 + abs(bound)):
            if (truth := self.scrutiny.seek(claim.x, ON_A_BLUR)) is not None:
                if truth.ray is not None or bound > truth.objective:
                    return
            elif doubt > Doubt.BLURRED or self.scrutiny.stretched is not None:
                return
        self.bound = bound

    def _hear_farkas(self, y: Vector) -> None:
        if self.moved:
            return
        result = self.best_point(Status.INFEASIBLE, _INFEASIBLE)
        for cleaner in cleaner_farkas(self.model, y, self._team):
            result.farkas = cleaner + 0.0
            if report := verify(self.lp, result):
                self._weigh(result, report)
                return

    def _hear_ray(self, d: Vector) -> None:
        result = self.best_point(Status.UNBOUNDED, "")
        for cleaner in cleaner_ray(self.model, d, self._team):
            result.ray = cleaner + 0.0
            errors = verify(self.lp, result).errors
            del errors["rows"], errors["bounds"]
            if Report(Status.UNBOUNDED, errors):
                self.ray = result.ray
                return

    def _weigh(self, result: Result, report: Report) -> None:
        """Accept a result that has passed the check, unless the LP's conditioning is in doubt."""
        truth = self.scrutiny.truth
        doubt = self.scrutiny.doubt(result) if self.wary and truth is None else Doubt.NONE
        if doubt and not self.scrutiny.could_stretch():
            budget = ON_A_BLUR if doubt == Doubt.BLURRED else ON_A_DOUBT
            truth = self.scrutiny.seek(result.x, budget)
        if truth is not None:
            self.doubted = result
            self.learn(truth)
        elif doubt and (doubt == Doubt.LEANING or self.scrutiny.stretched is not None):
            self.doubted = result
        else:
            self._accept(result, report)

    def _stands(self, result: Result, truth: Truth) -> bool:
        if truth.x is None and result.status != Status.INFEASIBLE:
            near = _miss(verify(self.lp, result)).value <= max(self.allowance, _WORTH_TELLING)
            return near and primal_doubt(self.model, result.x, None, 1) < Doubt.LEANING
        return self.scrutiny.bears_out(truth, result)

    def _sharpened(self, result: Result, truth: Truth) -> tuple[Result, Report]:
        """An optimum takes the true objective, where only the rounding of x parts the two."""
        if result.status == Status.OPTIMAL and self.scrutiny.is_rounded_off(truth, result):
            sharp = replace(result, objective=self._sense * truth.objective + 0.0)
            if report := verify(self.lp, sharp):
                return sharp, report
        return result, verify(self.lp, result)

    def _accept(self, result: Result, report: Report) -> None:
        if result.farkas is None:
            result = _with_miss(result, report, 0 if self._thin else _WORTH_TELLING)
            self.has_absurd_duals = self.scrutiny.has_absurd_duals(result)
            if self.has_absurd_duals:
                result.message += _ABSURD_DUALS.format(np.abs(result.y).max())
            if self.scrutiny.truth and self.scrutiny.has_needless_duals(result):
                self._coarse = result
            else:
                self.verdict = result
            return
        margin, give = farkas_margin(self.model, result.farkas)
        if margin > self.allowance * give or not self.wary:
            self.verdict = result
        else:
            self.barely_infeasible, self._thin = True, result


def worst(report: Report) -> float:
    """The largest error of a point; infinite if any is NaN."""
    return max(error.value if error.value >= 0 else np.inf for error in report.errors.values())


def _optimal(claim: Solution | Vertex) -> str:
    if isinstance(claim, Vertex):
        return "The solution is an optimal vertex."
    return _ON_FACE if claim.polished else _OPTIMAL


def _miss(report: Report) -> Error:
    rows, bounds = report.errors["rows"], report.errors["bounds"]
    return bounds if bounds.value > rows.value else rows


def _with_miss(result: Result, report: Report, least: float) -> Result:
    miss, _, where = _miss(report)
    if miss > least:
        result.message += " It misses " + (where or "a side") + f" by {miss:.1e} of 1 + |side|."
        result.miss = max(result.miss, miss)
    return result
