"""What an expert would try, in order, when the first run gives no verdict."""

import math
from collections.abc import Hashable
from functools import partial

from ...ipm import Recipe
from ...result import Result, Status
from .._context import Context
from ..proof._findings import Findings
from . import _opinions, _other_lps
from ._case import ILL, Case, Remedy, Run
from ._near_miss import solve_near_miss
from ._plain import plainer

_CAREFUL = Recipe(spread=1e3, careful=True, scaling_passes=200, refinements=16)
_WIDE = Recipe(presolve=False, careful=True, box=1e3, regularisation=1e-11, refinements=16)


def solve_cold(findings: Findings, context: Context) -> Result:
    case, judge = Case(findings, context, REMEDIES), findings.judge
    case.solve(context.first_run)
    findings.settle_for_doubted()
    findings.settle_for_stored()
    if (plain := plainer(case, judge)) is not None:
        findings.restart(judge)  # Its vertex and its bound were the other optimum's.
        return plain
    cause = ILL if ILL in case.causes else case.causes[0]
    return findings.verdict or findings.best_point(
        Status.STALLED, f"Nothing could be proved: {cause}."
    )


def _nearly_feasible(findings: Findings) -> bool:
    return findings.is_barely_infeasible and not findings.judge.moved


def _doubt(findings: Findings) -> Hashable:
    return findings.is_open and findings.doubted is not None and findings.doubts


def _unexplained(findings: Findings) -> bool:
    wary = findings.is_open and not findings.judge.only_verifies and findings.truth is None
    return wary and (findings.doubted is not None or findings.ray is None)


def _nearness(findings: Findings) -> Hashable:
    """Once for each best point. Its worst error may be that of a small hard part, and say nothing
    of how nearly the rest is solved. A QP's pivots cost more than all further runs."""
    is_due = findings.judge.model.P is None and _no_ray(findings) and not findings.doubts
    return is_due and (findings.best_error,)


def _no_ray(findings: Findings) -> bool:
    return findings.is_open and findings.ray is None


def _new_best(findings: Findings) -> Hashable:
    return findings.is_open and (findings.best_error, findings.reserve is None)


def _ray_without_point(findings: Findings) -> bool:
    lacks_point = findings.feasible is None or findings.has_rough_point
    return findings.is_open and findings.ray is not None and lacks_point


def _no_point(findings: Findings) -> bool:
    return findings.is_open and findings.feasible is None


def _point_without_bound(findings: Findings) -> bool:
    return _no_ray(findings) and findings.feasible is not None and findings.bound == -math.inf


def _open(findings: Findings) -> bool:
    return findings.is_open and findings.truth is None


def _again(manner: str, recipe: Recipe, case: Case) -> None:
    case.run(f"solving again {manner}", Run(case.findings.judge.model, recipe))


_CAREFULLY = "from a larger start, with more scaling and refinement and the stablest ordering"
_WIDELY = "without presolve, in wider boxes, with more regularisation"

REMEDIES = (
    Remedy("near miss", _nearly_feasible, solve_near_miss),
    Remedy("feasibility", _ray_without_point, _other_lps.drop_objective),
    Remedy("stretch", _unexplained, _opinions.solve_stretched),
    Remedy("second opinion", _doubt, _opinions.second_opinion),
    Remedy("start", _no_ray, _opinions.resume_start),
    Remedy("pivot", _nearness, _opinions.pivot),
    Remedy("milder costs", _no_ray, _other_lps.cap_costs),
    Remedy("moved origin", _no_ray, _other_lps.move_origin),
    Remedy("promise", _new_best, lambda case: case.findings.settle_for_promise()),
    Remedy("least violation", _no_point, _other_lps.minimise_violation),
    Remedy("ray", _point_without_bound, _other_lps.seek_ray),
    Remedy("careful run", _no_ray, partial(_again, _CAREFULLY, _CAREFUL)),
    Remedy("wide run", _no_ray, partial(_again, _WIDELY, _WIDE)),
    Remedy("last pivots", _open, _opinions.last_resort),
)
