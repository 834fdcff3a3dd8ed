"""Products with the user's matrix, each with the sum of the sizes of its terms.

They are summed in twice the precision (Ogita, Rump and Oishi, 2005), so that a sum which cancels
keeps its digits.
"""

import numpy as np

from .._platform cimport vectorised
from ._lanes cimport pick

cdef enum:
    LANES = 8


def times(A, const double[::1] x):
    """Ax and |A||x|."""
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    if x.shape[0] != A.columns:
        raise ValueError("x has the wrong length")
    both = np.empty((2, A.rows))
    cdef double[:, ::1] out = both, parts = np.zeros((A.rows + 1, 3))
    with nogil:
        sum_rows(start, row, value, x, <Sum *> &parts[0, 0], out)
    return both[0], both[1]


def transposed_times(A, const double[::1] y):
    """Aᵀy and |A|ᵀ|y|."""
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    if y.shape[0] != A.rows:
        raise ValueError("y has the wrong length")
    both = np.empty((2, A.columns))
    cdef double[:, ::1] out = both
    with nogil:
        sum_columns(start, row, value, y, out)
    return both[0], both[1]


def dot(const double[::1] a, const double[::1] b):
    """aᵀb and |a|ᵀ|b|."""
    cdef Sum total = Sum(0, 0, 0)
    if a.shape[0] != b.shape[0]:
        raise ValueError("the vectors differ in length")
    with nogil:
        sum_pairs(a, b, &total)
    return total.high + total.low, total.terms


def quadratic(P, const double[::1] c, double offset, const double[::1] x):
    """½xᵀPx + cᵀx + offset, and the sum of the sizes of the terms of cᵀx and xᵀ(Px)."""
    cdef const int[::1] start = P.start, row = P.row
    cdef const double[::1] value = P.value
    cdef Sum total = Sum(offset, 0, 0)
    if not x.shape[0] == c.shape[0] == P.columns:
        raise ValueError("x has the wrong length")
    with nogil:
        sum_pairs(c, x, &total)
        sum_squares(start, row, value, x, &total)
    return total.high + total.low, total.terms


cdef vectorised sum_squares(const int[::1] start, const int[::1] row, const double[::1] value,
                            const double[::1] x, Sum *total) noexcept nogil:
    cdef int j, p
    cdef Sum column
    for j in range(x.shape[0]):
        if x[j] != 0 and start[j] < start[j + 1]:
            column = Sum(0, 0, 0)
            for p in range(start[j], start[j + 1]):
                add(&column, value[p], x[row[p]])
            add(total, column.high, x[j] / 2)
            add(total, column.low, x[j] / 2)


cdef vectorised sum_rows(const int[::1] start, const int[::1] row, const double[::1] value,
                         const double[::1] x, Sum *sums, double[:, ::1] out) noexcept nogil:
    cdef int i, j, p
    for j in range(x.shape[0]):
        if x[j] != 0:
            for p in range(start[j], start[j + 1]):
                add(sums + row[p], value[p], x[j])
    for i in range(out.shape[1]):
        out[0, i], out[1, i] = sums[i].high + sums[i].low, sums[i].terms


cdef vectorised sum_columns(const int[::1] start, const int[::1] row, const double[::1] value,
                            const double[::1] y, double[:, ::1] out) noexcept nogil:
    cdef int j, p
    cdef Sum total
    for j in range(out.shape[1]):
        total = Sum(0, 0, 0)
        for p in range(start[j], start[j + 1]):
            add(&total, value[p], y[row[p]])
        out[0, j], out[1, j] = total.high + total.low, total.terms


cdef vectorised sum_pairs(const double[::1] a, const double[::1] b, Sum *total) noexcept nogil:
    """In several sums, which fit a vector instruction. A zero of a cancels anything."""
    cdef double[LANES] high, low, terms
    cdef Sum own
    cdef Py_ssize_t j, k, begin = 0, count = a.shape[0]
    for k in range(LANES):
        high[k] = low[k] = terms[k] = 0
    while begin + LANES <= count:
        for k in range(LANES):
            own, j = Sum(high[k], low[k], terms[k]), begin + k
            add(&own, a[j], pick(a[j] != 0, b[j], 0))
            high[k], low[k], terms[k] = own.high, own.low, own.terms
        begin += LANES
    for k in range(LANES if begin else 0):
        own = total[0]
        add(total, high[k], 1)
        total.low, total.terms = total.low + low[k], own.terms + terms[k]
    for j in range(begin, count):
        add(total, a[j], pick(a[j] != 0, b[j], 0))
