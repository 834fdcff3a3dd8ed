"""What an expert would try, in order, when the first run gives no verdict."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation
from ...ipm import Recipe
from .._claims import Bound, Claim, Farkas, Ray, Solution
from .._progress import Progress
from ..proof._judge import Judge
from ._variants import directions, elastic, milder_costs, moved_origin, slips_of_size

_FAR_OUT = 1e4
_ORIGIN_BITS = 20
_RECIPES = {
    "": Recipe(),
    " from a larger start, with more scaling and refinement and the stablest ordering": Recipe(
        spread=1e3, careful=True, scaling_passes=200, refinements=16
    ),
    " without presolve, in wider boxes, with more regularisation": Recipe(
        presolve=False, careful=True, box=1e3, regularisation=1e-11, refinements=16
    ),
    " without presolve or scaling": Recipe(
        presolve=False, scaling_passes=0, spread=1e6, refinements=16
    ),
}


def _as_it_is(claim: Claim) -> Iterator[Claim]:
    yield claim


def _has_ray(judge: Judge) -> bool:
    return judge.ray is not None


def _has_point(judge: Judge) -> bool:
    return judge.feasible is not None


class Remedy(NamedTuple):
    """A model to run, how to read its claims as claims on the user's LP, and when to leave it."""

    action: str
    model: Minimisation
    recipe: Recipe
    translate: Callable[[Claim], Iterator[Claim]] = _as_it_is
    is_spent: Callable[[Judge], bool] = _has_ray
    auxiliary: bool = False  # its objective is not the user's


def remedies(judge: Judge, progress: Progress) -> Iterator[Remedy]:
    """The first run, then each remedy that what is known by then leaves open."""
    model = judge.model
    for manner, recipe in _RECIPES.items():
        if judge.ray is None:
            yield Remedy(f"solving again{manner}", model, recipe)
        if judge.ray is None and (milder := milder_costs(model.c)) is not None:
            action = f"solving with the largest costs capped{manner}"
            yield Remedy(action, model._replace(c=milder), recipe, auxiliary=True)
        if judge.ray is None and judge.best and np.abs(judge.best[0].x).max(initial=0) > _FAR_OUT:
            action = f"solving with the origin moved to the best point{manner}"
            yield _recentred(action, model, recipe, judge.best[0].x)
        judge.settle_for_promise()
        if judge.ray is not None:
            yield _feasibility(f"solving the feasibility problem{manner}", model, recipe)
        if judge.feasible is None:
            yield _least_violation(f"minimising the rows' violations{manner}", model, recipe)
        elif judge.ray is None and progress.bound == -np.inf and model.c.any():
            yield _steepest_ray(f"searching for a ray{manner}", model, recipe)
        judge.settle_for_promise()


def _recentred(action: str, model: Minimisation, recipe: Recipe, x: Vector) -> Remedy:
    """Near the origin, floating point resolves the small distances that decide the answer."""
    # A round origin moves round data exactly.
    mantissa, exponent = np.frexp(np.where(np.abs(x) > _FAR_OUT, x, 0.0))
    origin = np.ldexp(np.round(np.ldexp(mantissa, _ORIGIN_BITS)), exponent - _ORIGIN_BITS)

    def translate(claim: Claim) -> Iterator[Claim]:
        yield claim._replace(x=claim.x + origin) if isinstance(claim, Solution | Bound) else claim

    return Remedy(action, moved_origin(model, origin), recipe, translate)


def _feasibility(action: str, model: Minimisation, recipe: Recipe) -> Remedy:
    """With no objective, only the residual is left to minimise, as in the paper's (P₁)."""

    def translate(claim: Claim) -> Iterator[Claim]:
        if isinstance(claim, Solution):
            claim = Solution(claim.x, np.zeros_like(claim.y), False)
        yield claim

    aimless = model._replace(c=np.zeros_like(model.c), offset=0.0)
    return Remedy(action, aimless, recipe, translate, _has_point, auxiliary=True)


def _least_violation(action: str, model: Minimisation, recipe: Recipe) -> Remedy:
    """Give each finite side of a row its own costly slack. The duals are then a Farkas vector."""
    size = np.zeros(model.A.rows)
    np.maximum.at(size, model.A.row, np.abs(model.A.value))
    size[size == 0] = 1
    slips = slips_of_size(model.row_lower, model.row_upper, (size, size))

    def translate(claim: Claim) -> Iterator[Claim]:
        if isinstance(claim, Solution):
            yield Farkas(claim.y)
            yield Solution(claim.x[: model.A.columns], np.zeros_like(claim.y), False)

    return Remedy(action, elastic(model, slips), recipe, translate, _has_point, auxiliary=True)


def _steepest_ray(action: str, model: Minimisation, recipe: Recipe) -> Remedy:
    """Minimise cᵀd over the directions in the unit box that leave no finite side."""

    def translate(claim: Claim) -> Iterator[Claim]:
        if isinstance(claim, Solution):
            yield Ray(claim.x)

    return Remedy(action, directions(model, 1.0), recipe, translate, auxiliary=True)
