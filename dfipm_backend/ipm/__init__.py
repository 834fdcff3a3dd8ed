"""The interior-point algorithms, on the scaled and boxed form of an LP.

An algorithm is a generator. It yields its evaluated start, then the same Point after each
iteration, and never decides that it has finished: its caller does. It says on the Point when y is
worth offering as a proof of infeasibility, and when a polish is. It raises Stall when it is lost.
"""

from collections.abc import Callable, Iterator

from ..linalg import AugmentedSystem
from ._form import Form
from ._nudge import nudge
from ._point import Point
from ._polish import polish
from .long_step import long_step
from .paper.predictor_corrector import predictor_corrector
from .paper.short_step import short_step
from .recipe import Recipe, Stall

ALGORITHMS: dict[str, Callable[[Form, AugmentedSystem, Recipe, float], Iterator[Point]]] = {
    "long-step": long_step,
    "predictor-corrector": predictor_corrector,
    "short-step": short_step,
}

__all__ = ["ALGORITHMS", "Form", "Point", "Recipe", "Stall", "nudge", "polish"]
