"""Triangular solves whose cost follows the nonzeros of the answer, not its length.

The triangle is stored in pivot order, so a bitmap of the unknowns that have been touched gives the
next one at once. That needs no depth-first search. When the answer proves dense, a plain loop
takes over.
"""

from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memset

from ..._base.memory._arena cimport Arena, take_zeros
from ._lines cimport Line, Lines, Sparse, push

cdef extern from * nogil:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static int lowest_bit(unsigned __int64 w) {unsigned long k; _BitScanForward64(&k, w); return k;}
    static int top_bit(unsigned __int64 w) {unsigned long k; _BitScanReverse64(&k, w); return k;}
    #else
    #define lowest_bit(w) __builtin_ctzll(w)
    #define top_bit(w) (63 - __builtin_clzll(w))
    #endif
    """
    int lowest_bit(uint64_t word)
    int top_bit(uint64_t word)

cdef enum:
    WORD_SHIFT = 6
    BLOCK_SHIFT = 4  # a block of words that has no marks is skipped as one
    WORK_PER_UNKNOWN = 5
    DENSE = 6  # a right-hand side with an entry for so many unknowns needs no marks


cdef struct Unknowns:
    # All three arrays are zero between solves.
    double *value
    uint64_t *marks
    bint *block_is_marked
    bint is_dense  # the marks may be missing
    double tiny  # a smaller value counts as zero
    double work
    double added_work  # the part of it that is due to updates


cdef inline int new_unknowns(Unknowns *x, Arena *arena, int length) except -1 nogil:
    cdef int blocks = (length >> WORD_SHIFT >> BLOCK_SHIFT) + 1
    x.value = <double *> take_zeros(arena, length, sizeof(double))
    x.marks = <uint64_t *> take_zeros(arena, blocks << BLOCK_SHIFT, sizeof(uint64_t))
    x.block_is_marked = <bint *> take_zeros(arena, blocks, sizeof(bint))
    return 0


cdef inline void add_to(Unknowns *x, int k, double value) noexcept nogil:
    x.value[k] += value
    x.marks[k >> WORD_SHIFT] |= <uint64_t> 1 << (k & 63)
    x.block_is_marked[k >> WORD_SHIFT >> BLOCK_SHIFT] = True


cdef inline int next_marked(Unknowns *x, int k, int length, int step) noexcept nogil:
    """Unmark and return the first marked unknown from k on, in the direction `step`; or −1."""
    cdef int word = k >> WORD_SHIFT, block, last_block = length >> WORD_SHIFT >> BLOCK_SHIFT
    while x.marks[word] == 0:
        block = word >> BLOCK_SHIFT
        word += step
        if word < 0 or word >> BLOCK_SHIFT != block:
            x.block_is_marked[block] = False
            while not x.block_is_marked[block]:
                block += step
                if not 0 <= block <= last_block:
                    return -1
            word = block << BLOCK_SHIFT if step > 0 else ((block + 1) << BLOCK_SHIFT) - 1
    k = lowest_bit(x.marks[word]) if step > 0 else top_bit(x.marks[word])
    x.marks[word] ^= <uint64_t> 1 << k
    return (word << WORD_SHIFT) + k


cdef inline int settle(Unknowns *x, Lines *T, const double *inverse, int k, bint marking,
                       Sparse *answer, Py_ssize_t *added) noexcept nogil:
    """Move unknown k to the answer, and take its line from the others. Returns the work."""
    cdef double value = x.value[k] if inverse == NULL else x.value[k] * inverse[k]
    x.value[k] = 0
    if not fabs(value) > x.tiny:  # or NaN, so that nothing gets out of a dead slot
        return 1
    cdef Line line = T.line[k]
    cdef const int *index = T.index + line.start
    cdef const double *entry = T.value + line.start
    cdef int p
    push(answer, k, value)
    if marking:
        for p in range(line.count):
            add_to(x, index[p], -value * entry[p])
    else:
        for p in range(line.count):
            x.value[index[p]] -= value * entry[p]
    added[0] += line.count - line.original
    return WORK_PER_UNKNOWN + line.count


cdef inline void sweep(Unknowns *unknowns, Lines *triangle, const double *inverse, int length,
                       int step, Sparse *out) noexcept nogil:
    """Solve, forwards or backwards, with a diagonal of ones or one whose inverse is given."""
    cdef Unknowns x = unknowns[0]  # Local copies stay in registers.
    cdef Lines T = triangle[0]
    cdef Sparse answer = Sparse(0, out.index, out.value)
    cdef int end = length if step > 0 else -1, k = 0 if step > 0 else length - x.is_dense
    cdef Py_ssize_t work = 0, added = 0
    while not x.is_dense:
        k = next_marked(&x, k, length, step)
        if k < 0 or work > 2 * <Py_ssize_t> step * (end - k):
            break
        work += settle(&x, &T, inverse, k, True, &answer, &added)
    if k >= 0:
        memset(x.marks, 0, ((length >> WORD_SHIFT) + 1) * sizeof(uint64_t))
        while k != end:
            if x.value[k] != 0:
                work += settle(&x, &T, inverse, k, False, &answer, &added)
            k += step
    out.count, unknowns.is_dense = answer.count, False
    unknowns.work += work
    unknowns.added_work += added
