"""The fused kernels of the long-step algorithm: directions, step lengths, and the step itself.

With the pulls p = (target − slack × z) / slack of the two sides, a direction solves
    −D dx + Aᵀdy = p_upper − p_lower,   A dx − ds = residual,   D = z_lower/below + z_upper/above,
and then dz_lower = p_lower − dx z_lower/below and dz_upper = p_upper + dx z_upper/above.
Slacks are eliminated before the augmented system sees anything.
"""

cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

from ..linalg._augmented cimport AugmentedSystem
from ._box cimport settle, split_reduced_cost
from ._form cimport Form
from ._point cimport Point, column_allowance, row_allowance

# The error that a direction may have:
cdef double DUAL_SHARE = 1e-2  # of the multiplier that absorbs it,
cdef double RESIDUAL_SHARE = 1e-2  # or of the primal residual,
cdef double DUAL_FLOOR = 1e-3  # or these shares of the tolerance
cdef double PRIMAL_FLOOR = 1e-1
cdef double ROUND_OFF = 1e-15
cdef double FAILED = 10.0  # times the allowed error

# Regularisation of the variables
cdef double MOST_PROXIMAL = 1e-8
cdef double LARGE_X = 1e4  # beyond this size it fades, or x could never get far
cdef double STIFFENING = 100.0
cdef double EXTENDED_REGULARISATION = 1e-18
cdef double EXTD = 1e-16
cdef double WARY = 0

# Gondzio's corrector
cdef double TRIAL_EXTRA = 0.3  # it aims at steps this much longer
cdef double LOW_PRODUCT = 0.2  # and at products within these multiples of the target
cdef double HIGH_PRODUCT = 5.0
cdef double LONG_ENOUGH = 0.9
cdef double WORTHWHILE = 0.05  # gain in the two steps together

# Mehrotra's step rule
cdef double BLOCKING_SHARE = 0.02  # of the mean product, which a blocking product keeps
cdef double MOST_KEPT = 0.1  # of the way to the boundary
cdef double LEAST_KEPT = 1e-6
cdef double NEARLY_BLOCKING = 0.999
cdef double LONGEST_STEP = 1e3


@cython.final
cdef class Direction:
    cdef double primal_step, dual_step  # the longest that stay in the box
    cdef double[::1] change, rhs  # by variable, then by row
    cdef double[::1] pull_lower, pull_upper

    def __init__(self, Form form):
        cdef double[:, ::1] vectors = np.empty((4, form.size + form.rows))
        self.change, self.rhs = vectors[0], vectors[1]
        self.pull_lower, self.pull_upper = vectors[2], vectors[3]

    cdef inline double reach(self) noexcept nogil:
        return min(self.primal_step, 1.0) + min(self.dual_step, 1.0)


