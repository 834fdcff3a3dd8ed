"""What lets a compiler put several entries of a loop into one vector instruction.

It may not reorder the maximum of doubles, because of NaN. But doubles that are not negative are
in the order of their bits, and it may reorder the maximum of integers.
"""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

ctypedef int64_t Peak  # a running maximum, which starts at 0


cdef inline int64_t bits_of(double value) noexcept nogil:
    cdef int64_t bits = 0
    memcpy(&bits, &value, sizeof(bits))
    return bits


cdef inline double value_of(int64_t bits) noexcept nogil:
    cdef double value = 0
    memcpy(&value, &bits, sizeof(value))
    return value


cdef inline Peak higher(Peak peak, double value) noexcept nogil:
    return max(peak, bits_of(value))


cdef inline double pick(bint condition, double chosen, double other) noexcept nogil:
    """Both values are worked out first, so no branch is needed."""
    return chosen if condition else other
