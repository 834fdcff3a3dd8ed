"""A cold solve: run the algorithm, let the judge weigh its claims, and recover if none holds."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._base.minimisation import Minimisation
from .._base.threads._watch import TimeLimit
from ..problem import LinearProgram
from ..result import Result, Status
from ._attempt import Attempt
from ._claims import Claim, Solution
from ._context import Context
from ._progress import Stop
from ._vertex import vertex_claims
from .proof._judge import Judge, worst
from .proof._scrutiny import AS_LAST_RESORT
from .recovery._near_miss import NearMiss
from .recovery._precise import Truth
from .recovery._remedies import Remedy, remedies

_ILL = "the LP is so ill conditioned that small residuals prove nothing"
# The simplex method's budget is a multiple of the iterations' work so far, in nanoseconds.
_BRIEF_PIVOTING, _PIVOTING, _LAST_PIVOTING = 0.25, 2.0, 10.0
_LEAST_PIVOTING = 1e8
_NEAR = 1e-2  # only the last resort pivots from a point with larger errors
_NEARER = 0.1  # a further try needs a point whose errors are this share of the last one's


def solve_cold(judge: Judge, context: Context) -> Result:
    return _ColdSolve(judge, context).result()


class _ColdSolve:
    def __init__(self, judge: Judge, context: Context) -> None:
        self._judge, self._context = judge, context
        self._options, self._team, self._progress, self._log, _ = context
        self._causes: list[str] = []
        self._worth_pivoting = _NEAR

    def result(self) -> Result:
        judge = self._judge
        self._solve_model()
        if judge.verdict is None and judge.barely_infeasible and not judge.moved:
            self._solve_near_miss()
        judge.settle_for_stored()
        if judge.verdict is None:
            return judge.best_point(Status.STALLED, f"Nothing could be proved: {self._causes[0]}.")
        return judge.verdict if self._options.crossover else replace(judge.verdict, basis=None)

    def _is_open(self) -> bool:
        judge = self._judge
        return judge.verdict is None and not judge.barely_infeasible

    def _solve_model(self) -> None:
        judge = self._judge
        for remedy in remedies(judge, self._progress):
            if not self._is_open():
                return
            self._run(remedy)
            if judge.doubted or judge.ray is None:
                self._solve_stretched()
                self._pivot_if_near()
            if not self._is_open():
                return
        self._pivot(_LAST_PIVOTING)
        self._finish_precisely()
        judge.settle_for_promise()

    def _solve_near_miss(self) -> None:
        judge, near_miss = self._judge, NearMiss(self._judge)
        self._causes.append("the LP is infeasible, but perhaps only by round-off in its data")
        for search in near_miss.searches():
            self._run(search)
            if judge.verdict is not None:
                return
        for model, moved in near_miss.models():
            self._causes.append(f"the sides have moved by up to {moved:.0e}")
            judge.consider(model, max(moved, np.finfo(float).eps))
            self._solve_model()
            if judge.verdict is not None:
                return

    def _announce(self, action: str) -> None:
        if self._causes:
            self._log.note(f"Recovery: {self._causes[-1]}; {action}")
        self._team.watch.check()

    def _run(self, remedy: Remedy) -> None:
        judge = self._judge
        self._announce(remedy.action)
        if not judge.wary:
            remedy = remedy._replace(auxiliary=True)  # its bounds are not checked
        attempt = Attempt(remedy, self._context)
        try:
            self._hear(attempt, remedy)
        except (Stop, TimeLimit, KeyboardInterrupt):
            if not remedy.auxiliary and (best := attempt.best_solution()):
                for claim in remedy.translate(best):
                    if isinstance(claim, Solution):
                        judge.keep(claim)
            with suppress(TimeLimit, KeyboardInterrupt):
                self._relay(attempt.best_bound(), remedy)
            raise
        if judge.doubted:
            self._causes.append(_ILL)
        elif judge.ray is not None:
            self._causes.append("a ray needs a feasible point")
        else:
            self._causes.append("that gave no verdict" if remedy.auxiliary else attempt.cause)

    def _hear(self, attempt: Attempt, remedy: Remedy) -> None:
        """Pass an attempt's claims on until the judge has learnt all that it can tell."""
        judge, doubted = self._judge, self._judge.doubted
        for claim in attempt.claims():
            self._relay(claim, remedy)
            # The first doubt ends a run, since recovery has better means than more iterations.
            if (
                judge.verdict is not None
                or remedy.is_spent(judge)
                or (judge.doubted and not doubted)
            ):
                return
        self._relay(attempt.best_solution(), remedy)
        self._relay(attempt.best_bound(), remedy)

    def _relay(self, claim: Claim | None, remedy: Remedy) -> None:
        for translated in remedy.translate(claim) if claim else ():
            self._judge.hear(translated)
        self._progress.prove(self._judge.bound)
        self._progress.lap("check")

    def _pivot_if_near(self) -> None:
        judge = self._judge
        error = worst(judge.best[1]) if judge.best else np.inf
        if error < self._worth_pivoting or (judge.doubted and self._worth_pivoting == _NEAR):
            self._worth_pivoting = _NEARER * error
            self._pivot(_PIVOTING)

    def _pivot(self, effort: float) -> None:
        """Go on from the best point to a vertex, whose residuals are only round-off."""
        judge, progress = self._judge, self._progress
        if not self._is_open():
            return
        self._announce("going on from the best point by the simplex method")
        start, work = judge.starting_point(), max(effort * progress.work, _LEAST_PIVOTING)
        for claim in vertex_claims(
            judge.model, start.x, progress.sense * start.y, self._team, work
        ):
            progress.lap("simplex")
            judge.hear(claim)
            progress.lap("check")
            if not self._is_open():
                return
        progress.lap("simplex")

    def _finish_precisely(self) -> None:
        judge = self._judge
        if not judge.wary or not self._is_open():
            return
        if judge.scrutiny.could_seek(AS_LAST_RESORT):
            self._announce("finishing by the simplex method in 114 digits")
        if (truth := judge.scrutiny.seek(judge.starting_point().x, AS_LAST_RESORT)) is not None:
            judge.learn(truth)
        self._progress.lap("check")

    def _solve_stretched(self) -> None:
        judge, scrutiny = self._judge, self._judge.scrutiny
        if not (judge.wary and self._is_open() and scrutiny.could_stretch()):
            return
        scrutiny.was_stretched = True
        assert scrutiny.stretched is not None
        self._announce("taking the common part out of nearly dependent rows or columns")
        lp = _with_matrix(judge.model, scrutiny.stretched)
        inner = Judge(lp, self._options.tolerance, self._team, wary=False)
        options = replace(self._options, polish=True)
        result = solve_cold(inner, self._context._replace(options=options, orderings=None))
        if inner.verdict is not None:
            judge.learn(_as_truth(result, *judge.model.A[:2]))
            scrutiny.truth = scrutiny.truth if judge.verdict else None


def _with_matrix(model: Minimisation, A: sp.csc_array) -> LinearProgram:
    """Further rows are equal to zero, and further columns are free and cost nothing."""
    rows, columns = (0, A.shape[0] - model.A.rows), (0, A.shape[1] - model.A.columns)
    return LinearProgram(
        np.pad(model.c, columns),
        A,
        np.pad(model.row_lower, rows),
        np.pad(model.row_upper, rows),
        np.pad(model.col_lower, columns, constant_values=-np.inf),
        np.pad(model.col_upper, columns, constant_values=np.inf),
        model.offset,
    )


def _as_truth(result: Result, m: int, n: int) -> Truth:
    if result.farkas is not None:
        return Truth(None, result.farkas[:m])
    if result.ray is not None:
        return Truth(result.x[:n], None, result.ray[:n])
    return Truth(result.x[:n], result.y[:m], None, result.objective)
