"""The part of the augmented matrix that never changes, [−H Aᵀ; A 0], read node by node.

There is a node for each column of A, then one for each row. With A by columns and by rows, every
product is a gather, which threads can share without writing to the same place. The diagonal
of H is kept apart.
"""

cimport cython
from libc.limits cimport INT_MAX

import numpy as np

from ..._base.threads._team cimport GRAIN

from ..._base.arrays import Matrix
from ..._base.numerics._symmetric import diagonal_of


cdef Side side_of(matrix) except *:
    cdef const int[::1] start = matrix.start, index = matrix.row
    cdef const double[::1] value = matrix.value
    if index.shape[0] == 0:
        return Side(&start[0], NULL, NULL)
    return Side(&start[0], &index[0], &value[0])


cdef transposed(Side side, int rows, int columns):
    cdef int entries = side.start[columns], i, j, p, q
    starts = np.zeros(rows + 2, np.int32)
    result = Matrix(
        columns, rows, starts[:rows + 1], np.empty(entries, np.int32), np.empty(entries)
    )
    cdef int[::1] free = starts, index = result.row
    cdef double[::1] value = result.value
    with nogil:
        for p in range(entries):
            free[side.index[p] + 2] += 1
        for i in range(rows):
            free[i + 2] += free[i + 1]
        for j in range(columns):
            for p in range(side.start[j], side.start[j + 1]):
                q = free[side.index[p] + 1]
                free[side.index[p] + 1] += 1
                index[q], value[q] = j, side.value[p]
    return result


cdef linked(A, H, int links):
    """The columns of [−H; A], without the diagonal."""
    cdef Side a = side_of(A), h = side_of(H)
    cdef int n = A.columns, used = 0, j, p
    if <double> links + a.start[n] >= INT_MAX:
        raise MemoryError("the matrix has too many entries to factor")
    links += a.start[n]
    lists = Matrix(
        n + A.rows, n, np.zeros(n + 1, np.int32), np.empty(links, np.int32), np.empty(links)
    )
    cdef int[::1] start = lists.start, index = lists.row
    cdef double[::1] value = lists.value
    with nogil:
        for j in range(n):
            for p in range(h.start[j], h.start[j + 1]):
                if h.index[p] != j and h.value[p] != 0:
                    index[used], value[used] = h.index[p], -h.value[p]
                    used += 1
            for p in range(a.start[j], a.start[j + 1]):
                index[used], value[used] = n + a.index[p], a.value[p]
                used += 1
            start[j + 1] = used
    return lists


cdef bint ascends(Side side, int count) noexcept nogil:
    """In every list that is long enough to be searched for dense stretches."""
    cdef int k, p
    cdef bint falls = False
    for k in range(count):
        if side.start[k + 1] - side.start[k] >= RUN:
            for p in range(side.start[k] + 1, side.start[k + 1]):
                falls |= side.index[p] < side.index[p - 1]
    return not falls


@cython.final
cdef class Coupling:
    """`by_rows` is the transpose of A, if the caller has it. H is symmetric, and whole.

    `linked` holds the columns' lists of nodes, if H has more than its `diagonal`.
    """

    def __init__(self, A, by_rows=None, H=None):
        if A.rows + A.columns >= INT_MAX - 1:
            raise MemoryError("the system has more rows and columns than 32-bit indices can number")
        self.A, self.columns, self.size = A, A.columns, A.rows + A.columns
        self.of_columns = side_of(A)
        self.entries = self.of_columns.start[self.columns]
        self.by_rows = by_rows or transposed(self.of_columns, A.rows, A.columns)
        self.of_rows = side_of(self.by_rows)
        self.shift = self.columns
        if H is not None:
            self.diagonal = diagonal_of(H)
            if links := np.count_nonzero(H.value) - np.count_nonzero(self.diagonal):
                self.linked, self.shift = linked(A, H, links), 0
                self.of_columns = side_of(self.linked)
                self.entries += links // 2
        self.ascending = ascends(self.of_columns, A.columns) and ascends(self.of_rows, A.rows)

    cdef int grain(self, int nodes, double entries) noexcept nogil:
        """How many of these nodes, which have these entries in all, are worth a thread's while."""
        return 1 + <int> (2.0 * GRAIN * nodes / (1 + nodes + entries))
