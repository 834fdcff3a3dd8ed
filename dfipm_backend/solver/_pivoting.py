"""The two uses of the simplex method in a solve: from a start, and to finish at a vertex."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from .._base.numerics._products import dot
from .._base.threads._watch import TimeLimit
from ..result import Basis, Result, Status
from ..simplex import Ending, Kept, Simplex
from ._claims import Claim, Vertex
from ._context import Context
from ._progress import Stop
from ._start import BasisStart, PointStart, Start
from ._vertex import Finish
from .proof._judge import Judge

# Work is in units of about a nanosecond. That of a cold solve is predicted, never timed.
_COLD_PER_ITERATIONS = 1.3  # for the ordering and the polish
_AROUND_PER_ENTRY = 100  # for presolve and the proof
_COLD_PER_ENTRY = 3000  # in all, where no cold solve is known
_LEAST_COLD = 1e6
_UNSHARED = 2e7  # Beyond this, threads speed a cold solve by about the root of their number.
_WARM_BUDGET = 0.55  # times a cold solve with crossover,
_LONG_COLD = 5e7  # and for its work beyond this,
_LONG_WARM_BUDGET = 0.2  # less: pivots on a large LP cost more than their estimate
# Crossover's budget is a multiple of the interior solve's work, and has a floor.
_IF_ASKED, _BY_DEFAULT = (6.0, 1e10), (4.0, 5e8)
_STALE_TRUST = 1e4  # An old z still tells which sides were active when they have moved.
_SAME_OBJECTIVE = 5e-7
_LAST_BIT = 2e-16


class Warmth(NamedTuple):
    start: Start
    cold_work: float  # of the last cold solve, or 0
    share: float  # of the usual budget


class Pivoting:
    def __init__(self, judge: Judge, context: Context) -> None:
        self._judge = judge
        self._options, self._team, self._progress, self._log, _ = context
        self._crossover_work = 0.0
        self._settled_by: Finish | None = None

    def solve_warm(self, warmth: Warmth) -> bool:
        """Whether the start leads to a verdict within its budget."""
        judge, (start, cold, share) = self._judge, warmth
        cold = cold or self._shared(_LEAST_COLD + _COLD_PER_ENTRY * self._size())
        short = min(cold, _LONG_COLD)
        budget = share * (_WARM_BUDGET * short + _LONG_WARM_BUDGET * (cold - short))
        if isinstance(start, BasisStart):
            simplex = start.simplex(judge.model, self._team)
            simplex.limit(budget, self._options.iteration_limit)
        else:
            simplex = self._crossed(judge, start, budget, _STALE_TRUST)
        finish = Finish(simplex)
        try:
            self._hear(filter(self._is_sharp, finish.claims()), finish, judge)
        except (TimeLimit, KeyboardInterrupt):
            judge.keep(finish.point())
            raise
        if judge.verdict is None and finish.ending == Ending.OUT_OF_PIVOTS:
            judge.keep(finish.point())
            limit = self._options.iteration_limit
            raise Stop(Status.ITERATION_LIMIT, f"The limit of {limit} pivots was reached.")
        if judge.verdict is None:
            self._log.note(f"The start is given up: {_cause(finish)}")
            judge.consider(judge.model, judge.moved)  # What it left must not sway the cold solve.
        return judge.verdict is not None

    def cross_over(self, interior: Result) -> Result:
        """An optimum as a vertex, if that is wanted. A failure leaves it as it is."""
        wanted = self._options.crossover
        if not (self._options.prefers_vertex if wanted is None else wanted):
            return interior
        if interior.status != Status.OPTIMAL or interior.basis is not None:
            return interior
        try:
            found = self._vertex_of(interior)
        except TimeLimit:
            found = "the time limit was reached"
        except KeyboardInterrupt:
            found = "it was interrupted by Ctrl-C"
        except MemoryError as error:
            found = str(error)
        if isinstance(found, Result):
            return found
        self._progress.lap("crossover")
        self._settled_by = None
        return replace(interior, message=interior.message + f" Crossover gave no basis: {found}.")

    def bequest(self, result: Result) -> tuple[Basis | None, Kept | None]:
        """The basis that proved a verdict other than an optimum, and the factors of any basis."""
        finish, last = self._settled_by, None
        if finish is not None and result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            last = finish.vertex().basis
        return last, finish.simplex.keep() if finish and (last or result.basis) else None

    def cold_work(self) -> float:
        """With crossover; 0 if there was no cold solve."""
        if not self._progress.work:
            return 0.0
        return self._shared(self._interior_work()) + self._crossover_work

    def _size(self) -> int:
        A = self._judge.model.A
        return A.row.size + A.rows + A.columns

    def _interior_work(self) -> float:
        around = _LEAST_COLD + _AROUND_PER_ENTRY * self._size()
        return around + _COLD_PER_ITERATIONS * self._progress.work

    def _shared(self, work: float) -> float:
        """What the work of an interior solve is worth to the simplex method, which is serial."""
        return min(work, _UNSHARED) + max(work - _UNSHARED, 0.0) / math.sqrt(self._team.size)

    def _is_sharp(self, claim: Claim) -> bool:
        """False for a vertex so far out that rounding its x moves its objective."""
        if not isinstance(claim, Vertex):
            return True
        model = self._judge.model
        objective, terms = dot(model.c, claim.x)
        return _LAST_BIT * terms <= _SAME_OBJECTIVE * (1 + abs(objective + model.offset))

    def _vertex_of(self, interior: Result) -> Result | str:
        """Or else the cause of failure."""
        first = self._judge
        judge = Judge(first.lp, self._options.tolerance, self._team, wary=False)
        judge.consider(first.model, first.moved)
        times, least = _IF_ASKED if self._options.crossover else _BY_DEFAULT
        budget = max(times * self._interior_work(), least)
        point = PointStart(interior.x, interior.y, interior.z)
        finish = Finish(self._crossed(judge, point, budget))
        allowed = _SAME_OBJECTIVE * (1 + abs(interior.objective))
        # The judge of the interior optimum was wary, so its objective is the one to meet.
        agreeing = (
            claim
            for claim in finish.claims()
            if isinstance(claim, Vertex)
            and abs(dot(first.lp.c, claim.x)[0] + first.lp.offset - interior.objective) <= allowed
        )
        self._hear(agreeing, finish, judge)
        self._crossover_work = finish.simplex.tableau.work
        vertex = judge.verdict
        return _cause(finish) if vertex is None or vertex.basis is None else vertex

    def _crossed(
        self, judge: Judge, point: PointStart, budget: float, trust: float = 1.0
    ) -> Simplex:
        simplex = Simplex.unstarted(judge.model, self._team)
        simplex.limit(budget, self._options.iteration_limit)
        sense = self._progress.sense
        simplex.cross_over(point.x, sense * point.y, sense * point.z, trust)
        self._progress.lap("crossover")
        self._log.note(f"Crossover: {simplex.tableau.pushes} pushes")
        return simplex

    def _hear(self, claims: Iterator[Claim], finish: Finish, judge: Judge) -> None:
        try:
            for claim in claims:
                self._progress.lap("simplex")
                judge.hear(claim)
                self._progress.lap("check")
                if judge.verdict is not None or judge.barely_infeasible:
                    break
            else:
                self._progress.lap("simplex")
        finally:
            self._progress.pivots += finish.simplex.tableau.pivots
        self._settled_by = finish if judge.verdict is not None else None
        self._log.note(f"Simplex: {finish.simplex.tableau.pivots} pivots; {finish.ending.value}")


def _cause(finish: Finish) -> str:
    if finish.ending in (Ending.OPTIMAL, Ending.INFEASIBLE, Ending.UNBOUNDED):
        return "round-off kept the simplex method from an answer that could be proved"
    return finish.ending.value
