"""Finds rows or columns that are nearly parallel, but not quite."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport qsort
from libc.string cimport memset

from ..._base.memory._arena cimport release, take, take_zeros
from ..._base.numerics._bits cimport bits_of, mixed

cdef double LAST_BITS = 1.2e-15  # lines that differ by less are parallel but for their rounding
cdef enum:
    COUNT_BITS = 32


@cython.final
cdef class Twins:
    """Among the chosen rows of A; or among its chosen columns, within the given `rows`.

    Entries that no other line shares are left out. Parallel lines have the same pattern and the
    same weighted mean of fixed numbers, so sorting by those puts them side by side.
    """

    def __dealloc__(self):
        release(&self.arena)

    cdef int find(self, A, const unsigned char *chosen, const unsigned char *rows,
                  double kindred) except -1:
        """List `count` suspects, each with its distance to the nearest other.

        Along a chain of lines within `kindred`, such as powers of one abscissa, the distances
        multiply.
        """
        self.start, self.row, self.value = A.start, A.row, A.value
        self.m, self.n, self.chosen, self.rows = A.rows, A.columns, chosen, rows
        self.lines = self.n if rows else self.m
        with nogil:
            self.hashes = <Hashes *> take_zeros(&self.arena, self.lines, sizeof(Hashes))
            self.shared = <unsigned char *> take(&self.arena, self.m if rows else self.n, 1)
            if rows:
                self.hash_columns()
            else:
                self.hash_rows()
            if self.list_suspects():
                self.read_entries()
                self.measure(kindred)
        return 0

    cdef void hash_rows(self) noexcept nogil:
        cdef const int *row = &self.row[0]
        cdef const double *value = &self.value[0]
        cdef const unsigned char *chosen = self.chosen
        cdef Hashes *hashes = self.hashes
        cdef Py_ssize_t j, p, users, begin, end
        cdef uint64_t term
        for j in range(self.n):
            users, term, begin, end = 0, term_of(j), self.start[j], self.start[j + 1]
            for p in range(begin, end):
                users += chosen[row[p]]
                add_term(hashes + row[p], term, value[p])
            self.shared[j] = users > 1
            for p in range(begin, end if users == 1 else 0):
                add_term(hashes + row[p], -term, value[p])

    cdef int hash_columns(self) except -1 nogil:
        cdef uint64_t *term = <uint64_t *> take_zeros(&self.arena, self.m, sizeof(uint64_t))
        cdef int *listed = <int *> take(&self.arena, self.n, sizeof(int))
        cdef Hashes own
        cdef Py_ssize_t i, j, k, p, count = 0
        for j in range(self.n):
            listed[count] = j
            count += self.chosen[j]
        for k in range(count):
            for p in range(self.start[listed[k]], self.start[listed[k] + 1]):
                term[self.row[p]] += 1
        for i in range(self.m):
            self.shared[i] = self.rows[i] & (term[i] > 1)
            term[i] = self.shared[i] * term_of(i)
        for k in range(count):
            own = Hashes(0, 0)
            for p in range(self.start[listed[k]], self.start[listed[k] + 1]):
                add_term(&own, term[self.row[p]], self.value[p])
            self.hashes[listed[k]] = own
        return 0

    cdef int list_suspects(self) except -1 nogil:
        """The lines of two or more entries that share a pattern, but not all their sizes."""
        cdef int *listed = <int *> take(&self.arena, self.lines, sizeof(int))
        cdef Py_ssize_t k, at, line, count = 0, slots = 2
        cdef uint64_t pattern
        for line in range(self.lines):
            listed[count] = line
            count += self.chosen[line] & (length_of(self.hashes[line]) > 1)
        while slots < 2 * count:
            slots *= 2
        cdef int *table = <int *> memset(take(&self.arena, slots, sizeof(int)), -1, 4 * slots)
        cdef int *first = <int *> take(&self.arena, count, sizeof(int))  # with the same pattern
        cdef int *size = <int *> take_zeros(&self.arena, count, sizeof(int))
        cdef unsigned char *varies = <unsigned char *> take_zeros(&self.arena, count, 1)
        for k in range(count):
            pattern = self.hashes[listed[k]].pattern
            at = pattern >> COUNT_BITS & (slots - 1)
            while table[at] >= 0 and self.hashes[listed[table[at]]].pattern != pattern:
                at = (at + 1) & (slots - 1)
            first[k] = table[at] = k if table[at] < 0 else table[at]
            size[first[k]] += 1
            varies[first[k]] |= self.hashes[listed[k]].sizes != self.hashes[listed[first[k]]].sizes
        for k in range(count):  # From here on, each pattern's next free place.
            size[k], self.count = self.count, self.count + size[k] * varies[k]
        self.suspects = <Suspect *> take(&self.arena, self.count, sizeof(Suspect))
        for k in range(count if self.count else 0):
            if varies[first[k]]:
                self.suspects[size[first[k]]] = Suspect(0, 1, listed[k], 0, 0)
                size[first[k]] += 1
        return self.count

    cdef int read_entries(self) except -1 nogil:
        """Those that are shared, by suspect."""
        cdef Suspect *own
        cdef int *number
        cdef Py_ssize_t j, k, p, room = 0
        for k in range(self.count):
            self.suspects[k].begin = self.suspects[k].end = room
            room += length_of(self.hashes[self.suspects[k].line])
        self.places = <int *> take(&self.arena, room, sizeof(int))
        self.values = <double *> take(&self.arena, room, sizeof(double))
        if self.rows:
            for k in range(self.count):
                own = self.suspects + k
                for p in range(self.start[own.line], self.start[own.line + 1]):
                    if self.shared[self.row[p]]:
                        self.enter(own, self.row[p], self.value[p])
            return 0
        number = <int *> take_zeros(&self.arena, self.m, sizeof(int))
        for k in range(self.count):
            number[self.suspects[k].line] = k + 1
        for j in range(self.n):
            for p in range(self.start[j], self.start[j + self.shared[j]]):
                if k := number[self.row[p]]:
                    self.enter(self.suspects + k - 1, j, self.value[p])
        return 0

    cdef inline void enter(self, Suspect *own, int place, double value) noexcept nogil:
        self.places[own.end], self.values[own.end] = place, value
        own.end += 1

    cdef void measure(self, double kindred) noexcept nogil:
        cdef Suspect *first = self.suspects
        cdef Suspect *own
        cdef Py_ssize_t k, size, chain, left = self.count
        cdef double apart, distance
        for k in range(self.count):
            first[k].key = sorting_key(self.places, self.values, first[k].begin, first[k].end)
        while left:
            size, chain, distance = 1, 0, 1
            while size < left and self.pattern_of(first + size) == self.pattern_of(first):
                size += 1
            if size > 2:
                qsort(first, size, sizeof(Suspect), by_key)
            for k in range(size - 1):
                own, apart = first + k, INFINITY
                if fabs(own[1].key - own.key) < 2 * kindred:
                    apart = spread(self.places, self.values, own.begin, own[1].begin,
                                   own.end - own.begin)
                if not apart < kindred or chain == own.end - own.begin - 1:
                    chain, distance = 0, 1
                if LAST_BITS < apart < kindred:
                    chain, distance = chain + 1, distance * apart
                own.distance, own[1].distance = min(own.distance, distance), distance
            first, left = first + size, left - size

    cdef inline uint64_t pattern_of(self, Suspect *own) noexcept nogil:
        return self.hashes[own.line].pattern


cdef inline uint64_t term_of(Py_ssize_t place) noexcept nogil:
    """Of a pattern's hash, whose lowest bits count its entries."""
    return mixed(place + 1) << COUNT_BITS | 1


