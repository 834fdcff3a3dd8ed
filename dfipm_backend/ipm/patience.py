"""Decides when a long-step run is lost."""

import math

from ._point import Point
from .recipe import Stall

_MOST_ITERATIONS = 400
_PROGRESS = 0.8  # an error makes progress when it falls to this share of its least value,
_MINOR = 1e-4  # unless it is under this share of the largest error
_GROWTH = 100.0  # x makes progress when it grows by this, on its way to a far side
_NEARLY_SOLVED = 1e-6

# Iterations without progress that end a run:
_PATIENCE = 25
_PATIENCE_WITH_ROUND_OFF = 3
_JAMMED = 10  # in the feasibility branch, as judged by the residual alone


class Patience:
    """Raises Stall when none of the errors falls any more."""

    def __init__(self) -> None:
        self._least = [math.inf] * 3
        self._iterations = self._idle = self._jammed = 0
        self._residual, self._size = math.inf, 0.0

    def observe(self, point: Point) -> None:
        errors = (point.primal_error, point.dual_error, point.gap_error)
        self._iterations += 1
        self._idle += 1
        if point.seeks_feasibility and point.largest_residual > _PROGRESS * self._residual:
            self._jammed += 1
        elif point.largest_residual <= _PROGRESS * self._residual:
            self._jammed, self._residual = 0, point.largest_residual
        if self._jammed == _JAMMED:
            raise Stall("the steps towards feasibility became too short")
        for k, error in enumerate(errors):
            if _MINOR * point.error <= error < _PROGRESS * self._least[k]:
                self._least[k], self._idle = error, 0
        if point.largest_x > _GROWTH * self._size and not point.seeks_feasibility:
            self._size, self._idle = point.largest_x, 0
        waited = self._idle >= _PATIENCE_WITH_ROUND_OFF
        if self._idle >= _PATIENCE or (waited and _is_round_off(point)):
            raise Stall(f"the errors stopped falling at {point.error:.0e}")
        if self._iterations > _MOST_ITERATIONS:
            raise Stall(f"{_MOST_ITERATIONS} iterations did not reach the tolerance")


def _is_round_off(point: Point) -> bool:
    """True if the products are too small to explain the error."""
    products = 2 * point.form.size * point.mu * point.form.objective_scale
    products /= 1 + abs(point.objective)
    if point.error < _NEARLY_SOLVED:
        return products < point.error
    return max(products, point.mu) < _MINOR**2 * point.error
