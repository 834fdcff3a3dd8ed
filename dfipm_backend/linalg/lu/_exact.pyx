"""Whether sums can cancel exactly, which no number of digits can show.

Every double is a fraction, so Gaussian elimination can be done modulo a prime, with no round-off
and no need for large pivots. A number that is not zero passes for it once in 1e15 times.
"""

cimport cython
from libc.math cimport frexp, ldexp
from libc.stdint cimport int64_t, uint64_t

import numpy as np

from ..._base.memory._arena cimport Arena, release, take_zeros
from ..._base.threads._watch cimport Watch
from ._finder cimport Finder, find, note, prepare
from ._lines cimport Lines, Sparse, line_of, make_room, new_lines, open_line, put

cdef int64_t PRIME = 1125899906842463  # under 2⁵⁰, so that doubles hold a residue
cdef int64_t SEED = 695843217009341  # its powers stand in for random numbers
cdef enum:
    EXPONENTS = 2098  # of doubles
    LEAST_EXPONENT = -1073
    WORK_PER_FILL = 8  # times that of an update
    DONE = -1  # in place of a count
cdef double LEAST_WORK = 3e7, WORK_PER_ENTRY = 30


cdef inline int64_t times(int64_t a, int64_t b) noexcept nogil:
    """The quotient in doubles is off by one at most, and the products may wrap."""
    cdef uint64_t quotient = <uint64_t> <int64_t> (<double> a * <double> b * (1.0 / PRIME))
    cdef int64_t rest = <int64_t> (<uint64_t> a * <uint64_t> b - quotient * <uint64_t> PRIME)
    return rest + PRIME if rest < 0 else rest - PRIME if rest >= PRIME else rest


cdef inline int64_t minus(int64_t a, int64_t b) noexcept nogil:
    return a - b + PRIME if a < b else a - b


cdef int64_t inverse(int64_t a) noexcept nogil:
    """By Euclid's algorithm."""
    cdef int64_t b = PRIME, of_a = 1, of_b = 0, quotient
    while a != 1:
        quotient = b // a
        a, b, of_a, of_b = b - quotient * a, a, of_b - quotient * of_a, of_a
    return of_a + PRIME if of_a < 0 else of_a


def independent_columns(M, rows, columns, Watch watch not None):
    """Those of `columns` that are no combination of the others, as far as they lie in `rows`.

    So v is zero there, if those rows of Mv are. None are found if that would take too long.
    """
    elimination = Elimination(M, rows.view(np.uint8), columns.view(np.uint8))
    return elimination.zeros() if elimination.run(watch) else np.zeros_like(columns)


