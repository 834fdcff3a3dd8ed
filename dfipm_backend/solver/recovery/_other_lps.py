"""Remedies that run the algorithm on another LP, whose answer says something of this one."""

from collections.abc import Iterator

import numpy as np

from ..._base.numerics._sizes import line_sizes
from ...ipm import Recipe
from .._claims import Bound, Claim, Farkas, Ray, Solution
from .._variants import directions, elastic, milder_costs, moved_origin, slips_of_size
from ..proof._findings import Findings
from ..proof.allowance._implied import implied_bounds
from ._case import Case, Run

_FAR_OUT = 1e4
_ORIGIN_BITS = 20
_PLAIN = Recipe()


def cap_costs(case: Case) -> None:
    model = case.findings.judge.model
    if (milder := milder_costs(model.c)) is not None:
        run = Run(model._replace(c=milder), auxiliary=True)
        case.run("solving with the largest costs capped", run)


def move_origin(case: Case) -> None:
    """Near the origin, floating point resolves the small distances that decide the answer."""
    x = case.findings.best_point().x
    # A round origin moves round data exactly.
    mantissa, exponent = np.frexp(np.where(np.abs(x) > _FAR_OUT, x, 0.0))
    origin = np.ldexp(np.round(np.ldexp(mantissa, _ORIGIN_BITS)), exponent - _ORIGIN_BITS)

    def translate(claim: Claim) -> Iterator[Claim]:
        yield claim._replace(x=claim.x + origin) if isinstance(claim, Solution | Bound) else claim

    if origin.any():
        run = Run(moved_origin(case.findings.judge.model, origin), translate=translate)
        case.run("solving with the origin moved to the best point", run)


def drop_objective(case: Case) -> None:
    """With no objective, only the residual is left to minimise, as in the paper's (P₁)."""
    model = case.findings.judge.model

    def translate(claim: Claim) -> Iterator[Claim]:
        if isinstance(claim, Solution):
            claim = Solution(claim.x, np.zeros_like(claim.y), False)
        yield claim

    run = Run(model.aimless(), _PLAIN, translate, _has_point, auxiliary=True)
    case.run("solving the feasibility problem", run)
    if case.findings.is_open and case.findings.feasible is None:
        # With no costs, presolve's chains of eliminations can leave a point too far out to check.
        if model.whole.parts == 1:  # Rows that fix a column are still met exactly.
            lower, upper = implied_bounds(model)
            run = run._replace(model=run.model._replace(col_lower=lower, col_upper=upper))
        case.run("solving it without presolve", run._replace(recipe=Recipe(presolve=False)))


def minimise_violation(case: Case) -> None:
    """Give each finite side of a row its own costly slack. The duals are then a Farkas vector."""
    model = case.findings.judge.model
    size = line_sizes(model.A)[0]
    size[size == 0] = 1
    size[model.whole.ghost_rows] = 0
    slips = slips_of_size(model.row_lower, model.row_upper, (size, size))

    def translate(claim: Claim) -> Iterator[Claim]:
        if isinstance(claim, Solution):
            yield Farkas(claim.y)
            yield Solution(claim.x[: model.A.columns], np.zeros_like(claim.y), False)

    run = Run(elastic(model, slips), _PLAIN, translate, _has_point, auxiliary=True)
    case.run("minimising the rows' violations", run)


def seek_ray(case: Case) -> None:
    """Minimise cᵀd over the directions in the unit box that leave no finite side."""
    model = case.findings.judge.model

    def translate(claim: Claim) -> Iterator[Claim]:
        if isinstance(claim, Solution):
            yield Ray(claim.x)

    if model.whole.anywhere(model.c.any()):
        case.run(
            "searching for a ray", Run(directions(model, 1.0), _PLAIN, translate, auxiliary=True)
        )


def _has_point(findings: Findings) -> bool:
    return findings.feasible is not None and not findings.has_rough_point
