"""The updatable LU, for callers in Python."""

from ..._base.threads._team cimport Team
from ._lines cimport Packed, Sparse, packed_line
from ._lu cimport LU

import numpy as np


cdef class SparseLU:
    """The LU of a basis B drawn from the columns of A, which may have any shape and rank.

    B is square. It holds `rank` independent columns of A, those with a pivot above `least_pivot`,
    and negated unit columns for the rows that they miss. Column k of B is column `columns[k]` of A,
    or −eᵢ where that is −1 − i. If A is square and regular, B is A. The team's watch can stop it.
    """

    cdef LU lu
    cdef Team team
    cdef Packed packed
    cdef object arrays
    cdef int width
    cdef int[::1] chosen
    cdef double least_pivot

    def __init__(self, A, Team team not None, double least_pivot=0.0):
        units = np.arange(A.rows + 1, dtype=np.int32)  # They follow A's columns, with one to spare.
        cdef int[::1] start = np.append(A.start, A.row.size + 1 + units)
        cdef int[::1] row = np.append(A.row, units)
        cdef double[::1] value = np.append(A.value, np.full(units.size, -1.0))
        self.arrays, self.packed = (start, row, value), Packed(&start[0], &row[0], &value[0])
        self.lu, self.team, self.least_pivot = LU(A.rows, 0.0), team, least_pivot
        self.width = A.columns
        self.chosen = np.arange(max(A.rows, A.columns) + 1, dtype=np.int32)
        self.factor(A.columns)

    cdef factor(self, int count):
        cdef int k
        with nogil:
            for k in range(count):
                if self.chosen[k] < 0:
                    self.chosen[k] = self.width - 1 - self.chosen[k]
            self.lu.factor(&self.packed, &self.chosen[0], count, self.least_pivot, self.team)
            for k in range(self.lu.rows):
                if self.chosen[k] >= self.width:
                    self.chosen[k] = self.width - 1 - self.chosen[k]

    @property
    def rank(self):
        return int(np.count_nonzero(self.columns >= 0))

    @property
    def columns(self):
        return np.array(self.chosen[: self.lu.rows])

    @property
    def updates(self):
        """Since the last factorisation."""
        return self.lu.updates

    def solve(self, b, bint transposed=False):
        """B⁻¹b or B⁻ᵀb, for a vector or for each column of a matrix."""
        b = np.asarray(b, np.float64)
        if b.ndim not in (1, 2) or len(b) != self.lu.rows:
            raise ValueError(f"b has shape {b.shape}, but the matrix has {self.lu.rows} rows")
        if not np.isfinite(b).all():
            raise ValueError("b must be finite")
        x = np.zeros_like(b)
        for k in np.ndindex(b.shape[1:]):
            self.team.watch.check()
            index, value = self.solve_one(b[(slice(None), *k)], transposed)
            x[(index, *k)] = value
        return x

    cdef solve_one(self, b, bint transposed):
        nonzero = np.flatnonzero(b)
        cdef int[::1] index = np.empty(b.size + 1, np.int32)
        cdef double[::1] value = np.empty(b.size + 1)
        index.base[: nonzero.size], value.base[: nonzero.size] = nonzero, b[nonzero]
        cdef Sparse v = Sparse(nonzero.size, &index[0], &value[0])
        with nogil:
            if transposed:
                self.lu.solve_row(v, &v)
            else:
                self.lu.load(v, 1)
                self.lu.solve_loaded(&v)
        return index.base[: v.count], value.base[: v.count]

    def replace(self, int position, int column):
        """Put a column of A in a position of B."""
        if not (0 <= position < self.lu.rows and 0 <= column < self.width):
            raise IndexError(f"there is no position {position}, or no column {column}")
        self.lu.make_spike(packed_line(&self.packed, column))
        cdef double pivot = self.lu.pivot_of_update(position)
        if not abs(pivot) > self.least_pivot:
            raise ValueError(f"column {column} in position {position} would make B singular")
        self.lu.update(position, pivot)
        self.chosen[position] = column
        if self.lu.is_worn():
            self.factor(self.lu.rows)
