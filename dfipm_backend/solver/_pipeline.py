"""The pipeline: set a solve up, run it, and turn a limit into the best result so far."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.threads._watch import TimeLimit, Watch
from ..linalg import Team
from ..options import Options
from ..problem import LinearProgram
from ..result import Result, Status
from ._cold import solve_cold
from ._log import Log, print_now
from ._pivoting import Pivoting
from ._progress import Progress, Stop
from .proof._judge import Judge


def solve(lp: LinearProgram, **options: Any) -> Result:
    """Solve `lp`. A verdict is returned only once `verify` has proved it on the LP's own data.

    The options are algorithm, tolerance, time_limit, iteration_limit, cutoff, threads, presolve,
    polish, verbose, callback, crossover and start. Raises MemoryError if the factorisation cannot
    fit.
    """
    return solve_with(lp, Options.from_keywords(options))


def solve_with(
    lp: LinearProgram,
    options: Options,
    write: Callable[[str], None] | None = None,
    verdict: bool = True,
) -> Result:
    """`solve` for the adapters: `write`, if given, takes the lines of the log.

    The log leaves the status and the objective out unless `verdict` is set.
    """
    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
    log = Log(write or (print_now if options.verbose else None))
    progress = Progress(options, lp.maximize, log)
    watch = Watch(options.time_limit)
    with Team(options.threads, watch) as team, np.errstate(all="ignore"):
        judge = Judge(lp, options.tolerance, team)
        pivoting = Pivoting(judge, options, team, progress, log)
        try:
            log.problem(lp, options, team.size)
            judge.hear_crossed_sides()
            result = pivoting.solve_warm() or solve_cold(judge, options, team, progress, log)
            result = pivoting.cross_over(result)
        except Stop as stop:
            result = judge.best_point(stop.status, stop.message)
        except TimeLimit:
            message = f"The time limit of {options.time_limit:g} seconds was reached."
            result = judge.best_point(Status.TIME_LIMIT, message)
        except KeyboardInterrupt:
            result = judge.best_point(Status.INTERRUPTED, "The solve was interrupted by Ctrl-C.")
    progress.complete(result)
    pivoting.complete(result)
    log.summary(result, verdict)
    return result
