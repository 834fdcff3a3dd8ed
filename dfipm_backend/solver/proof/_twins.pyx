"""Finds rows or columns that are nearly parallel, but not quite."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t

from ..._base.numerics._bits cimport bits_of, mixed

import numpy as np

cdef double LAST_BITS = 1.2e-15  # lines that differ by less are parallel but for their rounding
cdef enum:
    COUNT_BITS = 24


def twin_distances(A, const unsigned char[::1] chosen, const unsigned char[::1] rows,
                   double kindred):
    """How near each chosen row is to another; or each chosen column, within the given `rows`.

    Entries that no other line shares are left out. Parallel lines have the same pattern and the
    same weighted mean of fixed numbers, so sorting by those puts them side by side. Along a chain
    of lines within `kindred`, such as powers of one abscissa, the distances multiply. The answer
    is empty if no two lines have one pattern and different sizes.
    """
    cdef unsigned char[::1] shared = np.empty(A.columns if rows is None else A.rows, np.uint8)
    cdef uint64_t[:, ::1] hashes = np.zeros((2, chosen.shape[0]), np.uint64)
    cdef uint64_t[::1] pattern = hashes[0], sizes = hashes[1]
    if rows is None:
        hash_rows(A, chosen, shared, pattern, sizes)
    else:
        hash_columns(A, chosen, rows, shared, pattern, sizes)
    if (chosen := repeated(pattern, sizes)) is None:
        return np.empty(0)
    cdef const int[::1] start, place
    cdef const double[::1] value
    start, place, value = entries(A, chosen, shared, rows is None)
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
    patterns = np.asarray(pattern)[lines[:count]]
    cdef Py_ssize_t[::1] order = np.lexsort((key[:count], patterns))
    with nogil:
        for k in range(1, count):
            a, b, apart = lines[order[k - 1]], lines[order[k]], INFINITY
            length = start[a + 1] - start[a]
            if pattern[a] == pattern[b] and length == start[b + 1] - start[b]:
                apart = spread(place, value, start[a], start[b], length)
            if not apart < kindred or chain == length - 1:
                chain, distance = 0, 1
            if LAST_BITS < apart < kindred:
                chain, distance = chain + 1, distance * apart
            nearest[a], nearest[b] = min(nearest[a], distance), distance
    return nearest


cdef inline uint64_t term_of(Py_ssize_t place) noexcept nogil:
    """Of a pattern's hash, whose lowest bits count its entries."""
    return mixed(place + 1) << COUNT_BITS | 1


cdef inline uint64_t size_hash(double value) noexcept nogil:
    cdef uint64_t bits = bits_of(fabs(value))
    return bits ^ bits >> 32


cdef int hash_rows(A, const unsigned char[::1] chosen, unsigned char[::1] shared,
                   uint64_t[::1] pattern, uint64_t[::1] sizes) except -1:
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    cdef Py_ssize_t j, p, users
    cdef uint64_t term
    with nogil:
        for j in range(shared.shape[0]):
            users, term = 0, term_of(j)
            for p in range(start[j], start[j + 1]):
                users += chosen[row[p]]
            shared[j] = users > 1
            for p in range(start[j], start[j + (users > 1)]):
                pattern[row[p]] += chosen[row[p]] * term
                sizes[row[p]] += size_hash(value[p]) * term
    return 0


cdef int hash_columns(A, const unsigned char[::1] chosen, const unsigned char[::1] rows,
                      unsigned char[::1] shared, uint64_t[::1] pattern,
                      uint64_t[::1] sizes) except -1:
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    cdef uint64_t[::1] term = np.zeros(rows.shape[0], np.uint64)
    cdef Py_ssize_t i, j, p
    with nogil:
        for j in range(chosen.shape[0]):
            for p in range(start[j], start[j + chosen[j]]):
                term[row[p]] += 1
        for i in range(rows.shape[0]):
            shared[i] = rows[i] & (term[i] > 1)
            term[i] = shared[i] * term_of(i)
        for j in range(chosen.shape[0]):
            for p in range(start[j], start[j + chosen[j]]):
                pattern[j] += term[row[p]]
                sizes[j] += size_hash(value[p]) * term[row[p]]
    return 0


cdef repeated(const uint64_t[::1] pattern, const uint64_t[::1] sizes):
    """The lines of two or more entries that share a pattern, but not all their sizes; or None."""
    cdef Py_ssize_t k, at, slots = 2, lines = pattern.shape[0]
    while slots < 2 * lines:
        slots *= 2
    cdef int[::1] table = np.full(slots + lines, -1, np.int32)  # the first line with each pattern
    cdef int[::1] first = table[slots:]
    cdef unsigned char[::1] found = np.zeros(lines, np.uint8)
    cdef bint any_found = False
    with nogil:
        for k in range(lines):
            first[k] = k
            if pattern[k] & ((1 << COUNT_BITS) - 1) > 1:
                at = pattern[k] >> COUNT_BITS & (slots - 1)
                while table[at] >= 0 and pattern[table[at]] != pattern[k]:
                    at = (at + 1) & (slots - 1)
                first[k] = table[at] = k if table[at] < 0 else table[at]
                if sizes[k] != sizes[first[k]]:
                    found[first[k]] = any_found = True
        for k in range(lines if any_found else 0):
            found[k] = found[first[k]]
    return found if any_found else None


cdef entries(A, const unsigned char[::1] chosen, const unsigned char[::1] shared, bint by_rows):
    """The start, places and values of each line."""
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    cdef const unsigned char[::1] columns = shared if by_rows else chosen
    cdef const unsigned char[::1] rows = chosen if by_rows else shared
    cdef int[::1] first = np.zeros(chosen.shape[0] + 2, np.int32)
    cdef int j, p, line, at
    for j in range(columns.shape[0]):
        for p in range(start[j], start[j + columns[j]]):
            first[(row[p] if by_rows else j) + 2] += rows[row[p]]
    for line in range(chosen.shape[0]):
        first[line + 2] += first[line + 1]
    cdef int[::1] places = np.empty(first[chosen.shape[0] + 1], np.int32)
    cdef double[::1] values = np.empty(places.shape[0])
    for j in range(columns.shape[0]):
        for p in range(start[j], start[j + columns[j]]):
            if rows[row[p]]:
                line = row[p] if by_rows else j
                at, first[line + 1] = first[line + 1], first[line + 1] + 1
                places[at], values[at] = j if by_rows else row[p], value[p]
    return first, places, values


cdef inline double sorting_key(const int[::1] place, const double[::1] value, int begin,
                               int end) noexcept nogil:
    cdef double mean = 0, total = 0
    cdef uint64_t weight
    cdef int p
    for p in range(begin, end):
        weight = mixed(place[p] + 1) >> 32
        mean += (value[p] if value[begin] > 0 else -value[p]) * weight / 4294967296.0
        total += fabs(value[p])
    return mean / total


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
