"""Algorithm 4.1 of the paper: θ and μ move by the factor 1 − σ, and one Newton step follows."""

from collections.abc import Iterator

from ...linalg import AugmentedSystem
from .._form import Form
from .._point import Point
from ..recipe import Recipe
from ._embedding import Embedded
from .path import Path


def short_step(
    form: Form, system: AugmentedSystem, recipe: Recipe, tolerance: float
) -> Iterator[Point]:
    path = Path(form, system, recipe)
    point, sigma = path.point, path.sigma
    while True:
        yield point
        path.prepare()
        if path.test():  # bᵀy ≤ θc = cᵀx + nμ
            reduce_by_sigma(point, sigma)
        else:
            path.stop_if_feasible()
            point.mu /= 1 - sigma
        path.newton_step()


def reduce_by_sigma(point: Embedded, sigma: float) -> None:
    point.theta = (1 - sigma) * point.theta + sigma * point.x_n
    point.mu *= 1 - sigma
    point.x_cap = point.theta - point.x_n
