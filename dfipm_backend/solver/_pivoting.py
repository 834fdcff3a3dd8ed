"""The two uses of the simplex method in a solve: from a start, and to finish at a vertex."""

import math
from collections.abc import Iterator
from dataclasses import replace

from .._base.numerics._products import dot
from .._base.threads._watch import TimeLimit
from ..linalg import Team
from ..options import Options
from ..result import Result, Status
from ..simplex import Ending, Simplex
from ._claims import Claim, Vertex
from ._log import Log
from ._progress import Progress, Stop
from ._start import Point, basis_of, point_from, simplex_from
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
_CROSSOVER_BUDGET = 6.0  # times the interior solve,
_LEAST_CROSSOVER_BUDGET = 1e10  # and at least this
_STALE_TRUST = 1e4  # An old z still tells which sides were active when they have moved.
_SAME_OBJECTIVE = 5e-7
_LAST_BIT = 2e-16


class Pivoting:
    def __init__(
        self, judge: Judge, options: Options, team: Team, progress: Progress, log: Log
    ) -> None:
        self._judge, self._options, self._team = judge, options, team
        self._progress, self._log = progress, log
        self._basis = basis_of(options.start)
        self._point = None
        if self._basis is None and isinstance(options.start, Result):
            self._point = point_from(options.start, judge.lp)
            if options.start.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                self._point = None
        start = self._basis or options.start
        self._cold_work = 0.0 if start is None else start._work
        self._crossover_work = 0.0
        self._pivots = 0
        self._settled_by: Finish | None = None

    def solve_warm(self) -> Result | None:
        """The verdict, if the start leads to one within the budget."""
        judge = self._judge
        if judge.verdict is not None or (self._basis is None and self._point is None):
            return None
        cold = self._cold_work or self._shared(_LEAST_COLD + _COLD_PER_ENTRY * self._size())
        short = min(cold, _LONG_COLD)
        budget = _WARM_BUDGET * short + _LONG_WARM_BUDGET * (cold - short)
        if self._basis is not None:
            simplex = simplex_from(self._basis, judge.lp, judge.model, self._team)
            simplex.limit(budget, self._options.iteration_limit)
        elif self._point is not None:
            simplex = self._crossed(judge, self._point, budget, _STALE_TRUST)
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
        return judge.verdict

    def cross_over(self, interior: Result) -> Result:
        """An optimum as a vertex, if that is wanted. A failure leaves it as it is."""
        wanted = self._options.crossover
        by_default = self._basis is not None or self._options.prefers_vertex
        if not (by_default if wanted is None else wanted):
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

    def complete(self, result: Result) -> None:
        """Give the result what it needs to be the next start."""
        lp, finish = self._judge.lp, self._settled_by
        if self._progress.work:
            self._cold_work = self._shared(self._interior_work()) + self._crossover_work
        notes = {"_names": (lp.row_names, lp.col_names), "_work": self._cold_work}
        result.pivots = self._pivots
        vars(result).update(notes)
        basis = result.basis
        if finish is not None and result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            basis = vars(result)["_last_basis"] = finish.vertex().basis
        if basis is not None:
            vars(basis).update(notes, _kept=finish and finish.simplex.keep())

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
        first, sense = self._judge, self._progress.sense
        judge = Judge(first.lp, self._options.tolerance, self._team, wary=False)
        judge.consider(first.model, first.moved)
        budget = max(_CROSSOVER_BUDGET * self._interior_work(), _LEAST_CROSSOVER_BUDGET)
        point = interior.x, sense * interior.y, sense * interior.z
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

    def _crossed(self, judge: Judge, point: Point, budget: float, trust: float = 1.0) -> Simplex:
        simplex = Simplex.unstarted(judge.model, self._team)
        simplex.limit(budget, self._options.iteration_limit)
        simplex.cross_over(*point, trust)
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
            self._pivots += finish.simplex.tableau.pivots
        self._settled_by = finish if judge.verdict is not None else None
        self._log.note(f"Simplex: {finish.simplex.tableau.pivots} pivots; {finish.ending.value}")


def _cause(finish: Finish) -> str:
    if finish.ending in (Ending.OPTIMAL, Ending.INFEASIBLE, Ending.UNBOUNDED):
        return "round-off kept the simplex method from an answer that could be proved"
    return finish.ending.value
