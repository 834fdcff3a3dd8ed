"""The LP or QP as the pipeline passes it along: a minimisation, in plain arrays."""

from typing import NamedTuple

import numpy as np

from .arrays import Mask, Matrix, Vector, is_whole
from .numerics._products import quadratic, transposed_times
from .whole import ALONE, Whole


class Minimisation(NamedTuple):
    """min ½xᵀPx + cᵀx + offset, row_lower ≤ Ax ≤ row_upper, col_lower ≤ x ≤ col_upper.

    A missing side is ±inf, and no sides cross. The arrays are contiguous and may be read-only.
    """

    c: Vector
    A: Matrix
    row_lower: Vector
    row_upper: Vector
    col_lower: Vector
    col_upper: Vector
    offset: float
    P: Matrix | None = None  # whole, convex and not empty; None in an LP
    whole: Whole = ALONE

    def whole_rows(self, columns: Mask) -> Mask:
        """Those whose sides and entries are whole numbers, and that meet only these columns."""
        A, is_plain = self.A, is_whole(self.A.value) & columns.repeat(np.diff(self.A.start))
        has_whole_sides = is_whole(self.row_lower) & is_whole(self.row_upper)
        return np.logical_and(has_whole_sides, np.bincount(A.row, ~is_plain, A.rows) == 0)

    def sides(self) -> tuple[Vector, Vector]:
        """The lower and the upper ones: of the rows, then of the columns."""
        lower, upper = (self.row_lower, self.col_lower), (self.row_upper, self.col_upper)
        return np.concatenate(lower), np.concatenate(upper)

    def counts(self) -> tuple[int, int, int]:
        """The rows, columns and entries of the whole LP."""
        (m, n, _, row, _), whole = self.A, self.whole
        m, n, entries = map(
            int, whole.total(m - whole.ghost_rows.size, n - whole.ghost_columns.size, row.size)
        )
        return m, n, entries

    def objective(self, x: Vector) -> float:
        if self.P is None:
            return self.whole.dot(self.c, x)[0] + self.offset
        return quadratic(self.P, self.c, self.offset, x)[0]

    def prices(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """Aᵀy − Px, which z leaves of c, and the sizes of its terms."""
        priced, terms = self.whole.transposed_times(self.A, y)
        if self.P is None:
            return priced, terms
        bend, sizes = transposed_times(self.P, x)
        return priced - bend, terms + sizes

    def aimless(self) -> "Minimisation":
        """The LP of the same rows and bounds, with no objective."""
        return self._replace(c=np.zeros_like(self.c), offset=0.0, P=None)
