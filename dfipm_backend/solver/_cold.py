"""A cold solve: run the algorithm, let the judge verify its claims, and recover if none holds."""

from .._base._watch import TimeLimit
from ..linalg import Team
from ..options import Options
from ..result import Result, Status
from ._attempt import Attempt
from ._claims import Claim
from ._judge import Judge
from ._log import Log
from ._progress import Progress, Stop
from ._remedies import Remedy, remedies


def solve_cold(judge: Judge, options: Options, team: Team, progress: Progress, log: Log) -> Result:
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
