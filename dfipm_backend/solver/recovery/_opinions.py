"""Remedies that conditioning does not mislead: a vertex, its refinement, and a stretched LP."""

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Mask, Matrix, Vector
from ..._base.minimisation import Minimisation
from ...problem import LinearProgram
from ...quadratic import with_hessian
from ...result import Result
from ...simplex import Ending, Truth
from .._claims import Ray, Solution
from .._finish import Finish
from .._hearing import hear, hear_refinement, hear_simplex
from .._variants import directions, part_of
from ..proof._findings import Doubted
from ..proof._levels import Doubt
from ._case import Case
from ._conditions import Conditions, least_work
from ._stretch import stretched

# Times the first run's work, and at least, in nanoseconds:
_TOKEN = 0.25, 3e7
_BRIEF = 0.25, 3e8
_SHORT = 1.0, 5e8
_MODEST = 2.0, 1.5e9
_AMPLE = 10.0, 1e10
_CHANCE = 1e-2  # of the largest entry of a ray
_TANGENTS = 6  # LPs that may be solved for the optimum of a QP


def second_opinion(case: Case) -> None:
    findings = case.findings
    assert findings.doubted is not None
    first, result = findings.doubted, findings.doubted.measured.result
    if result.ray is not None and first.is_frail and findings.judge.model.P is not None:
        # Of many entries some are small by chance. The ray of a chain could not do without them.
        size = np.abs(result.ray)
        hear(Ray(result.ray * (size > _CHANCE * size.max())), findings, case.context)
        if not findings.is_open:
            return
    case.announce("refining the answer from a vertex")
    if (
        result.farkas is not None
        and (y := _exact_farkas(case, result.farkas, result.x)) is not None
    ):
        hear(Truth(None, y), findings, case.context)
        return
    if result.ray is not None and (ray := _sound_ray(case, result.ray, first.is_frail)) is not None:
        # Only its point is left, and that needs no objective.
        if (point := _truth_of(case, findings.judge.model.aimless(), result.x, _AMPLE)) is not None:
            hear(point if point.x is None else Truth(point.x, None, ray), findings, case.context)
            return
    elif (effort := _effort(case, first)) is not None:
        _go_on_from(case, result, effort)
    if findings.is_open and findings.truth is None:
        findings.settle_for_doubted()
        findings.fall_back_on(first)
    findings.drop_doubt()


def resume_start(case: Case) -> None:
    """It was given up for a cold solve that has turned out to be no cheaper."""
    if (start := case.context.start) is not None:
        case.announce("trying the start again, with more work")
        simplex = start.simplex(case.findings.judge.model, case.context.team)
        simplex.limit(_work(case, _MODEST))
        _follow(case, Finish(simplex))


def pivot(case: Case) -> None:
    """Often only a small part has stopped the run, and the rest is nearly solved."""
    case.announce("going on from the best point by the simplex method")
    _go_on_from(case, case.findings.best_point(), _MODEST)


def last_resort(case: Case) -> None:
    case.announce("finishing by the simplex method and refinement, however far that is")
    _go_on_from(case, case.findings.best_point(), _AMPLE)


def solve_stretched(case: Case) -> None:
    """Refinement would take a pivot in many digits for each reading of a long fit."""
    findings, context = case.findings, case.context
    model = findings.judge.model
    if (A := stretched(model, context.team.watch)) is None:
        return
    action = "taking the common part out of nearly dependent rows or columns"
    if (verdict := case.solve_other(action, _with_matrix(model, A))) is not None:
        hear(_as_truth(verdict, *model.A[:2]), findings, context)
        findings.drop_truth()


def _effort(case: Case, doubted: Doubted) -> tuple[float, float] | None:
    """None if a try would be in vain."""
    judge, (measured, doubt, _) = case.findings.judge, doubted
    # Duals that are absurd are told. A large LP with them seldom has a basis that doubles can hold.
    effort = _BRIEF if judge.has_absurd_duals(measured) else _AMPLE
    if judge.model.P is None or doubt == Doubt.UNSOUND:
        return effort
    # The LP of a QP's conditions is far dearer than the QP.
    if not judge.shows_no_dependence(measured):
        return min(effort, _MODEST)
    return _TOKEN if least_work(judge.model) < _work(case, _TOKEN) else None


def _work(case: Case, effort: tuple[float, float]) -> float:
    return min(max(effort[0] * case.first_work, effort[1]), case.context.progress.budget)


def _finish(
    case: Case, model: Minimisation, x: Vector, y: Vector, effort: tuple[float, float]
) -> Finish:
    finish = Finish.from_point(model, x, y, case.context.team, _work(case, effort))
    case.context.progress.lap("crossover")
    return finish