@cython.final
cdef class Newton:
    """Holds the best direction so far from `point`, which `advance` moves in place."""

    cdef Point point
    cdef Form form
    cdef AugmentedSystem system
    cdef Direction best, trial
    cdef double[::1] diagonal, weight, per_below, per_above
    cdef double tolerance, regularisation
    cdef double stiffness, most_proximal  # the regularisation of the variables
    cdef double moved  # the largest entry of the last direction
    cdef bint wary  # refine every solve, not only the last of an iteration
    cdef readonly double error, sp, sd

    def __init__(self, Point point, AugmentedSystem system, double tolerance,
                 double regularisation):
        cdef double[:, ::1] vectors = np.empty((4, point.form.size + point.form.rows))
        self.point, self.form, self.system = point, point.form, system
        self.tolerance, self.regularisation = tolerance, regularisation
        self.stiffness = regularisation
        self.most_proximal = MOST_PROXIMAL
        self.moved = INFINITY
        self.best, self.trial = Direction(self.form), Direction(self.form)
        self.diagonal, self.weight = vectors[0], vectors[1]
        self.per_below, self.per_above = vectors[2], vectors[3]

    def factor(self):
        with nogil:
            self.weigh_variables(self.point)
            self.weigh_rows(self.point)
        self.system.factor(self.diagonal[self.form.slacks:])

    cdef void weigh_variables(self, Point point) noexcept nogil:
        """Set D, and the weight of an error in each dual equation.

        D gets a proximal floor, which bounds the range of the matrix. That puts an error of
        floor × dx in the dual equation, so the floor is what the last step would have let pass.
        """
        cdef double allowed, per_size, floor, mu = point.mu, least = DUAL_FLOOR * self.tolerance
        cdef double passing = DUAL_SHARE / self.moved
        cdef int j
        for j in range(self.form.size):
            self.per_below[j] = 1.0 / point.below[j]
            self.per_above[j] = 1.0 / point.above[j]
            per_size = 1.0 / (1 + fabs(point.primal[j]))
            floor = min(passing * max(self.tolerance, mu * per_size), self.most_proximal * per_size)
            self.diagonal[j] = max(
                floor,
                point.z_lower[j] * self.per_below[j]
                + point.z_upper[j] * self.per_above[j]
                + self.stiffness * min(LARGE_X * per_size, 1.0),
            )
            allowed = DUAL_SHARE * mu * max(self.per_below[j], self.per_above[j])
            self.weight[j] = 1.0 / max(allowed, least * column_allowance(point, j))

    cdef void weigh_rows(self, Point point) noexcept nogil:
        """Set the rows' diagonal, and the weight of an error in each primal equation."""
        cdef int i, size = self.form.size
        cdef double allowed, share = RESIDUAL_SHARE * min(point.primal_error, 1.0)
        share = max(share, PRIMAL_FLOOR * self.tolerance)
        for i in range(self.form.rows):
            self.diagonal[size + i] = self.regularisation
            if i < self.form.slacks:
                self.diagonal[size + i] += 1.0 / self.diagonal[i]
            # Priced by y, the error must not outgrow the gap either.
            allowed = min(share * row_allowance(point, i), point.mu * size / fabs(point.dual[i]))
            allowed = max(allowed, RESIDUAL_SHARE * fabs(point.residual[i]))
            self.weight[size + i] = 1.0 / max(allowed, ROUND_OFF * (1 + point.row_size[i]))

    def aim(self, double target):
        """The Newton direction towards products equal to `target`."""
        cdef int j
        with nogil:
            for j in range(self.form.size):
                self.pull(self.best, j, target, target)
            self.solve(self.best)

    def correct(self, double target):
        """Mehrotra's corrector: aim at `target`, less the second-order term of the direction."""
        cdef double dx
        cdef int j
        with nogil:
            for j in range(self.form.size):
                dx = self.best.change[j]
                self.pull(self.best, j, target - dx * self.dz_lower(self.best, j),
                          target + dx * self.dz_upper(self.best, j))
            self.solve(self.best)

    cdef inline void pull(self, Direction d, int j, double lower, double upper) noexcept nogil:
        d.pull_lower[j] = lower * self.per_below[j] - self.point.z_lower[j]
        d.pull_upper[j] = upper * self.per_above[j] - self.point.z_upper[j]
        d.rhs[j] = d.pull_upper[j] - d.pull_lower[j]

    def centre(self, double target):
        """Gondzio's corrector: pull the outlying products of a longer step towards `target`.

        Keeps it if the steps grow, and returns whether another is worth trying.
        """
        cdef Direction old = self.best, new = self.trial
        cdef double primal = min(old.primal_step + TRIAL_EXTRA, 1.0)
        cdef double dual = min(old.dual_step + TRIAL_EXTRA, 1.0)
        cdef double low = LOW_PRODUCT * target, high = HIGH_PRODUCT * target, lower, upper
        cdef int j
        if min(old.primal_step, old.dual_step) > LONG_ENOUGH:
            return False
        with nogil:
            for j in range(self.form.size):
                lower = shortfall(self.lower_product(old, j, primal, dual), low, high)
                upper = shortfall(self.upper_product(old, j, primal, dual), low, high)
                new.pull_lower[j] = old.pull_lower[j] + lower * self.per_below[j]
                new.pull_upper[j] = old.pull_upper[j] + upper * self.per_above[j]
                new.rhs[j] = new.pull_upper[j] - new.pull_lower[j]
            self.solve(new)
        if new.reach() > old.reach():
            self.best, self.trial = new, old
        return new.reach() > old.reach() + WORTHWHILE

    def mu_after_step(self):
        cdef double mu
        with nogil:
            mu = self.mean_product(self.best)
        return mu

    cdef double mean_product(self, Direction d) noexcept nogil:
        cdef double primal = min(d.primal_step, 1.0), dual = min(d.dual_step, 1.0), total = 0
        cdef int j
        for j in range(self.form.size):
            total += self.lower_product(d, j, primal, dual) + self.upper_product(d, j, primal, dual)
        return max(total, 0.0) / (2 * self.form.size)

    cdef inline double dz_lower(self, Direction d, int j) noexcept nogil:
        return d.pull_lower[j] - d.change[j] * self.point.z_lower[j] * self.per_below[j]

    cdef inline double dz_upper(self, Direction d, int j) noexcept nogil:
        return d.pull_upper[j] + d.change[j] * self.point.z_upper[j] * self.per_above[j]

    cdef inline double lower_product(self, Direction d, int j, double primal,
                                     double dual) noexcept nogil:
        cdef double z = self.point.z_lower[j] + dual * self.dz_lower(d, j)
        return (self.point.below[j] + primal * d.change[j]) * z

    cdef inline double upper_product(self, Direction d, int j, double primal,
                                     double dual) noexcept nogil:
        cdef double z = self.point.z_upper[j] + dual * self.dz_upper(d, j)
        return (self.point.above[j] - primal * d.change[j]) * z

    cdef void solve(self, Direction d) noexcept nogil:
        cdef int i, slacks = self.form.slacks, size = self.form.size
        for i in range(self.form.rows):
            d.rhs[size + i] = self.point.residual[i]
        for i in range(slacks):
            d.rhs[size + i] -= d.rhs[i] / self.diagonal[i]
        self.system.apply_inverse(d.rhs[slacks:], d.change[slacks:])
        if self.wary:
            self.system.improve(d.rhs[slacks:], d.change[slacks:], self.weight[slacks:])
        self.find_steps(d)

    cdef void find_steps(self, Direction d) noexcept nogil:
        """Complete the direction with its slacks, and find the longest steps that stay inside."""
        cdef double primal = 1 / LONGEST_STEP, dual = 1 / LONGEST_STEP, dx, dz
        cdef int j
        for j in range(self.form.slacks):
            d.change[j] = -(d.rhs[j] + d.change[self.form.size + j]) / self.diagonal[j]
        for j in range(self.form.size):
            dx = d.change[j]
            primal = max(primal, max(-dx * self.per_below[j], dx * self.per_above[j]))
            dz = self.dz_lower(d, j)
            if -dz > dual * self.point.z_lower[j]:
                dual = -dz / self.point.z_lower[j]
            dz = self.dz_upper(d, j)
            if -dz > dual * self.point.z_upper[j]:
                dual = -dz / self.point.z_upper[j]
        d.primal_step, d.dual_step = 1.0 / primal, 1.0 / dual

    def refine(self):
        """Refine the chosen direction if it needs that. False if it is still far off.

        Once one direction has needed it, all are refined.
        """
        cdef int slacks = self.form.slacks, before = self.system.solves
        cdef Direction d = self.best
        cdef double error
        with nogil:
            error = self.system.improve(d.rhs[slacks:], d.change[slacks:], self.weight[slacks:])
            if self.system.solves > before:
                self.find_steps(d)
                self.wary = self.system.solves > before + WARY
        self.error = error
        return error <= FAILED

    def stiffen(self):
        """Narrow the range of the next matrices, at the price of less exact dual equations."""
        self.stiffness = min(STIFFENING * self.stiffness, self.most_proximal)

    def extend(self):
        """Switch to twice the precision, which needs almost no regularisation."""
        self.system.extend()
        self.regularisation = self.stiffness = self.most_proximal = EXTENDED_REGULARISATION
        self.regularisation = EXTD
        self.wary = False

    def advance(self):
        """Step, widen the boxes that press, and restore the dual equation to round-off."""
        cdef Point point = self.point
        cdef Direction d = self.best
        cdef double primal, dual, dx, products = 0
        cdef int i, j, size = self.form.size
        with nogil:
            self.choose_steps(point, d, &primal, &dual)
            self.moved = 1e-300
            for j in range(size):
                dx = primal * d.change[j]
                self.moved = max(self.moved, fabs(d.change[j]))
                point.z_lower[j] += dual * self.dz_lower(d, j)
                point.z_upper[j] += dual * self.dz_upper(d, j)
                point.primal[j] += dx
                point.below[j] += dx
                point.above[j] -= dx
                settle(point, j)
            for i in range(self.form.rows):
                point.dual[i] += dual * d.change[size + i]
            point.multiply()
            for j in range(size):
                split_reduced_cost(point, j)
                products += point.below[j] * point.z_lower[j] + point.above[j] * point.z_upper[j]
            point.measure()
        point.mu = products / (2 * size)
        self.sp, self.sd = primal, dual

    cdef void choose_steps(self, Point point, Direction d, double *primal,
                           double *dual) noexcept nogil:
        """Mehrotra's rule: a blocking product keeps a share of the mean after the longest steps."""
        cdef double p = min(d.primal_step, 1.0), q = min(d.dual_step, 1.0)
        cdef double primal_edge = NEARLY_BLOCKING / d.primal_step
        cdef double dual_edge = NEARLY_BLOCKING / d.dual_step
        cdef double primal_blocker = INFINITY, dual_blocker = INFINITY
        cdef int j
        for j in range(self.form.size):
            if -d.change[j] >= primal_edge * point.below[j]:
                primal_blocker = min(primal_blocker, self.lower_product(d, j, 0, q))
            if d.change[j] >= primal_edge * point.above[j]:
                primal_blocker = min(primal_blocker, self.upper_product(d, j, 0, q))
            if -self.dz_lower(d, j) >= dual_edge * point.z_lower[j]:
                dual_blocker = min(dual_blocker, self.lower_product(d, j, p, 0))
            if -self.dz_upper(d, j) >= dual_edge * point.z_upper[j]:
                dual_blocker = min(dual_blocker, self.upper_product(d, j, p, 0))
        cdef double kept = BLOCKING_SHARE * self.mean_product(d)
        primal[0] = shortened(d.primal_step, kept, primal_blocker)
        dual[0] = shortened(d.dual_step, kept, dual_blocker)


cdef inline double shortened(double step, double kept, double blocker) noexcept nogil:
    cdef double share = kept / blocker if kept < MOST_KEPT * blocker else MOST_KEPT
    return min(step * (1 - max(share, LEAST_KEPT)), 1.0)


cdef inline double shortfall(double product, double low, double high) noexcept nogil:
    """What brings a product into its range; one that is far too large is only lowered a little."""
    return max(min(max(product, low), high) - product, -high)
