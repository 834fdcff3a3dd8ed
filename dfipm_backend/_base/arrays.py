"""The array types that cross module boundaries."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from .numerics._array_checks import transposed

Vector = NDArray[np.float64]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]
Mask = NDArray[np.bool_]


def is_whole(values: Vector) -> Mask:
    """Infinities are."""
    return np.equal(values, np.round(values))


def largest_by(line: Indices | Offsets, values: Vector, lines: int) -> Vector:
    """The largest of each line's values, or zero."""
    largest = np.zeros(lines)
    np.maximum.at(largest, line, values)
    return largest


class Matrix(NamedTuple):
    """Compressed sparse columns with no duplicates. Far cheaper to make than SciPy's class."""

    rows: int
    columns: int
    start: Indices
    row: Indices
    value: Vector

    @classmethod
    def of(cls, A: Any) -> Self:
        """From anything that SciPy takes, with no duplicates."""
        A = csc_array(A).sorted_indices()
        m, n = A.shape
        return cls(m, n, A.indptr.astype(np.int32), A.indices.astype(np.int32), A.data)

    def sparse(self) -> csc_array:
        return csc_array((self.value, self.row, self.start), (self.rows, self.columns))

    def transposed(self) -> "Matrix":
        return Matrix(self.columns, self.rows, *transposed(*self[2:], self.columns, self.rows))

    def entry_columns(self) -> NDArray[np.intp]:
        """The column of each entry, as `row` has its row."""
        return np.arange(self.columns).repeat(np.diff(self.start))

    def without(self, entries: Mask) -> "Matrix":
        kept = ~entries
        start = np.concatenate(([0], kept.cumsum()))[self.start].astype(np.int32)
        return self._replace(start=start, row=self.row[kept], value=self.value[kept])
