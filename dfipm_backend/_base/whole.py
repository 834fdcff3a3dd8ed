"""How a model reaches the rest of its LP, when that is spread over several processes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Indices, Mask, Matrix, Offsets, Vector
from .numerics import _products


class Whole:
    """This one is for a model that is all of its LP. `cluster/part/` has the other kind.

    A line of the border has entries in several parts. One part owns it, and in the others it is a
    ghost, which has no cost and zero for a finite side of a row. Each entry lies in one part, on a
    line that this part owns. A ghost has its owner's x or y, but its products are zero.
    """

    parts = 1
    border_rows: Indices | Offsets = np.empty(0, np.int32)
    border_columns = ghost_rows = ghost_columns = border_rows
    system: Callable[..., Any] | None = None  # makes the augmented system of a part

    def times(self, A: Matrix, x: Vector) -> tuple[Vector, Vector]:
        return _products.times(A, x)

    def transposed_times(self, A: Matrix, y: Vector) -> tuple[Vector, Vector]:
        return _products.transposed_times(A, y)

    def dot(self, a: Vector, b: Vector) -> tuple[float, ...]:
        """One of the two must be zero at the ghosts."""
        return self.total(*_products.dot(a, b))

    def total(self, *values: float) -> tuple[float, ...]:
        return values

    def largest(self, *values: float) -> tuple[float, ...]:
        return values

    def anywhere(self, condition: Any) -> bool:
        return bool(self.largest(float(condition))[0])

    def share_rows(self, values: Vector) -> None:
        """Give each ghost its owner's value."""

    def share_columns(self, values: Vector) -> None:
        """Give each ghost its owner's value."""

    def across(
        self,
        judge: Callable[[Matrix, Vector, Vector], int],
        A: Matrix,
        tight: Mask,
        rows: Mask | None,
        figures: tuple[Vector, Vector],
    ) -> int:
        """What `judge` says of the tight rows, or of the tight columns as far as they lie in
        `rows`, that could be parallel across parts. It gets them as rows, with their figures."""
        return 0

    def transposed(self) -> "Whole":
        return self

    def among(self, rows: Mask, columns: Mask) -> "Whole":
        """For the matrix of these lines. A ghost must be there if its owner is."""
        return self


ALONE = Whole()
