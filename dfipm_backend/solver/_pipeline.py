"""The pipeline: try the start, solve cold, cross over; and turn a limit into the best result."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.threads._watch import TimeLimit, Watch
from ..linalg import Orderings, Team
from ..options import Options
from ..problem import LinearProgram
from ..result import Basis, Result, Status
from ..simplex import Kept
from ._context import Context
from ._log import Log, print_now
from ._progress import Progress, Stop
from .dust import on_stored, without_dust
from .proof._findings import Findings
from .proof._judge import Judge
from .recovery._case import Case
from .recovery._remedies import solve_cold
from .spread._room import lack_of_room
from .warm._pivoting import Warmth, cold_work, confirm, cross_over, solve_warm
from .warm._start import BasisStart


class Outcome(NamedTuple):
    """A result, and what its solve leaves for the next."""

    result: Result
    last_basis: Basis | None = None  # where the simplex method proved that there is no optimum
    kept: Kept | None = None  # for that basis, or the result's
    cold_work: float = 0.0  # 0 if there was no cold solve
    start_paid: bool | None = None  # None if there was no start
    anchor_stands: bool = False
    must_miss: bool = False  # it is a near miss


def run(
    lp: LinearProgram,
    options: Options,
    warmth: Warmth | None,
    orderings: Orderings | None,
    write: Callable[[str], None] | None,
    verdict: bool,
) -> Outcome:
    options.check_labels(lp.c.size)
    first_run = None if options.client is None else _begin_on_cluster
    log = Log(write or (print_now if options.verbose else None))
    progress = Progress(options, lp.maximize, log)
    with Team(options.threads, Watch(options.time_limit)) as team, np.errstate(all="ignore"):
        context = Context(options, team, progress, log, orderings, first_run)
        log.problem(lp, options, team.size)
        outcome = settle(lp, warmth, context)
    progress.complete(outcome.result)
    log.summary(outcome.result, verdict)
    return outcome


def settle(lp: LinearProgram, warmth: Warmth | None, context: Context) -> Outcome:
    if warmth and (lack := _lack_of_room(lp, context)):
        context.progress.remark(f"The start was declined: {lack}.")
        warmth = None
    return _solve_without_dust(lp, warmth, context) or _solve(lp, warmth, context)


def why_stopped(stop: BaseException, options: Options) -> tuple[Status, str]:
    if isinstance(stop, Stop):
        return stop.status, stop.message
    if isinstance(stop, TimeLimit):
        return Status.TIME_LIMIT, f"The time limit of {options.time_limit:g} seconds was reached."
    return Status.INTERRUPTED, "The solve was interrupted by Ctrl-C."


def _begin_on_cluster(case: Case) -> None:
    from .spread._whole import begin_on_cluster  # which imports Dask

    begin_on_cluster(case)


def _lack_of_room(lp: LinearProgram, context: Context) -> str | None:
    """Without a cluster there is no other place, so the solve takes its chance."""
    m, n, _, row, _ = lp._matrix
    return None if context.first_run is None else lack_of_room((m, n, row.size))


def _solve_without_dust(
    lp: LinearProgram, warmth: Warmth | None, context: Context
) -> Outcome | None:
    """None if there is no dust, or if the answer without it does not hold for the LP as stored."""
    if (swept := without_dust(lp)) is None:
        return None
    context.log.note(f"Ignoring {swept.description}")
    outcome = _solve(swept.lp, warmth, context, stored=lp)
    if (result := on_stored(outcome.result, lp, swept)) is not None:
        return outcome._replace(result=result)
    context.log.note("That gives no answer for the LP as stored, so its small entries count")
    if (status := outcome.result.status) in (Status.INFEASIBLE, Status.UNBOUNDED):
        context.progress.remark(f"It is {status} without {swept.description}.")
    context.progress.start_anew()
    return None


def _solve(
    lp: LinearProgram, warmth: Warmth | None, context: Context, stored: LinearProgram | None = None
) -> Outcome:
    options = context.options
    judge = Judge(lp, lp._minimization(), options.tolerance, stored=stored)
    findings = Findings(replace(judge, must_miss=True) if warmth and warmth.must_miss else judge)
    try:
        findings.hear_crossed_sides()
        return _settle(findings, warmth if findings.verdict is None else None, context)
    except (Stop, TimeLimit, KeyboardInterrupt) as stop:
        return Outcome(findings.best_point(*why_stopped(stop, options)))


def _settle(findings: Findings, warmth: Warmth | None, context: Context) -> Outcome:
    options = context.options
    wants_vertex = options.prefers_vertex if options.crossover is None else options.crossover
    if warmth and warmth.anchor and (standing := confirm(warmth.anchor, findings.judge, context)):
        return Outcome(standing, start_paid=True, anchor_stands=True)
    finish = solve_warm(warmth, findings, context) if warmth else None
    paid, result = finish is not None if warmth else None, findings.verdict
    if result is None:
        start = warmth.start if warmth and isinstance(warmth.start, BasisStart) else None
        result = solve_cold(findings, context._replace(start=start))
        result = findings.vertex or result if wants_vertex else replace(result, basis=None)
    if wants_vertex and result.status == Status.OPTIMAL and result.basis is None:
        if lack := _lack_of_room(findings.judge.lp, context):
            context.progress.remark(f"Crossover was declined: {lack}.")
        else:
            result, finish = cross_over(result, findings.judge, context)
    work, last = cold_work(findings.judge.model, finish, context), None
    if finish is not None and result.status != Status.OPTIMAL:
        last = finish.vertex().basis
    kept = finish.simplex.keep() if finish and (last or result.basis) else None
    return Outcome(result, last, kept, work, paid, must_miss=findings.must_miss and result.miss > 0)
