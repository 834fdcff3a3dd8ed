"""Parts of a symmetric matrix that is stored whole."""

import numpy as np

from ..arrays import Matrix


def diagonal_of(P):
    cdef const int[::1] start = P.start, row = P.row
    cdef const double[::1] value = P.value
    diagonal = np.zeros(P.columns)
    cdef double[::1] out = diagonal
    cdef int j, p
    with nogil:
        for j in range(out.shape[0]):
            for p in range(start[j], start[j + 1]):
                if row[p] == j:
                    out[j] = value[p]
    return diagonal


def principal(P, const int[::1] chosen):
    """A copy of the chosen rows and columns, in that order and sorted. None if it has no entry."""
    cdef const int[::1] start = P.start, row = P.row
    cdef const double[::1] value = P.value
    cdef int n = chosen.shape[0], k, p, to
    cdef int[::1] place = np.full(P.columns, -1, np.int32)
    starts = np.zeros(n + 2, np.int32)
    cdef int[::1] free = starts
    with nogil:
        for k in range(n):
            place[chosen[k]] = k
        for k in range(n):
            to = free[k + 1]
            for p in range(start[chosen[k]], start[chosen[k] + 1]):
                to += place[row[p]] >= 0
            free[k + 2] = to
    if not free[n + 1]:
        return None
    part = Matrix(n, n, starts[:n + 1], np.empty(free[n + 1], np.int32), np.empty(free[n + 1]))
    cdef int[::1] new_row = part.row
    cdef double[::1] new_value = part.value
    with nogil:
        for k in range(n):  # Each column is written as the row that it equals.
            for p in range(start[chosen[k]], start[chosen[k] + 1]):
                if (to := place[row[p]]) >= 0:
                    new_row[free[to + 1]], new_value[free[to + 1]] = k, value[p]
                    free[to + 1] += 1
    return part
