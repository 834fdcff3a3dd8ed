"""What lets a compiler put several entries of a loop into one vector instruction.

It may not reorder the maximum of doubles, because of NaN. But doubles that are not negative are
in the order of their bits, and it may reorder the maximum of integers. It may not reorder
a sum either, so a loop goes block by block, and keeps one sum for each place in a block.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

from ._bits cimport bits_of, value_of

ctypedef int64_t Peak  # a running maximum, which starts at 0

cdef enum:
    BLOCK = 64


cdef struct Tally:
    double at[BLOCK]


cdef inline void clear(Tally *tallies, int count) noexcept nogil:
    memset(tallies, 0, count * sizeof(Tally))


cdef inline double sum_of(Tally *tally) noexcept nogil:
    """By halves, which uses the tally up."""
    cdef int k, half = BLOCK // 2
    while half:
        for k in range(half):
            tally.at[k] += tally.at[half + k]
        half //= 2
    return tally.at[0]


cdef inline Peak higher(Peak peak, double value) noexcept nogil:
    return max(peak, bits_of(value))


cdef inline double pick(bint condition, double chosen, double other) noexcept nogil:
    """By a mask: a compiler would turn several tests of one condition into branches."""
    cdef int64_t mask = -<int64_t> condition
    return value_of(bits_of(chosen) & mask | bits_of(other) & ~mask)
