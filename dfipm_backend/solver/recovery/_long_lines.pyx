"""Finds the few rows or columns that are far longer than the rest, and sketches them."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t

import numpy as np

from ..._base.numerics._bits cimport mixed

cdef int LEAST_LENGTH = 100  # of the longest line; shorter ones are left to the precise simplex
cdef double LONG = 0.25  # of the longest line
cdef int MOST_LONG = 64
cdef double FLAT = 1e-4  # a long line whose entries vary so little may nearly be a sum of others,
cdef int LEAST_SHORT = 3  # of at least this length,
cdef int MOST_SHORT = 512  # and at most this many
cdef int SKETCH = 16  # entries of a sketch, for each line


def suspects(A, bint by_rows):
    """The long lines, with the short ones if a long one is flat, and a sketch of each.

    The shortest come first. A sketch has nearly the same angles to the others as its line has.
    None if there are not two such lines.
    """
    cdef int[::1] length = lengths(A, by_rows)
    cdef int k, longest = 0, long_count = 0, short_count = 0
    for k in range(length.shape[0]):
        longest = max(longest, length[k])
    for k in range(length.shape[0]):
        long_count += length[k] >= LONG * longest
        short_count += length[k] >= LEAST_SHORT
    if longest < LEAST_LENGTH or long_count > MOST_LONG:
        return None
    cdef Chosen lines = Chosen(A, by_rows, length, LONG * longest)
    if short_count <= MOST_SHORT and lines.any_is_flat():
        lines = Chosen(A, by_rows, length, LEAST_SHORT)
    return (lines.lines, lines.sketch()) if len(lines.lines) > 1 else None


cdef int[::1] lengths(A, bint by_rows):
    cdef const int[::1] start = A.start, row = A.row
    cdef int[::1] length = np.zeros(A.rows if by_rows else A.columns, np.int32)
    cdef int k
    if by_rows:
        for k in range(row.shape[0]):
            length[row[k]] += 1
    else:
        for k in range(length.shape[0]):
            length[k] = start[k + 1] - start[k]
    return length


cdef class Chosen:
    """The lines of at least some length, and the least and the largest size in each."""

    cdef object lines
    cdef const int[::1] start, row
    cdef const double[::1] value
    cdef int[::1] place  # by line; −1 for the others
    cdef double[::1] least, largest
    cdef int across
    cdef bint by_rows

    def __init__(self, A, bint by_rows, int[::1] length, double shortest):
        cdef int j, k, p
        self.start, self.row, self.value = A.start, A.row, A.value
        self.by_rows, self.across = by_rows, A.columns if by_rows else A.rows
        found = [(length[k], k) for k in range(length.shape[0]) if length[k] >= shortest]
        self.lines = [line for _, line in sorted(found)]
        self.place = np.full(length.shape[0], -1, np.int32)
        for k, j in enumerate(self.lines):
            self.place[j] = k
        self.least, self.largest = np.full(len(found), INFINITY), np.zeros(len(found))
        for j in range(self.start.shape[0] - 1):
            for p in range(self.start[j], self.end(j)):
                if (k := self.place[self.row[p] if by_rows else j]) >= 0:
                    self.least[k] = min(self.least[k], fabs(self.value[p]))
                    self.largest[k] = max(self.largest[k], fabs(self.value[p]))

    cdef inline int end(self, int j) noexcept:
        """Of the entries of column j that may be in a chosen line."""
        return self.start[j + (self.by_rows or self.place[j] >= 0)]

    cdef bint any_is_flat(self) noexcept:
        cdef int k
        for k in range(self.least.shape[0]):
            if 0 < self.largest[k] - self.least[k] < FLAT * self.least[k]:
                return True
        return False

    cdef sketch(self):
        """Sums of entries with random weights keep lengths and angles, nearly."""
        cdef int kept = min(self.across, SKETCH * len(self.lines)), j, k, p, at
        sums = np.zeros((len(self.lines), kept))
        cdef double[:, ::1] out = sums
        cdef double weight
        for j in range(self.start.shape[0] - 1):
            for p in range(self.start[j], self.end(j)):
                if (k := self.place[self.row[p] if self.by_rows else j]) >= 0:
                    at = j if self.by_rows else self.row[p]
                    weight = random_weight(at) if kept < self.across else 1
                    out[k, at % kept] += weight * (self.value[p] / self.largest[k])
        return sums


cdef inline double random_weight(uint64_t seed) noexcept nogil:
    """Between 1 and 2 in size."""
    seed = mixed((seed + 1) * 0x9E3779B97F4A7C15ULL)
    cdef double size = 1 + (seed >> 11) / 9007199254740992.0
    return size if seed & 1024 else -size
