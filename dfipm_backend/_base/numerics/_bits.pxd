"""The bits of a double, and a scrambler for hashes and random weights."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy


cdef inline int64_t bits_of(double value) noexcept nogil:
    cdef int64_t bits = 0
    memcpy(&bits, &value, sizeof(bits))
    return bits


cdef inline double value_of(int64_t bits) noexcept nogil:
    cdef double value = 0
    memcpy(&value, &bits, sizeof(value))
    return value


cdef inline uint64_t mixed(uint64_t bits) noexcept nogil:
    """The scrambler of Steele, Lea and Flood's SplitMix generator."""
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)
