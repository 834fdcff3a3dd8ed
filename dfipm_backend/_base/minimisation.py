"""The LP as the pipeline passes it along: a minimisation, in plain arrays."""

from typing import NamedTuple

import numpy as np

from .arrays import Matrix, Vector


class Minimisation(NamedTuple):
    """min cᵀx + offset, row_lower ≤ Ax ≤ row_upper, col_lower ≤ x ≤ col_upper.

    A missing side is ±inf, and no sides cross. The arrays are contiguous and may be read-only.
    """

    c: Vector
    A: Matrix
    row_lower: Vector
    row_upper: Vector
    col_lower: Vector
    col_upper: Vector
    offset: float

    def sides(self) -> tuple[Vector, Vector]:
        """The lower and the upper ones: of the rows, then of the columns."""
        lower, upper = (self.row_lower, self.col_lower), (self.row_upper, self.col_upper)
        return np.concatenate(lower), np.concatenate(upper)
