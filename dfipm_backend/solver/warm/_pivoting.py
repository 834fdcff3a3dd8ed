"""The simplex method before and after a cold solve: from a start, and to finish at a vertex."""

import math
from dataclasses import replace
from typing import NamedTuple

from ..._base.minimisation import Minimisation
from ..._base.numerics._products import dot
from ..._base.numerics.tolerances import LAST_BIT, PROMISE
from ..._base.threads._watch import TimeLimit
from ...result import Result, Status
from ...simplex import Ending, Simplex
from .._claims import Claim, Vertex
from .._context import Context
from .._finish import Finish
from .._hearing import hear_refinement, hear_simplex
from .._progress import Stop
from .._variants import moved_along
from ..proof._findings import Findings
from ..proof._judge import Judge
from ..recovery._plain import may_price_round_off
from ._anchor import Anchor
from ._start import BasisStart, PointStart, Start

# Work is in units of about a nanosecond. That of a cold solve is predicted, never timed.
_COLD_PER_ITERATIONS = 1.3  # for the ordering and the polish
_AROUND_PER_ENTRY = 100  # for presolve and the proof
_COLD_PER_ENTRY = 3000  # in all, where no cold solve is known
_LEAST_COLD = 1e6
_UNSHARED = 2e7  # Beyond this, threads speed a cold solve by about the root of their number.
_WARM_BUDGET = 0.55  # times a cold solve with crossover,
_LONG_COLD = 5e7  # and for its work beyond this,
_LONG_WARM_BUDGET = 0.2  # less: pivots on a large LP cost more than their estimate
# A multiple of the interior solve's work, and a floor:
_CROSSOVER_IF_ASKED, _CROSSOVER_BY_DEFAULT = (6.0, 1e10), (4.0, 5e8)
_MOST_FOR_PRESOLVE = 8.0  # times that, since crossover also has the rows that presolve removed
_REFINEMENT = 2.0, 1e8
_STALE_TRUST = 1e4  # An old z still tells which sides were active when they have moved.
_SAME_OBJECTIVE = PROMISE / 2
_MOVES = 4  # of the sides, each to make room for one near miss
_OVERSHOOT = 1.01


class Warmth(NamedTuple):
    start: Start
    cold_work: float  # of the last cold solve, or 0
    share: float  # of the usual budget
    anchor: Anchor | None  # if the start is an optimum that holds for the LP
    must_miss: bool  # as the last solve did, which had the same rows and bounds


def confirm(anchor: Anchor, judge: Judge, context: Context) -> Result | None:
    """Its optimum, if that still stands. It was freed of doubt when it had more room."""
    if anchor.is_cut_off(judge.lp):
        return None
    findings = Findings(replace(judge, only_verifies=True))
    findings.hear(anchor.vertex())
    context.progress.lap("check")
    return findings.verdict if findings.verdict and findings.verdict.basis else None


def solve_warm(warmth: Warmth, findings: Findings, context: Context) -> Finish | None:
    """The simplex method that found the verdict, if the start leads to one within its budget."""
    (start, cold, share, anchor, _), judge = warmth, findings.judge
    cold = cold or _shared(_LEAST_COLD + _COLD_PER_ENTRY * _size(judge.model), context)
    short = min(cold, _LONG_COLD)
    budget = share * (_WARM_BUDGET * short + _LONG_WARM_BUDGET * (cold - short))
    if anchor is not None and anchor.is_tied():
        phase = anchor.way_back(judge.model, context.team)
        phase.limit(budget, context.options.iteration_limit)
        phase.optimise()
        context.progress.pivots += phase.tableau.pivots
        budget -= phase.tableau.work
        start = anchor.arrival(judge.model, phase)
    room = judge.allowance - judge.moved
    for _ in range(_MOVES):
        finish = _pivot_from(start, budget, findings, context)
        if findings.is_open and findings.doubted is not None:
            finish.simplex.limit(max(_REFINEMENT[0] * cold, _REFINEMENT[1]))
            hear_refinement(finish, findings, context)
        if findings.verdict is not None:
            if not may_price_round_off(judge.model, findings.verdict):
                return finish
            findings.drop_verdict()  # A cold solve may find a plain optimum.
            break
        y = findings.thin.farkas if findings.thin and findings.is_barely_infeasible else None
        if y is None or (room := room - (move := _OVERSHOOT * judge.least_move(y))) < 0:
            break
        # Round-off in the data has made the LP infeasible, so go on with its sides moved.
        budget -= finish.simplex.tableau.work
        start = BasisStart.of(finish.vertex().basis, finish.simplex.keep())
        moves = (move * side for side in judge.leeway)
        model = moved_along(findings.judge.model, y, *moves)
        findings.move_sides(model, judge.allowance - room)
    context.log.note(f"The start is given up: {finish.cause()}")
    findings.restart(judge)  # What it left must not sway the cold solve.
    return None


