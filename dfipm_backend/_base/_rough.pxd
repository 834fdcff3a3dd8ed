"""Half the memory for sizes and weights, which need all of a double's range but only six digits."""

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy


cdef struct Rough:
    uint32_t bits  # the upper half of a double


cdef inline Rough packed(double value) noexcept nogil:
    cdef uint64_t bits = 0
    memcpy(&bits, &value, sizeof(bits))
    return Rough(bits >> 32)


cdef inline double unpacked(Rough rough) noexcept nogil:
    cdef uint64_t bits = <uint64_t> rough.bits << 32
    cdef double value = 0
    memcpy(&value, &bits, sizeof(value))
    return value
