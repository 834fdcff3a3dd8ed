"""A direction of the long-step algorithm, and how far one may go along it.

It is stored as dx, dy and the pulls p = (target − slack × z) / slack of the two sides. Then
dz_lower = p_lower − dx z_lower/below and dz_upper = p_upper + dx z_upper/above.
"""

cimport cython

import numpy as np

cdef double LONGEST_STEP = 1e3
# Mehrotra's step rule
cdef double BLOCKING_SHARE = 0.02  # of the mean product, which a blocking product keeps
cdef double MOST_KEPT = 0.1  # of the way to the boundary
cdef double LEAST_KEPT = 1e-6


@cython.final
cdef class Direction:
    def __init__(self, Point point, double[::1] per_below, double[::1] per_above):
        cdef double[:, ::1] vectors = np.empty((4, point.form.size + point.form.rows))
        self.point, self.per_below, self.per_above = point, per_below, per_above
        self.change, self.rhs = vectors[0], vectors[1]
        self.pull_lower, self.pull_upper = vectors[2], vectors[3]

    cdef void find_steps(self) noexcept nogil:
        cdef double primal = 1 / LONGEST_STEP, dual = 1 / LONGEST_STEP, along = 0, cross = 0
        cdef double dx, z_lower, z_upper, fall, rise, lower, upper
        cdef int j, primal_blocker = 0, dual_blocker = 0
        for j in range(self.point.form.size):
            dx, z_lower, z_upper = self.change[j], self.point.z_lower[j], self.point.z_upper[j]
            fall, rise = -dx * self.per_below[j], dx * self.per_above[j]
            lower, upper = self.pull_lower[j] + fall * z_lower, self.pull_upper[j] + rise * z_upper
            along += dx * (z_lower - z_upper)
            cross += dx * (lower - upper)
            if (fall > primal) | (rise > primal):
                primal, primal_blocker = max(fall, rise), j
            if (-lower > dual * z_lower) | (-upper > dual * z_upper):
                dual, dual_blocker = max(-lower / z_lower, -upper / z_upper), j
        self.primal_step, self.dual_step = 1.0 / primal, 1.0 / dual
        self.primal_blocker, self.dual_blocker = primal_blocker, dual_blocker
        self.along, self.cross = along, cross

    cdef void blend(self, Direction other, double weight) noexcept nogil:
        """Become other + weight × (self − other)."""
        cdef int size = self.point.form.size
        mix(self.change, other.change, weight, size + self.point.form.rows)
        mix(self.rhs, other.rhs, weight, size + self.point.form.rows)
        mix(self.pull_lower, other.pull_lower, weight, size)
        mix(self.pull_upper, other.pull_upper, weight, size)
        self.pulled = other.pulled + weight * (self.pulled - other.pulled)
        self.find_steps()

    cdef double mean_product(self) noexcept nogil:
        """After the longest steps up to one. It uses slack × dz = slack × pull − z × dslack."""
        cdef double primal = min(self.primal_step, 1.0), dual = min(self.dual_step, 1.0)
        cdef double change = (primal - dual) * self.along
        change += dual * (self.pulled + primal * self.cross)
        return max(self.point.mu + change / (2 * self.point.form.size), 0.0)

    cdef void choose_steps(self, double *primal, double *dual) noexcept nogil:
        """Mehrotra's rule: a blocking product keeps a share of the mean after the longest steps."""
        cdef double p = min(self.primal_step, 1.0), q = min(self.dual_step, 1.0), product
        cdef double kept = BLOCKING_SHARE * self.mean_product()
        cdef int j = self.primal_blocker
        if self.change[j] < 0:
            product = lower_product(self, j, 0, q)
        else:
            product = upper_product(self, j, 0, q)
        primal[0] = shortened(self.primal_step, kept, product)
        j = self.dual_blocker
        if dz_lower(self, j) / self.point.z_lower[j] < dz_upper(self, j) / self.point.z_upper[j]:
            product = lower_product(self, j, p, 0)
        else:
            product = upper_product(self, j, p, 0)
        dual[0] = shortened(self.dual_step, kept, product)


cdef inline void mix(double[::1] own, double[::1] other, double weight, int count) noexcept nogil:
    cdef int k
    for k in range(count):
        own[k] = other[k] + weight * (own[k] - other[k])


cdef inline double shortened(double step, double kept, double product) noexcept nogil:
    cdef double share = kept / product if kept < MOST_KEPT * product else MOST_KEPT
    return min(step * (1 - max(share, LEAST_KEPT)), 1.0)
