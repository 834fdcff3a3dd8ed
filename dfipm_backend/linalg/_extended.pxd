from .._base._watch cimport Watch
from ._layout cimport Layout, Panel


cdef struct Wide:
    double high
    double low


cdef class ExtendedFactor:
    cdef Layout layout
    cdef Watch watch
    cdef object storage
    cdef Wide *values
    cdef Wide *pivot
    cdef Wide *x
    cdef int[::1] position
    cdef double[::1] size

    cdef void factor(self, const double[::1] diagonal) noexcept nogil
    cdef void assemble(self, Panel *panel) noexcept nogil
    cdef void update(self, Panel *target, Panel *source, int begin, int end,
                     int width) noexcept nogil
    cdef void solve(self, double *vector) noexcept nogil
