cimport cython
from cpython.array cimport array
from libc.stdint cimport uint64_t


cdef struct Word:
    const char *start
    int length


cdef struct Slot:
    uint64_t key
    int length  # 0 in an empty slot
    int number


@cython.final
cdef class Names:
    cdef list names
    cdef array letters, starts  # of all names, end to end
    cdef Slot *slots
    cdef int bits

    cdef int number(self, Word word) except -1
    cdef bint has(self, Word word) noexcept
    cdef Slot *slot_of(self, Word word, uint64_t key) noexcept
    cdef int resize(self, int bits) except -1


cdef str decoded(Word word)
