"""The pipeline: try the start, solve cold, cross over; and turn a limit into the best result."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.threads._watch import TimeLimit, Watch
from ..linalg import Orderings, Team
from ..options import Options
from ..problem import LinearProgram
from ..result import Basis, Result, Status
from ..simplex import Kept
from ._cold import solve_cold
from ._context import Context
from ._log import Log, print_now
from ._pivoting import Pivoting, Warmth
from ._progress import Progress, Stop
from .proof._judge import Judge


class Outcome(NamedTuple):
    """A result, and what its solve leaves for the next."""

    result: Result
    last_basis: Basis | None  # where the simplex method proved that there is no optimum
    kept: Kept | None  # for that basis, or the result's
    cold_work: float  # 0 if there was no cold solve
    start_paid: bool | None  # None if there was no start


def run(
    lp: LinearProgram,
    options: Options,
    warmth: Warmth | None,
    orderings: Orderings | None,
    write: Callable[[str], None] | None,
    verdict: bool,
) -> Outcome:
    log = Log(write or (print_now if options.verbose else None))
    progress = Progress(options, lp.maximize, log)
    paid = None
    with Team(options.threads, Watch(options.time_limit)) as team, np.errstate(all="ignore"):
        context = Context(options, team, progress, log, orderings)
        judge = Judge(lp, options.tolerance, team)
        pivoting = Pivoting(judge, context)
        try:
            log.problem(lp, options, team.size)
            judge.hear_crossed_sides()
            if warmth is not None and judge.verdict is None:
                paid = pivoting.solve_warm(warmth)
            result = judge.verdict or solve_cold(judge, context)
            result = pivoting.cross_over(result)
        except Stop as stop:
            result = judge.best_point(stop.status, stop.message)
        except TimeLimit:
            message = f"The time limit of {options.time_limit:g} seconds was reached."
            result = judge.best_point(Status.TIME_LIMIT, message)
        except KeyboardInterrupt:
            result = judge.best_point(Status.INTERRUPTED, "The solve was interrupted by Ctrl-C.")
    progress.complete(result)
    log.summary(result, verdict)
    return Outcome(result, *pivoting.bequest(result), pivoting.cold_work(), paid)
