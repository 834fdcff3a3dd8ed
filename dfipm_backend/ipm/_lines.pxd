from .._base.numerics._short_doubles cimport ShortDouble
from .._base.threads._team cimport Team

cdef enum Operation:
    SUBTRACT, MEAN_FACTORS, GEOMETRIC_FACTORS, UNIT_FACTORS, SCALE


cdef class Lines:
    cdef int count, across
    cdef const int[::1] start, index
    cdef double[::1] value
    cdef Team team
    cdef readonly object matrix

    cdef Lines transposed(self)
    cdef void subtract(self, const double *v, const double *base, double share, double *out,
                       ShortDouble *size) noexcept nogil
    cdef double apply(self, Operation operation, const double *other, double *own) noexcept nogil


cdef double equilibrate(Lines columns, Lines rows, int mean_passes, int passes,
                        double *factor) noexcept nogil
cdef int exponent_of(double value) noexcept nogil
cdef double power_of_two(double value) noexcept nogil
