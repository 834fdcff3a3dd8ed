"""The quadratic terms of a file's objective, and the QP that they make of its LP."""

from array import array
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ..problem import LinearProgram
from ..quadratic import QuadraticProgram
from ._messages import FaultAt


class Terms:
    """Pairs of columns, each with a value and the line that gave it."""

    def __init__(self) -> None:
        self.first, self.second = array("i"), array("i")
        self.value, self.line = array("d"), array("q")

    def add(self, first: int, second: int, value: float, line: int) -> None:
        self.first.append(first)
        self.second.append(second)
        self.value.append(value)
        self.line.append(line)

    def joined_to(self, lp: LinearProgram, shares: float | np.ndarray) -> LinearProgram:
        """The QP, or `lp` itself if P is zero.

        A term on the diagonal adds its value to P. Any other adds its share of it to each side.
        """
        first, second, n = np.asarray(self.first), np.asarray(self.second), lp.c.size
        values = np.asarray(self.value) * np.where(first == second, 0.5, shares)
        below = sp.csc_array(
            (values, (np.maximum(first, second), np.minimum(first, second))), (n, n)
        )
        P = below + below.T
        if not P.count_nonzero():
            return lp
        sides = lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper
        names = lp.row_names, lp.col_names
        try:
            return QuadraticProgram(P, lp.c, lp.A, *sides, lp.offset, lp.maximize, *names)
        except ValueError as error:
            raise FaultAt(self.line[0], str(error)) from None


def triangle(lp: LinearProgram) -> Iterator[tuple[int, int, float]]:
    """The entries of P that a file lists, with the first index no larger than the second."""
    if isinstance(lp, QuadraticProgram):
        start = lp.P.indptr.tolist()
        for j in range(lp.c.size):
            span = slice(start[j], start[j + 1])
            entries = zip(lp.P.indices[span].tolist(), lp.P.data[span].tolist(), strict=True)
            yield from ((j, i, value) for i, value in entries if i >= j)
