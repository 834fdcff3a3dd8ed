"""What the claims so far have shown. Only its own methods change it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics._array_checks import first_crossed
from ...problem import LinearProgram
from ...result import Result, Status
from ...simplex import Truth
from .._claims import Bound, Claim, Farkas, Ray, Solution, Stubborn, Vertex
from .._variants import milder_costs, uncrossed
from ._agreement import agree, bears_out, is_better, sharpened
from ._judge import Judge, Measured
from ._levels import Doubt
from .allowance._margin import shows_shortage

_WORTH_TELLING = 1e-10  # a smaller miss is told only if the LP is known to be infeasible
_ABSURD_DUALS = (
    " Its duals reach {:.0e}, and prove little in floating point: the problem is ill posed, and a"
    " tiny change in its data may move the optimum far."
)
_UNCONFIRMED = (
    " It has passed the check, but is not confirmed: the problem may be ill conditioned, and"
    " refinement did not finish within its budget."
)


def crossing(lp: LinearProgram) -> str | None:
    """A message that names the first row or column whose sides cross."""
    for lower, upper, label in (
        (lp.col_lower, lp.col_upper, lp._col_label),
        (lp.row_lower, lp.row_upper, lp._row_label),
    ):
        if (k := first_crossed(lower, upper)) >= 0:
            sides = f"[{lower[k]}, {upper[k]}]"
            return "The sides of " + label(k) + f" cross: no value lies in {sides}."
    return None


def _certificate(result: Result) -> Vector | None:
    return result.ray if result.farkas is None else result.farkas


class Doubted(NamedTuple):
    """It has passed the check, and waits for a second opinion."""

    measured: Measured
    doubt: Doubt
    is_frail: bool = False


class Findings:
    """`verdict` is set once a claim settles the LP."""

    def __init__(self, judge: Judge) -> None:
        self.verdict: Result | None = None
        self.thin: Result | None = None  # proves it infeasible, perhaps within the allowance
        self._thin_proofs: list[Result] = []  # that one, and the earlier ones
        self.doubts = 0  # results that have been doubted
        self.restart(judge)

    def restart(self, judge: Judge) -> None:
        """Forget all that was found on the last judge's model."""
        self.judge = judge
        self.is_barely_infeasible = False
        self.bound = -np.inf  # of the minimisation
        self.ray: Vector | None = None
        self.feasible: Result | None = None
        self.best: Result | None = None
        self.best_error = np.inf
        self.doubted: Doubted | None = None
        self.truth: Truth | None = None  # from a method that conditioning cannot mislead
        self.vertex: Result | None = None  # which has borne an interior verdict out
        self.reserve: Result | None = None  # proved, but with needlessly large duals
        self.untried: Measured | None = None  # its certificate has passed, but may be frail
        self._tried: Vector | None = None  # the last certificate that was tried,
        self._is_frail = False  # and how that went
        self._was_stubborn = False  # any point so far

    def move_sides(self, model: Minimisation, moved: float) -> None:
        self.restart(replace(self.judge, model=model, moved=max(moved, np.finfo(float).eps)))

    @property
    def is_open(self) -> bool:
        return self.verdict is None and not self.is_barely_infeasible

    @property
    def must_miss(self) -> bool:
        """Whether the LP as stored is known to be infeasible."""
        return self.thin is not None or self.is_barely_infeasible or self.judge.must_miss

    @property
    def is_inexact(self) -> bool:
        """Whether a point is doubted only for residuals above round-off."""
        if self.doubted is None or self.doubted.measured.result.farkas is not None:
            return False
        return self.doubted.doubt == Doubt.INEXACT

    @property
    def has_rough_point(self) -> bool:
        """Whether a ray waits only for a point whose residuals are round-off."""
        return self.is_inexact and self.ray is not None

    def hear(self, claim: Claim) -> bool:
        """Returns whether the claim passed the check."""
        if self.verdict is not None:
            return True
        if isinstance(claim, Truth):
            return self._hear_truth(claim)
        if isinstance(claim, Bound):
            return self._hear_bound(claim)
        if isinstance(claim, Farkas):
            if self.judge.moved:
                return True  # It would only be about the moved sides.
            return self._consider(self.judge.infeasible(self.best_point(), claim.y + 0.0))
        if isinstance(claim, Ray):
            if passed := self.judge.is_ray(claim.d):
                self.ray = claim.d + 0.0
        else:
            point = self.keep(claim)
            passed = point.error <= self.judge.allowance and self.ray is None
            is_stubborn = isinstance(claim, Stubborn)
            self._was_stubborn |= is_stubborn
            if isinstance(claim, Vertex):  # It lifts that doubt only if it does better.
                is_stubborn = self._was_stubborn and point.is_blurred
            passed = passed and self._consider(point, is_stubborn)
        if self.verdict is None and self.ray is not None and self.feasible is not None:
            self._consider(self.judge.unbounded(self.feasible, self.ray))
        return passed

    def keep(self, claim: Solution | Vertex) -> Measured:
        """Remember a point if it is feasible or the best so far, and draw no verdict from it."""
        point = self.judge.point(claim)
        if self.judge.shows_feasibility(point):
            self.feasible = point.result
        if (error := point.error) < self.best_error:
            self.best, self.best_error = point.result, error
        return point

    def hear_frailty(self, is_frail: bool) -> None:
        """Of the untried certificate."""
        assert self.untried is not None
        measured, self.untried = self.untried, None
        is_refuted = self._is_frail and self.truth is not None  # and a new one may pass by luck
        self._tried, self._is_frail = _certificate(measured.result), is_frail or is_refuted
        self._consider(measured)

    def hear_crossed_sides(self) -> None:
        if (message := crossing(self.judge.lp)) is not None:
            self.thin = self.best_point(Status.INFEASIBLE, message)
            model, moved = uncrossed(self.judge.model)
            if moved <= self.judge.allowance:
                self.move_sides(model, moved)
            else:
                self.verdict = self.thin

    def drop_verdict(self) -> None:
        self.verdict = None

    def drop_doubt(self) -> None:
        self.doubted = None

    def drop_truth(self) -> None:
        """It came from another LP, and has not settled this one."""
        if self.is_open:
            self.truth = None

    def settle_for_doubted(self) -> None:
        """No second opinion could be had. A result stands, unless it is unsound or frail."""
        if self.verdict or self.doubted is None:
            return
        measured, doubt, is_frail = self.doubted
        if doubt == Doubt.UNSOUND or is_frail:
            return
        result, judge = measured.result, self.judge
        if judge.has_absurd_duals(measured):
            note = _ABSURD_DUALS.format(np.abs(result.y).max())
        elif judge.may_stand_unconfirmed(measured):
            note = _UNCONFIRMED
        else:
            return
        self._accept(measured._replace(result=replace(result, message=result.message + note)))

    def fall_back_on(self, first: Doubted) -> None:
        """An optimum may meet the sides better than the vertex that has borne it out."""
        if self.verdict or self.doubted is None or self.doubted.doubt == Doubt.UNSOUND:
            return
        if agree(self.doubted.measured.result, first.measured.result):
            self.doubted = first
            self.settle_for_doubted()

    def settle_for_inexact(self) -> None:
        """Accept a result that is doubted only for residuals above round-off."""
        if self.verdict is None and self.doubted and self.doubted.doubt == Doubt.INEXACT:
            self._accept(self.doubted.measured)

    def settle_for_promise(self) -> None:
        """Runs have ended short of the tolerance: take what still keeps the promise."""
        self.verdict = self.verdict or self.reserve
        if self.verdict is None and self.ray is None and self.feasible and self.best:
            message = f"The solution is optimal to {self.best_error:.0e}, short of the tolerance."
            if self.best_error > self.judge.allowance:
                self._consider(self.judge.measure(replace(self.best, message=message)))

    def settle_for_stored(self) -> None:
        """No answer was found near the sides, so the LP as stored has the last word."""
        self.verdict = self.verdict or self.thin

    def best_point(self, status: Status = Status.STALLED, message: str = "") -> Result:
        """The best point heard so far, or else the point of the box nearest to the origin."""
        m, n, *_ = self.judge.model.A
        point = self.best or self.judge.result(Solution(np.zeros(n), np.zeros(m), False))
        return replace(point, status=status, message=message, basis=None, miss=0.0)

    def _hear_bound(self, claim: Bound) -> bool:
        bound, doubt = self.judge.bound(claim)
        if self.truth is not None:
            holds = self.truth.ray is None and not bound > self.truth.objective
        else:
            holds = doubt <= Doubt.INEXACT
        self.bound = max(self.bound, bound) if holds else self.bound
        return holds

    def _hear_truth(self, truth: Truth) -> bool:
        """Settle the LP by a second opinion, if the doubted vectors or its rounded ones pass."""
        judge, doubted = self.judge, self.doubted
        self.truth, self.doubted = truth, None
        if truth.x is None:
            self.is_barely_infeasible = True
        if doubted is not None and bears_out(judge, truth, doubted.measured, doubted.is_frail):
            self._accept(sharpened(judge, truth, doubted.measured))
        elif truth.x is None and judge.moved:
            return False
        elif (rounded := judge.rounded(truth, self.best_point())).report:
            self._accept(rounded)
        return self.verdict is not None

    def _consider(self, measured: Measured, is_stubborn: bool = False) -> bool:
        """Accept a result that passes the check, unless the LP's conditioning is in doubt."""
        if not measured.report:
            return False
        result, earlier = measured.result, self.doubted
        certificate = None if self.judge.only_verifies else _certificate(result)
        if certificate is not None and certificate is not self._tried:
            self.untried = measured
            return True
        is_frail = certificate is not None and self._is_frail
        if self.truth is not None:
            self.doubted = Doubted(measured, Doubt.UNSOUND, is_frail)
            self._hear_truth(self.truth)
            return True
        about_x, about_y = self.judge.doubts(measured)
        doubt = max(about_x, about_y, Doubt.ILL_CONDITIONED if is_frail else Doubt.NONE)
        if is_stubborn and not self.judge.only_verifies:
            doubt = max(doubt, Doubt.INEXACT)
        if doubt == Doubt.INEXACT and self.judge.needs_only_point(measured, about_y):
            doubt = Doubt.NONE
        is_mild = earlier is not None and max(doubt, earlier.doubt) == Doubt.INEXACT
        if earlier and is_mild and is_better(self.judge, earlier.measured, measured, doubt):
            measured = earlier.measured
        if earlier and self.has_rough_point and doubt > Doubt.INEXACT and result.basis is None:
            # With no objective, later points may run off along the ray.
            measured, doubt, is_frail = earlier
        if doubt:
            self.doubted = Doubted(measured, doubt, is_frail)
            self.doubts += 1
        elif earlier is not None and result.basis is not None:
            sense = self.judge.sense
            truth = Truth(result.x, sense * result.y, None, sense * result.objective)
            stands = earlier.measured.result.basis is None and earlier.doubt < Doubt.UNSOUND
            self._accept(measured)
            if stands and self.verdict and bears_out(self.judge, truth, earlier.measured):
                self.vertex = self.verdict
                self._accept(earlier.measured)
        else:
            self._accept(measured)
            # Round-off in the data explains both a thin margin and a point that nearly passes.
            if self.verdict is None and earlier and self.is_barely_infeasible:
                self.doubted = earlier
                self._hear_truth(Truth(None, result.farkas))
        return True

    def _accept(self, measured: Measured) -> None:
        result, judge = measured.result, self.judge
        if result.farkas is not None:
            if judge.is_thin(result.farkas):
                self.is_barely_infeasible, self.thin = True, result
                self._thin_proofs.append(result)
            else:
                self.verdict = result
            return
        for proof in () if judge.must_miss else self._thin_proofs:  # which has been settled
            y = proof.farkas
            if y is not None and shows_shortage(judge.lp._minimization(), y, result.x):
                self.verdict = proof
                return
        miss, _, where = measured.miss
        if miss > (0 if self.must_miss else _WORTH_TELLING):
            told = " It misses " + (where or "a side") + f" by {miss:.1e} of 1 + |side|."
            result = replace(result, message=result.message + told, miss=max(result.miss, miss))
        is_blurred = self.truth is not None and judge.has_blurred_gap(measured)
        if is_blurred and self.reserve is None and milder_costs(judge.model.c) is not None:
            self.reserve = result
        else:
            self.verdict = result
