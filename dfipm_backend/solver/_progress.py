"""The history, the bound and the clock of one solve, and the user's reasons to stop it."""

import math
from time import perf_counter

from .._base.numerics.tolerances import PROMISE
from ..ipm import Point
from ..options import Options
from ..result import Record, Result, Status
from ._log import Log

_SAME_BOUND = 1e-9  # relative: the check's sums and the iterate's differ by round-off


class Stop(Exception):
    """The solve must end without a verdict."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.message = message


class Progress:
    """`bound` is the iterates' own, and `proved` the judge's. Both are for the minimisation."""

    def __init__(self, options: Options, maximize: bool, log: Log) -> None:
        self.history: list[Record] = []
        self.timings: dict[str, float] = {}
        self.bound = self.proved = -math.inf
        self.work = 0.0  # the iterations' predicted nanoseconds, which set the simplex's budgets
        self.budget = math.inf  # the work that recovery has left, once it has begun
        self.shrinkage = 1.0  # the LP's rows over those that presolve left
        self.pivots = 0
        self.sense = -1.0 if maximize else 1.0
        self._options = options
        self._log = log
        self._objective = math.nan
        self._asked_to_stop = False
        self._remarks: list[str] = []
        self._began = self._last_lap = perf_counter()

    def lap(self, phase: str, factor: float = 0.0, solves: float = 0.0) -> None:
        """Charge the time since the last lap to `phase`, but for the linear algebra in it."""
        now, timings = perf_counter(), self.timings
        if factor or solves:
            timings["factor"] = timings.get("factor", 0.0) + factor
            timings["solves"] = timings.get("solves", 0.0) + solves
        timings[phase] = timings.get(phase, 0.0) + now - self._last_lap - factor - solves
        self._last_lap = now

    def complete(self, result: Result) -> None:
        """Give the result its bound, history and timings, and withdraw bounds that were false."""
        if result.status == Status.OPTIMAL:
            bound = self.sense * result.objective
            highest = bound + PROMISE * (1 + abs(bound))
        elif result.status == Status.UNBOUNDED:
            bound = highest = -math.inf
        else:
            bound = highest = self.bound if result.status == Status.INFEASIBLE else self.proved
        for record in self.history if self.bound > highest else ():
            record.bound = self.sense * min(self.sense * record.bound, bound)
        result.bound = self.sense * bound
        result.history, result.iterations = self.history, len(self.history)
        result.pivots = self.pivots
        for sentence in self._remarks:
            result.message += " " + sentence
        result.timings = self.timings | {"total": perf_counter() - self._began}

    def grant(self, work: float) -> None:
        self.budget = work

    def spend(self, work: float) -> None:
        self.budget -= work

    def count_iteration(self, work: float) -> None:
        self.work += work
        self.spend(work)

    def start_anew(self) -> None:
        """What was solved so far is another LP, whose bounds do not hold."""
        self.bound = self.proved = -math.inf
        self.budget = math.inf
        for record in self.history:
            record.bound = -self.sense * math.inf

    def prove(self, bound: float) -> None:
        confirmed = bound >= self.bound - _SAME_BOUND * (1 + abs(self.bound))
        self.proved = max(self.proved, self.bound if confirmed else bound)

    def reaches_cutoff(self, bound: float) -> bool:
        cutoff = self._options.cutoff
        return cutoff is not None and bound >= self.sense * cutoff and bound > -math.inf

    def record(self, point: Point, auxiliary: bool) -> None:
        """An auxiliary problem has another objective, so the user's last values stand."""
        if not auxiliary:
            self._objective = point.objective
            self.bound = max(self.bound, point.bound)
        elif math.isnan(self._objective):
            self._objective = point.objective
        record = Record(
            len(self.history) + 1,
            self.sense * self._objective,
            self.sense * self.bound,
            point.primal_error,
            point.dual_residual,
            point.mu,
            "feasibility" if point.seeks_feasibility else "optimality",
            point.theta,
            point.proximity,
        )
        self._publish(record)

    def adopt(self, record: Record) -> bool:
        """One that a cluster has made. Returns whether the callback has asked to stop."""
        self.bound = max(self.bound, self.sense * record.bound)
        record.iteration, record.bound = len(self.history) + 1, self.sense * self.bound
        self._publish(record)
        return self._asked_to_stop

    def take_over(
        self, timings: dict[str, float], proved: float, work: float, shrinkage: float
    ) -> None:
        """From a cluster's first worker. The rest of the time since the last lap is overhead."""
        self.lap("cluster")
        for phase, seconds in timings.items():
            self.timings[phase] = self.timings.get(phase, 0.0) + seconds
            self.timings["cluster"] -= seconds
        self.proved, self.shrinkage = max(self.proved, proved), shrinkage
        self.work += work

    def remark(self, sentence: str) -> None:
        """For the log, and the end of the result's message."""
        if sentence not in self._remarks:
            self._remarks.append(sentence)
            self._log.note(sentence)

    def _publish(self, record: Record) -> None:
        self.history.append(record)
        self._log.iteration(record)
        try:
            if self._options.callback is not None and self._options.callback(record):
                self._asked_to_stop = True
        except StopIteration:  # SciPy's way to stop
            self._asked_to_stop = True

    def check(self) -> None:
        """Raise Stop if the user wants no further iteration."""
        cutoff, limit = self._options.cutoff, self._options.iteration_limit
        if self._asked_to_stop:
            raise Stop(Status.INTERRUPTED, "The callback asked to stop.")
        if self.reaches_cutoff(self.proved):
            bound = self.sense * self.proved
            message = f"The bound {bound:.10g} proves the optimum no better than {cutoff:.10g}."
            raise Stop(Status.CUTOFF, message)
        if limit is not None and len(self.history) >= limit:
            raise Stop(Status.ITERATION_LIMIT, f"The limit of {limit} iterations was reached.")
