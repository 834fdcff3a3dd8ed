"""A cold solve: run the algorithm, let the judge weigh its claims, and recover if none holds."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._base._watch import TimeLimit
from .._base.model import Model
from .._conditioning import Truth
from ..linalg import Team
from ..options import Options
from ..problem import LinearProgram
from ..result import Result, Status
from ._attempt import Attempt
from ._claims import Claim
from ._judge import Judge
from ._log import Log
from ._near_miss import NearMiss
from ._progress import Progress, Stop
from ._remedies import Remedy, remedies
from ._scrutiny import AS_LAST_RESORT

_ILL = "the LP is so ill conditioned that small residuals prove nothing"


def solve_cold(judge: Judge, options: Options, team: Team, progress: Progress, log: Log) -> Result:
    return _ColdSolve(judge, options, team, progress, log).result()


class _ColdSolve:
    def __init__(
        self, judge: Judge, options: Options, team: Team, progress: Progress, log: Log
    ) -> None:
        self._judge, self._options, self._team = judge, options, team
        self._progress, self._log = progress, log
        self._causes: list[str] = []

    def result(self) -> Result:
        judge = self._judge
        self._solve_model()
        if judge.verdict is None and judge.barely_infeasible and not judge.moved:
            self._solve_near_miss()
        judge.settle_for_stored()
        if judge.verdict is None:
            return judge.best_point(Status.STALLED, f"Nothing could be proved: {self._causes[0]}.")
        return judge.verdict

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
            if not self._is_open():
                return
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
        attempt = Attempt(remedy, self._options, self._team, self._progress, self._log)
        try:
            self._hear(attempt, remedy)
        except (Stop, TimeLimit, KeyboardInterrupt):
            if not remedy.auxiliary and (best := attempt.best_solution()):
                for claim in remedy.translate(best):
                    judge.keep(claim)  # type: ignore[arg-type]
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
        for claim in attempt.claims():
            self._relay(claim, remedy)
            if self._judge.verdict is not None or remedy.is_spent(self._judge):
                return
        self._relay(attempt.best_solution(), remedy)
        self._relay(attempt.best_bound(), remedy)

    def _relay(self, claim: Claim | None, remedy: Remedy) -> None:
        for translated in remedy.translate(claim) if claim else ():
            self._judge.hear(translated)
        self._progress.prove(self._judge.bound)
        self._progress.lap("check")

    def _finish_precisely(self) -> None:
        judge = self._judge
        if not judge.wary or not self._is_open():
            return
        if judge.scrutiny.could_seek(AS_LAST_RESORT):
            self._announce("finishing by the simplex method in 114 digits")
        start = judge.doubted or judge.best_point(Status.STALLED, "")
        if (truth := judge.scrutiny.seek(start.x, AS_LAST_RESORT)) is not None:
            judge.learn(truth)
        self._progress.lap("check")

    def _solve_stretched(self) -> None:
        judge, scrutiny = self._judge, self._judge.scrutiny
        if not judge.wary or not self._is_open() or scrutiny.truth or scrutiny.was_stretched:
            return
        scrutiny.was_stretched = True
        if scrutiny.stretched is None:
            return
        self._announce("taking the common part out of nearly dependent rows or columns")
        lp = _with_matrix(judge.model, scrutiny.stretched)
        inner = Judge(lp, self._options.tolerance, self._team, wary=False)
        options = replace(self._options, polish=True)
        result = solve_cold(inner, options, self._team, self._progress, self._log)
        if inner.verdict is not None:
            judge.learn(_as_truth(result, *judge.model.A[:2]))


def _with_matrix(model: Model, A: sp.csc_array) -> LinearProgram:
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
