"""The pipeline: run the algorithm, let the judge verify its claims, and recover if none holds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._attempt import Attempt
from ._claims import Claim
from ._judge import Judge
from ._log import Log, print_now
from ._progress import Progress, Stop
from ._remedies import Remedy, remedies
from ._watch import TimeLimit, Watch
from .linalg import Team
from .options import Options
from .problem import LinearProgram
from .result import Result, Status


def solve(lp: LinearProgram, **options: Any) -> Result:
    """Solve `lp`. A verdict is returned only once `verify` has proved it on the LP's own data.

    The options are algorithm, tolerance, time_limit, iteration_limit, cutoff, threads, presolve,
    polish, verbose and callback. Raises MemoryError if the factorisation cannot fit.
    """
    return solve_with(lp, Options.from_keywords(options))


def solve_with(
    lp: LinearProgram, options: Options, write: Callable[[str], None] | None = None
) -> Result:
    """`solve` for the adapters: `write`, if given, takes the lines of the log."""
    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
    log = Log(write or (print_now if options.verbose else None))
    progress = Progress(options, lp.maximize, log)
    with Team(options.threads, Watch(options.time_limit)) as team, np.errstate(all="ignore"):
        judge = Judge(lp, options.tolerance, team)
        try:
            log.problem(lp, options, team.size)
            result = _decide(judge, options, team, progress, log)
        except Stop as stop:
            result = judge.best_point(stop.status, stop.message)
        except TimeLimit:
            message = f"The time limit of {options.time_limit:g} seconds was reached."
            result = judge.best_point(Status.TIME_LIMIT, message)
        except KeyboardInterrupt:
            result = judge.best_point(Status.INTERRUPTED, "The solve was interrupted by Ctrl-C.")
    progress.complete(result)
    log.summary(result)
    return result


def _decide(judge: Judge, options: Options, team: Team, progress: Progress, log: Log) -> Result:
    judge.hear_crossed_sides()
    causes: list[str] = []
    for remedy in remedies(judge, progress):
        if judge.verdict is not None:
            break
        if causes:
            log.note(f"Recovery: {causes[-1]}; {remedy.action}")
        team.watch.check()
        attempt = Attempt(remedy, options, team, progress, log)
        _hear(attempt, remedy, judge, progress)
        if judge.verdict is not None:
            break
        if judge.ray is not None:
            causes.append("a ray needs a feasible point")
        else:
            causes.append("that gave no verdict" if remedy.auxiliary else attempt.cause)
    if judge.verdict is None:
        return judge.best_point(Status.STALLED, f"Nothing could be proved: {causes[0]}.")
    return judge.verdict


def _hear(attempt: Attempt, remedy: Remedy, judge: Judge, progress: Progress) -> None:
    """Pass an attempt's claims to the judge until it has learnt all that the attempt can tell."""

    def relay(claim: Claim | None) -> None:
        for translated in remedy.translate(claim) if claim else ():
            judge.hear(translated)
        progress.lap("check")

    try:
        for claim in attempt.claims():
            relay(claim)
            if judge.verdict is not None or remedy.is_spent(judge):
                return
    except (Stop, TimeLimit, KeyboardInterrupt):
        if not remedy.auxiliary and (best := attempt.best_solution()):
            judge.keep(best)
        raise
    relay(attempt.best_solution())
