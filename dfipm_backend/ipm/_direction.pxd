cimport cython

from ._point cimport Point


cdef struct Steps:
    double primal
    double dual


cdef struct Other:
    const double *change
    const double *pull_lower
    const double *pull_upper


@cython.final
cdef class Direction:
    cdef Point point
    cdef double[::1] memory  # of the next three
    cdef double[::1] change  # by variable, then by row
    cdef double[::1] pull_lower, pull_upper
    cdef Steps steps  # the longest that stay in the box
    # Arguments of the loops.
    cdef Other other
    cdef Steps weights
    cdef double kept
    cdef const double *origin  # x and y before the step

    cdef double find_steps(self) noexcept nogil
    cdef void blend_with(self, Direction other, double bias) noexcept nogil
    cdef Steps safe_steps(self, double target) noexcept nogil


cdef struct Rates:  # the changes along a direction, as shares of what they change
    double below
    double above
    double z_lower
    double z_upper


cdef inline Rates rates(Direction d, Py_ssize_t j) noexcept nogil:
    cdef double below = d.change[j] / d.point.below[j], above = -d.change[j] / d.point.above[j]
    return Rates(below, above, d.pull_lower[j] - below, d.pull_upper[j] - above)


cdef inline double reach(Steps steps) noexcept nogil:
    return min(steps.primal, 1.0) + min(steps.dual, 1.0)
