cimport cython

from ._point cimport Point


@cython.final
cdef class Direction:
    cdef Point point
    cdef double[::1] per_below, per_above  # the reciprocals of the point's slacks
    cdef double[::1] change, rhs  # by variable, then by row
    cdef double[::1] pull_lower, pull_upper
    cdef double primal_step, dual_step  # the longest that stay in the box,
    cdef int primal_blocker, dual_blocker  # and the variables that limit them
    # Sums over all sides, which give the mean product after any step.
    cdef double pulled  # slack × pull
    cdef double along  # z × the slack's change
    cdef double cross  # z's change × the slack's change

    cdef void find_steps(self) noexcept nogil
    cdef void blend(self, Direction other, double weight) noexcept nogil
    cdef double mean_product(self) noexcept nogil
    cdef void choose_steps(self, double *primal, double *dual) noexcept nogil


cdef inline double reach(Direction d) noexcept nogil:
    return min(d.primal_step, 1.0) + min(d.dual_step, 1.0)


cdef inline double dz_lower(Direction d, int j) noexcept nogil:
    return d.pull_lower[j] - d.change[j] * d.point.z_lower[j] * d.per_below[j]


cdef inline double dz_upper(Direction d, int j) noexcept nogil:
    return d.pull_upper[j] + d.change[j] * d.point.z_upper[j] * d.per_above[j]


cdef inline double lower_product(Direction d, int j, double primal, double dual) noexcept nogil:
    return (d.point.below[j] + primal * d.change[j]) * (d.point.z_lower[j] + dual * dz_lower(d, j))


cdef inline double upper_product(Direction d, int j, double primal, double dual) noexcept nogil:
    return (d.point.above[j] - primal * d.change[j]) * (d.point.z_upper[j] + dual * dz_upper(d, j))
