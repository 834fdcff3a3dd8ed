cimport cython
from libc.stdint cimport uint64_t

from ..._base.memory._arena cimport Arena


cdef struct Hashes:
    uint64_t pattern
    uint64_t sizes


cdef struct Suspect:
    double key
    double distance
    int line
    int begin  # of its entries
    int end


@cython.final
cdef class Twins:
    cdef int count
    cdef Suspect *suspects  # by pattern
    cdef Arena arena
    cdef const int[::1] start, row
    cdef const double[::1] value
    cdef Py_ssize_t m, n, lines
    cdef const unsigned char *chosen
    cdef const unsigned char *rows  # NULL if the lines are rows
    cdef unsigned char *shared
    cdef Hashes *hashes
    cdef int *places
    cdef double *values

    cdef int find(self, A, const unsigned char *chosen, const unsigned char *rows,
                  double kindred) except -1
    cdef void hash_rows(self) noexcept nogil
    cdef int hash_columns(self) except -1 nogil
    cdef int list_suspects(self) except -1 nogil
    cdef int read_entries(self) except -1 nogil
    cdef inline void enter(self, Suspect *own, int place, double value) noexcept nogil
    cdef void measure(self, double kindred) noexcept nogil
    cdef inline uint64_t pattern_of(self, Suspect *own) noexcept nogil