def cross_over(interior: Result, judge: Judge, context: Context) -> tuple[Result, Finish | None]:
    """An optimum as a vertex. A failure leaves it as it is, with the cause in its message."""
    times, least = _CROSSOVER_IF_ASKED if context.options.crossover else _CROSSOVER_BY_DEFAULT
    times *= min(max(context.progress.shrinkage, 1.0) ** 2, _MOST_FOR_PRESOLVE)
    budget = max(times * _interior_work(judge.model, context), least)
    # The interior optimum has been freed of doubt, so its objective is the one to meet.
    findings, lp = Findings(replace(judge, only_verifies=True)), judge.lp
    allowed = _SAME_OBJECTIVE * (1 + abs(interior.objective))

    def agrees(claim: Claim) -> bool:
        objective = dot(lp.c, claim.x)[0] + lp.offset if isinstance(claim, Vertex) else math.inf
        return abs(objective - interior.objective) <= allowed

    try:
        point = PointStart(interior.x, interior.y, interior.z)
        finish = Finish(_crossed(judge.model, point, budget, 1.0, context))
        hear_simplex(filter(agrees, finish.claims()), finish, findings, context)
        if findings.verdict is not None and findings.verdict.basis is not None:
            return findings.verdict, finish
        cause = finish.cause()
    except TimeLimit:
        cause = "the time limit was reached"
    except KeyboardInterrupt:
        cause = "it was interrupted by Ctrl-C"
    except MemoryError as error:
        cause = str(error)
    context.progress.lap("crossover")
    return replace(interior, message=interior.message + f" Crossover gave no basis: {cause}."), None


def cold_work(model: Minimisation, crossover: Finish | None, context: Context) -> float:
    """As the simplex method counts it; 0 if there was no iteration."""
    if not context.progress.work:
        return 0.0
    work = _shared(_interior_work(model, context), context)
    return work + (crossover.simplex.tableau.work if crossover else 0.0)


def _pivot_from(start: Start, budget: float, findings: Findings, context: Context) -> Finish:
    model, limit = findings.judge.model, context.options.iteration_limit
    if isinstance(start, BasisStart):
        simplex = start.simplex(model, context.team)
        simplex.limit(budget, limit if limit is None else limit - context.progress.pivots)
    else:
        simplex = _crossed(model, start, budget, _STALE_TRUST, context)
    finish = Finish(simplex)
    try:
        sharp = (claim for claim in finish.claims() if _is_sharp(claim, model))
        hear_simplex(sharp, finish, findings, context)
    except (TimeLimit, KeyboardInterrupt):
        findings.keep(finish.point())
        raise
    if findings.verdict is None and finish.ending == Ending.OUT_OF_PIVOTS:
        findings.keep(finish.point())
        raise Stop(Status.ITERATION_LIMIT, f"The limit of {limit} pivots was reached.")
    return finish


def _crossed(
    model: Minimisation, point: PointStart, budget: float, trust: float, context: Context
) -> Simplex:
    simplex, sense = Simplex.unstarted(model, context.team), context.progress.sense
    simplex.limit(budget, context.options.iteration_limit)
    simplex.cross_over(point.x, sense * point.y, sense * point.z, trust)
    context.progress.lap("crossover")
    context.log.note(f"Crossover: {simplex.tableau.pushes} pushes")
    return simplex


def _is_sharp(claim: Claim, model: Minimisation) -> bool:
    """False for a vertex so far out that rounding its x moves its objective."""
    if not isinstance(claim, Vertex):
        return True
    objective, terms = dot(model.c, claim.x)
    return 2 * LAST_BIT * terms <= _SAME_OBJECTIVE * (1 + abs(objective + model.offset))


def _size(model: Minimisation) -> int:
    return model.A.row.size + model.A.rows + model.A.columns


def _interior_work(model: Minimisation, context: Context) -> float:
    around = _LEAST_COLD + _AROUND_PER_ENTRY * _size(model)
    return around + _COLD_PER_ITERATIONS * context.progress.work


def _shared(work: float, context: Context) -> float:
    """What the work of an interior solve is worth to the simplex method, which is serial."""
    return min(work, _UNSHARED) + max(work - _UNSHARED, 0.0) / math.sqrt(context.team.size)
