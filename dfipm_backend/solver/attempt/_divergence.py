"""Watches y and x grow, and says when they are worth offering as certificates."""

from ..._base.arrays import Vector
from ...ipm import Point

_RAY_GROWTH = 1e3  # The change in x is offered as a ray once x has grown by this.
_RETRY_GROWTH = 100.0  # After a refusal, x must grow by this again.


class Divergence:
    def __init__(self) -> None:
        self._wait, self._next_wait = 0, 1
        self._origin: Vector | float = 0.0
        self._size = 0.0
        self._objective = 0.0

    def offers_farkas(self, point: Point) -> bool:
        """Cleaning a vector is dear, so each refusal doubles the wait for the next offer."""
        self._wait -= 1
        if self._wait > 0 or not point.suggests_farkas:
            return False
        self._wait = self._next_wait
        self._next_wait *= 2
        return True

    def suggested_ray(self, point: Point) -> Vector | None:
        if point.largest_x < self._size:
            return None
        if not self._size:  # The first x is too small to be worth its memory as an origin.
            self._size, self._objective = _RAY_GROWTH * (1 + point.largest_x), point.objective
            return None
        if not point.objective < self._objective:  # as after a leap to a larger start
            return None
        change = point.x - self._origin
        self._origin, self._objective = point.snapshot()[0], point.objective
        self._size = _RETRY_GROWTH * (1 + point.largest_x)
        return change
