"""Half the memory for sizes and weights, which need all of a double's range but only six digits."""

from libc.stdint cimport uint32_t, uint64_t

from ._bits cimport bits_of, value_of


cdef struct ShortDouble:
    uint32_t bits  # the upper half of a double


cdef inline ShortDouble packed(double value) noexcept nogil:
    return ShortDouble(<uint64_t> bits_of(value) >> 32)


cdef inline double unpacked(ShortDouble rough) noexcept nogil:
    return value_of(<uint64_t> rough.bits << 32)
