"""Finds rows or columns that are nearly parallel, but not quite."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t

from ..._base.numerics._bits cimport mixed

import numpy as np

cdef double LAST_BITS = 5e-16  # lines that differ by less are parallel but for their rounding
cdef double KINDRED = 0.03  # lines this near may be powers of one abscissa
cdef int PATTERNS = 65536  # classes into which the lines' patterns are hashed


def twin_distances(A, const unsigned char[::1] chosen, bint by_rows):
    """How near each chosen line is to another, leaving out entries that no other line shares.

    Parallel lines have the same pattern and the same weighted mean of fixed numbers, so sorting
    by those puts them side by side. Along a chain of kindred lines the distances multiply.
    """
    cdef const int[::1] start, place
    cdef const double[::1] value
    start, place, value = shared_entries(A, chosen, by_rows)
    cdef double[::1] key = np.empty(chosen.shape[0]), nearest = np.empty(chosen.shape[0])
    cdef Py_ssize_t[::1] lines = np.empty(chosen.shape[0], np.intp)
    cdef Py_ssize_t k, a, b, length, count = 0, chain = 0
    cdef double apart, distance = 1
    with nogil:
        nearest[:] = 1
        for k in range(chosen.shape[0]):
            if start[k + 1] - start[k] > 1:
                lines[count], key[count] = k, sorting_key(place, value, start[k], start[k + 1])
                count += 1
    cdef Py_ssize_t[::1] order = np.asarray(key[:count]).argsort()
    with nogil:
        for k in range(1, count):
            a, b, apart = lines[order[k - 1]], lines[order[k]], INFINITY
            length = start[a + 1] - start[a]
            if key[order[k]] - key[order[k - 1]] < KINDRED and length == start[b + 1] - start[b]:
                apart = spread(place, value, start[a], start[b], length)
            if not apart < KINDRED or chain == length - 1:
                chain, distance = 0, 1
            if LAST_BITS < apart < KINDRED:
                chain, distance = chain + 1, distance * apart
            nearest[a], nearest[b] = min(nearest[a], distance), distance
    return nearest


cdef shared_entries(A, const unsigned char[::1] chosen, bint by_rows):
    """The start, places and values of each line."""
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    cdef int[::1] users = np.zeros(A.columns if by_rows else A.rows, np.int32)
    cdef int[::1] first = np.zeros(chosen.shape[0] + 2, np.int32)
    cdef int[::1] places = np.empty(row.shape[0], np.int32)
    cdef double[::1] values = np.empty(row.shape[0])
    cdef int sweep, j, p, line, place
    with nogil:
        for sweep in range(3):
            for j in range(start.shape[0] - 1):
                for p in range(start[j], start[j + 1] if by_rows or chosen[j] else 0):
                    line = row[p] if by_rows else j
                    place = j if by_rows else row[p]
                    if sweep == 0:
                        users[place] += chosen[line]
                    elif sweep == 1:
                        first[line + 2] += chosen[line] and users[place] > 1
                    elif chosen[line] and users[place] > 1:
                        places[first[line + 1]], values[first[line + 1]] = place, value[p]
                        first[line + 1] += 1
            for line in range(chosen.shape[0] if sweep == 1 else 0):
                first[line + 2] += first[line + 1]
    return first, places, values


cdef inline double sorting_key(const int[::1] place, const double[::1] value, int begin,
                               int end) noexcept nogil:
    cdef double mean = 0, total = 0
    cdef uint64_t pattern = 0, weight
    cdef int p
    for p in range(begin, end):
        weight = mixed(place[p] + 1) >> 32
        pattern += weight
        mean += fabs(value[p]) * weight / 4294967296.0
        total += fabs(value[p])
    return pattern % PATTERNS + mean / total


cdef double spread(const int[::1] place, const double[::1] value, int a, int b,
                   int length) noexcept nogil:
    """How much the ratio of two lines' entries varies, relative to itself."""
    cdef double least = INFINITY, most = -INFINITY, ratio
    cdef int k
    for k in range(length):
        if place[a + k] != place[b + k]:
            return INFINITY
        ratio = value[a + k] / value[b + k]
        least, most = min(least, ratio), max(most, ratio)
    return (most - least) / fabs(most)