@cython.final
cdef class Elimination:
    """An entry that cancels keeps its place, as a zero."""

    cdef Arena arena
    cdef Lines by_rows, by_columns
    cdef Finder *finders
    cdef int *row_count  # of the nonzeros not yet eliminated
    cdef int *column_count
    cdef int *singletons
    cdef int *pivot_row
    cdef int *pivot_column
    cdef int columns, rank, waiting
    cdef double work_left

    def __init__(self, M, const unsigned char[::1] rows, const unsigned char[::1] columns):
        cdef const int[::1] start = M.start, row = M.row
        cdef const double[::1] value = M.value
        cdef int m = rows.shape[0], n = columns.shape[0], i, j, p, exponent
        cdef int64_t scale[EXPONENTS]  # a common factor of all the entries changes nothing
        cdef int64_t digits
        cdef Py_ssize_t entries = 0
        scale[0], self.columns = 1, n
        for i in range(1, EXPONENTS):
            scale[i] = times(scale[i - 1], 2)
        self.finders = <Finder *> take_zeros(&self.arena, m, sizeof(Finder))
        self.row_count, self.column_count = self.integers(m), self.integers(n)
        self.pivot_row, self.pivot_column = self.integers(n), self.integers(n)
        self.singletons = self.integers(n)
        for j in range(n):
            for p in range(start[j], start[j + 1] if columns[j] else 0):
                self.row_count[row[p]] += rows[row[p]]
                self.column_count[j] += rows[row[p]]
            entries += self.column_count[j]
        self.work_left = LEAST_WORK + WORK_PER_ENTRY * entries
        new_lines(&self.by_rows, &self.arena, m, entries, True)
        new_lines(&self.by_columns, &self.arena, n, entries, False)
        for i in range(m):
            open_line(&self.by_rows, i, self.row_count[i])
        for j in range(n):
            open_line(&self.by_columns, j, self.column_count[j])
            for p in range(start[j], start[j + 1] if columns[j] else 0):
                if rows[row[p]]:
                    digits = <int64_t> ldexp(frexp(value[p], &exponent), 53) % PRIME
                    digits += PRIME * (digits < 0)
                    self.enter(row[p], j, times(digits, scale[exponent - LEAST_EXPONENT]))

    def __dealloc__(self):
        release(&self.arena)

    cdef int *integers(self, int count) except NULL:
        return <int *> take_zeros(&self.arena, count, sizeof(int))

    cdef inline void enter(self, int i, int j, int64_t value) noexcept nogil:
        put(&self.by_rows, i, j, value)
        self.by_columns.index[self.by_columns.line[j].start + self.by_columns.line[j].count] = i
        self.by_columns.line[j].count += 1

    cdef bint run(self, Watch watch) except -1:
        """Short columns go first, which limits the fill. Returns whether it has finished."""
        cdef int j, longest = 1
        cdef bint is_left = True
        while is_left:
            is_left = False
            with nogil:
                for j in range(self.columns):
                    if self.column_count[j] > longest:
                        is_left = True
                    elif self.column_count[j] > 0 and self.work_left > 0:
                        self.eliminate(j)
                        while self.waiting:
                            self.waiting -= 1
                            self.eliminate(self.singletons[self.waiting])
            watch.check()
            if self.work_left <= 0:
                return False
            longest += 1 + longest // 4
        return True

    cdef int eliminate(self, int j) except -1 nogil:
        """By the column's shortest row."""
        cdef int i, k, chosen = -1
        cdef int64_t scale
        cdef Sparse line
        for k in range(self.by_columns.line[j].count if self.column_count[j] > 0 else 0):
            i = self.by_columns.index[self.by_columns.line[j].start + k]
            if self.row_count[i] > 0 and self.entry(i, j):
                chosen = i if chosen < 0 or self.row_count[i] < self.row_count[chosen] else chosen
        if chosen < 0:
            return 0
        scale = inverse(self.entry(chosen, j))
        line, self.by_rows.line[chosen].count = line_of(&self.by_rows, chosen), 0
        for k in range(line.count):
            if line.value[k] and line.index[k] != j:
                put(&self.by_rows, chosen, line.index[k], times(<int64_t> line.value[k], scale))
        self.row_count[chosen] = self.column_count[j] = DONE
        self.pivot_row[self.rank], self.pivot_column[self.rank] = chosen, j
        self.rank += 1
        for k in range(self.by_columns.line[j].count):
            i = self.by_columns.index[self.by_columns.line[j].start + k]
            if self.row_count[i] > 0 and self.entry(i, j):
                self.subtract(i, chosen, j)
        line = line_of(&self.by_rows, chosen)
        for k in range(line.count):
            self.column_count[line.index[k]] -= 1
            if self.column_count[line.index[k]] == 1 and self.waiting < self.columns:
                self.singletons[self.waiting] = line.index[k]
                self.waiting += 1
        return 0

    cdef inline int64_t entry(self, int i, int j) except -1 nogil:
        cdef Sparse line = line_of(&self.by_rows, i)
        prepare(self.finders + i, line, 1, &self.arena)
        return <int64_t> line.value[find(self.finders + i, line, j)]

    cdef int subtract(self, int i, int chosen, int j) except -1 nogil:
        """The multiple of the chosen row that takes column j out of row i."""
        cdef Finder *finder = self.finders + i
        cdef int64_t factor = self.entry(i, j), old, new
        cdef int k, at, column, count = self.by_rows.line[chosen].count
        make_room(&self.by_rows, i, count)
        prepare(finder, line_of(&self.by_rows, i), count, &self.arena)
        cdef Sparse source = line_of(&self.by_rows, chosen), line = line_of(&self.by_rows, i)
        line.value[find(finder, line, j)] = 0
        self.row_count[i] -= 1
        self.work_left -= count
        for k in range(count):
            column = source.index[k]
            if (at := find(finder, line, column)) < 0:
                at, line.count = line.count, line.count + 1
                note(finder, column, at)
                make_room(&self.by_columns, column, 1)
                self.enter(i, column, 0)
                self.work_left -= WORK_PER_FILL
            old = <int64_t> line.value[at]
            line.value[at] = new = minus(old, times(factor, <int64_t> source.value[k]))
            self.row_count[i] += (new != 0) - (old != 0)
            self.column_count[column] += (new != 0) - (old != 0)
        return 0

    cdef zeros(self):
        """Back substitution, from random values of the columns that have no pivot."""
        cdef int64_t[::1] v = np.empty(self.columns, np.int64)
        cdef int64_t total = 1
        cdef Sparse line
        cdef int j, k
        for j in range(self.columns):
            v[j] = total = times(total, SEED)
        for j in range(self.rank - 1, -1, -1):
            line, total = line_of(&self.by_rows, self.pivot_row[j]), 0
            for k in range(line.count):
                total = minus(total, times(<int64_t> line.value[k], v[line.index[k]]))
            v[self.pivot_column[j]] = total
        return np.equal(v, 0)