def _go_on_from(case: Case, point: Result, effort: tuple[float, float]) -> None:
    judge = case.findings.judge
    if judge.model.P is None:
        _follow(case, _finish(case, judge.model, point.x, judge.sense * point.y, effort))
    else:
        _solve_conditions(case, point, effort)


def _follow(case: Case, finish: Finish) -> None:
    findings, context, doubts = case.findings, case.context, case.findings.doubts
    hear_simplex(finish.claims(), finish, findings, context)
    if findings.is_open and findings.truth is None and finish.ending != Ending.OUT_OF_WORK:
        if findings.doubts > doubts and findings.doubted and findings.doubted.doubt < Doubt.UNSOUND:
            # A vertex that is right to round-off seldom hides anything that takes long to find.
            tableau = finish.simplex.tableau
            finish.simplex.limit(min(tableau.work + _work(case, _MODEST), tableau.work_limit))
        hear_refinement(finish, findings, context)
    context.progress.spend(finish.simplex.tableau.work)


def _solve_conditions(case: Case, point: Result, effort: tuple[float, float]) -> None:
    findings, judge = case.findings, case.findings.judge
    conditions = Conditions(judge.model, point.x, judge.sense * point.y)
    for _ in range(_TANGENTS):
        found = _truth_of(case, conditions.lp(), conditions.start, effort)
        if found is None or found.x is None:
            break
        if (truth := conditions.optimum(found.x)) is not None:
            hear(truth, findings, case.context)
            return
    _seek_certificate(case, point, effort)


def _seek_certificate(case: Case, point: Result, effort: tuple[float, float]) -> None:
    """Whether a QP has an optimum at all is a matter of two LPs."""
    findings, model = case.findings, case.findings.judge.model
    if (found := _truth_of(case, model.aimless(), point.x, effort)) is None:
        return
    if found.x is None:
        hear(found, findings, case.context)
        return
    findings.keep(Solution(found.x, np.zeros(model.A.rows), False))
    cone = _truth_of(case, directions(model), np.zeros(model.A.columns), effort)
    if cone is not None and cone.ray is not None:
        hear(Truth(found.x, None, cone.ray), findings, case.context)


def _exact_farkas(case: Case, y: Vector, x: Vector) -> Vector | None:
    """It needs only its own rows."""
    model, rows = case.findings.judge.model.aimless(), y != 0
    found = _truth_of(case, part_of(model, rows, np.ones(model.A.columns, bool)), x)
    if found is None or found.x is not None or found.y is None:
        return None
    return _spread(found.y, rows)


def _sound_ray(case: Case, ray: Vector, is_frail: bool) -> Vector | None:
    """This one if it shows no sign, or else an exact one among its columns."""
    judge, columns = case.findings.judge, ray != 0
    if not (is_frail or judge.ray_doubt(ray)):
        return ray
    cone = directions(judge.model)
    cone = part_of(cone, np.ones(cone.A.rows, bool), columns)
    found = _truth_of(case, cone, np.zeros(cone.A.columns))
    return None if found is None or found.ray is None else _spread(found.ray, columns)


def _truth_of(
    case: Case, model: Minimisation, x: Vector, effort: tuple[float, float] = _SHORT
) -> Truth | None:
    simplex = _finish(case, model, x, np.zeros(model.A.rows), effort).simplex
    simplex.optimise()
    truth = simplex.refine()
    case.context.progress.spend(simplex.tableau.work)
    case.context.progress.lap("simplex")
    return truth


def _spread(values: Vector, places: Mask) -> Vector:
    whole = np.zeros(places.size)
    whole[places] = values
    return whole


def _with_matrix(model: Minimisation, A: sp.csc_array) -> LinearProgram:
    """Further rows are equal to zero, and further columns are free and cost nothing."""
    rows, columns = (0, A.shape[0] - model.A.rows), (0, A.shape[1] - model.A.columns)
    lp = LinearProgram(
        np.pad(model.c, columns),
        A,
        np.pad(model.row_lower, rows),
        np.pad(model.row_upper, rows),
        np.pad(model.col_lower, columns, constant_values=-np.inf),
        np.pad(model.col_upper, columns, constant_values=np.inf),
        model.offset,
    )
    if (P := model.P) is None:
        return lp
    start = np.pad(P.start, columns, "edge")
    return with_hessian(lp, Matrix(lp.c.size, lp.c.size, start, P.row, P.value))


def _as_truth(result: Result, m: int, n: int) -> Truth:
    if result.farkas is not None:
        return Truth(None, result.farkas[:m])
    if result.ray is not None:
        return Truth(result.x[:n], None, result.ray[:n])
    return Truth(result.x[:n], result.y[:m], None, result.objective)