cdef inline Py_ssize_t length_of(Hashes hashes) noexcept nogil:
    return hashes.pattern & ((<uint64_t> 1 << COUNT_BITS) - 1)


cdef inline void add_term(Hashes *hashes, uint64_t term, double value) noexcept nogil:
    cdef uint64_t bits = bits_of(fabs(value))
    hashes.pattern += term
    hashes.sizes += (bits ^ bits >> 32) * term


cdef inline double sorting_key(const int *place, const double *value, int begin,
                               int end) noexcept nogil:
    cdef double mean = 0, total = 0
    cdef int p
    for p in range(begin, end):
        mean += value[p] * (<int> (mixed(place[p] + 1) >> 33) / 2147483648.0)
        total += fabs(value[p])
    return (mean if value[begin] > 0 else -mean) / total if total < INFINITY else 0


cdef int by_key(const void *one, const void *other) noexcept nogil:
    cdef Suspect *a = <Suspect *> one
    cdef Suspect *b = <Suspect *> other
    return (a.key > b.key) - (a.key < b.key) or a.line - b.line


cdef double spread(const int *place, const double *value, int a, int b, int length) noexcept nogil:
    """How much the ratio of two lines' entries varies, relative to itself."""
    cdef double least = INFINITY, most = -INFINITY, ratio
    cdef int k
    for k in range(length):
        if place[a + k] != place[b + k]:
            return INFINITY
        ratio = value[a + k] / value[b + k]
        least, most = min(least, ratio), max(most, ratio)
    return (most - least) / fabs(most)
