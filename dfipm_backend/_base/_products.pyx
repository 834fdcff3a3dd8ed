"""Products with the user's matrix, each with the sum of the sizes of its terms."""

from libc.math cimport fabs

import numpy as np


def times(A, const double[::1] x):
    """Ax and |A||x|."""
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    cdef int j, p
    if x.shape[0] != A.columns:
        raise ValueError("x has the wrong length")
    both = np.zeros((2, A.rows))
    cdef double[:, ::1] out = both
    with nogil:
        for j in range(x.shape[0]):
            if x[j] != 0:
                for p in range(start[j], start[j + 1]):
                    out[0, row[p]] += value[p] * x[j]
                    out[1, row[p]] += fabs(value[p] * x[j])
    return both[0], both[1]


def transposed_times(A, const double[::1] y):
    """Aᵀy and |A|ᵀ|y|."""
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    cdef int j, p
    cdef double total, size
    if y.shape[0] != A.rows:
        raise ValueError("y has the wrong length")
    both = np.empty((2, A.columns))
    cdef double[:, ::1] out = both
    with nogil:
        for j in range(out.shape[1]):
            total = size = 0
            for p in range(start[j], start[j + 1]):
                total += value[p] * y[row[p]]
                size += fabs(value[p] * y[row[p]])
            out[0, j], out[1, j] = total, size
    return both[0], both[1]
