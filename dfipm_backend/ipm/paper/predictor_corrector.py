"""Algorithm 4.2 of the paper: where the test holds, a predictor step reduces θ and μ.

The printed text then adds λxₙ to θ and to xₙ₊₁. That breaks δ ≤ α, so it is left out.
"""

from collections.abc import Iterator

from ...linalg import AugmentedSystem
from .._form import Form
from .._point import Point
from ..recipe import Recipe
from .path import ALPHA, Path
from .short_step import reduce_by_sigma


def predictor_corrector(
    form: Form, system: AugmentedSystem, recipe: Recipe, tolerance: float
) -> Iterator[Point]:
    path = Path(form, system, recipe)
    point, newton, sigma = path.point, path.newton, path.sigma
    while True:
        yield point
        path.prepare()
        if path.test():  # bᵀy ≤ θc = cᵀx + nμ
            newton.solve(nu=0, gamma=0)
            step = newton.longest_step(2 * ALPHA)
            if step >= sigma:
                newton.move(step)
                point.theta *= 1 - step
                point.mu *= 1 - step
            else:
                reduce_by_sigma(point, sigma)
        else:
            path.stop_if_feasible()
            point.mu /= 1 - sigma
        path.newton_step()
