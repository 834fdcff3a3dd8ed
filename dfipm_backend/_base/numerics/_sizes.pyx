"""Quick passes that tell most LPs free of dust, and of vast entries."""

from libc.math cimport fabs
from libc.stdint cimport uint32_t

import numpy as np

from .._platform cimport vectorised
from ._bits cimport bits_of, value_of

cdef uint32_t INFINITE = 0x7FF00000  # the upper half of its bits


def size_range(*vectors):
    """About the least and the largest size that is neither zero nor infinite."""
    cdef uint32_t[2] ends = [INFINITE - 1, 0]
    cdef const double[::1] values
    for values in vectors:
        if values.shape[0]:
            widen(&values[0], values.shape[0], ends)
    return value_of(<long long> (ends[0] + 1) << 32), value_of(<long long> ends[1] << 32)


cdef vectorised widen(const double *values, Py_ssize_t count, uint32_t *ends) noexcept nogil:
    """Sizes are in the order of their bits, and zero less one wraps round to the largest."""
    cdef uint32_t least = ends[0], largest = ends[1], size, below
    cdef Py_ssize_t k
    for k in range(count):
        size = bits_of(fabs(values[k])) >> 32
        below, size = size - 1, size * (size != INFINITE)
        least, largest = min(least, below), max(largest, size)
    ends[0], ends[1] = least, largest


def line_sizes(A):
    """The largest size of an entry in each row, and in each column."""
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    both = np.zeros(A.rows), np.zeros(A.columns)
    cdef double[::1] widest = both[0], tallest = both[1]
    cdef Py_ssize_t j, p
    with nogil:
        for j in range(tallest.shape[0]):
            for p in range(start[j], start[j + 1]):
                widest[row[p]] = max(widest[row[p]], fabs(value[p]))
                tallest[j] = max(tallest[j], fabs(value[p]))
    return both
