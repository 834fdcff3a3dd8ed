"""The fused kernels of the long-step algorithm: its directions, and the step along the best.

For the pulls p of the two sides, a direction solves
    −D dx + Aᵀdy = p_upper − p_lower,   A dx − ds = residual,   D = z_lower/below + z_upper/above.
Slacks are eliminated before the augmented system sees anything.
"""

cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

from ..linalg._augmented cimport AugmentedSystem
from ._box cimport settle, split_reduced_cost
from ._direction cimport Direction, dz_lower, dz_upper, lower_product, reach, upper_product
from ._form cimport Form
from ._point cimport Point, column_allowance, row_allowance

# The error that a direction may have:
cdef double DUAL_SHARE = 1e-2  # of the multiplier that absorbs it,
cdef double RESIDUAL_SHARE = 1e-2  # or of the primal residual,
cdef double DUAL_FLOOR = 1e-3  # or these shares of the tolerance
cdef double PRIMAL_FLOOR = 1e-1
cdef double ROUND_OFF = 1e-15
# Only the last direction of an iteration is refined, unless errors were this many times too large;
cdef double WARY = 100.0
cdef double ROUGH = 30.0  # then the others are too, down to this.

# Regularisation
cdef double MOST_PROXIMAL = 1e-8
cdef double LARGE_X = 1e4  # beyond this size it fades, or x could never get far
cdef double STIFFENING = 100.0
cdef double EXTENDED_FOR_VARIABLES = 1e-18
cdef double EXTENDED_FOR_ROWS = 1e-16  # less would let round-off drive y along dependent rows

# Correctors
cdef double TRIAL_EXTRA = 0.3  # Gondzio's aims at steps this much longer,
cdef double LOW_PRODUCT = 0.2  # and at products within these multiples of the target
cdef double HIGH_PRODUCT = 5.0
cdef double LONG_ENOUGH = 0.9
cdef double WORTHWHILE = 0.05  # gain in the two steps together
cdef double DAMPING = 0.5  # a corrector that disappoints is also tried at this weight
cdef double GOOD_REACH = 1.5  # of the two steps together: Mehrotra's is then never damped


@cython.final
cdef class Newton:
    """Holds the best direction so far from `point`, which `advance` moves in place."""

    cdef Point point
    cdef Form form
    cdef AugmentedSystem system
    cdef Direction best, trial
    cdef double[::1] diagonal, weight, per_below, per_above
    cdef double tolerance
    cdef double regularisation  # of the rows
    cdef double stiffness, most_proximal  # the regularisation of the variables
    cdef double share  # of the residual that this iteration's directions remove
    cdef double moved  # the largest entry of the last direction
    cdef bint wary

    def __init__(self, Point point, AugmentedSystem system, double tolerance,
                 double regularisation):
        cdef double[:, ::1] vectors = np.empty((4, point.form.size + point.form.rows))
        self.point, self.form, self.system = point, point.form, system
        self.tolerance = tolerance
        self.regularisation = self.stiffness = regularisation
        self.most_proximal = MOST_PROXIMAL
        self.moved = INFINITY
        self.diagonal, self.weight = vectors[0], vectors[1]
        self.per_below, self.per_above = vectors[2], vectors[3]
        self.best = Direction(point, self.per_below, self.per_above)
        self.trial = Direction(point, self.per_below, self.per_above)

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
        """Invert the slacks' D, set the rows' diagonal, and weigh errors in the rows."""
        cdef int i, size = self.form.size
        cdef double allowed, share = RESIDUAL_SHARE * min(point.primal_error, 1.0)
        share = max(share, PRIMAL_FLOOR * self.tolerance)
        for i in range(self.form.rows):
            self.diagonal[size + i] = self.regularisation
            if i < self.form.slacks:
                self.diagonal[i] = 1.0 / self.diagonal[i]
                self.diagonal[size + i] += self.diagonal[i]
            # Priced by y, the error must not outgrow the gap either.
            allowed = min(share * row_allowance(point, i), point.mu * size / fabs(point.dual[i]))
            allowed = max(allowed, RESIDUAL_SHARE * fabs(point.residual[i]))
            self.weight[size + i] = 1.0 / max(allowed, ROUND_OFF * (1 + point.row_size[i]))

    def aim(self, double target, double share=1.0):
        """The Newton direction to products of `target` that removes `share` of the residual."""
        cdef Direction new = self.best
        cdef int j
        self.share = share
        new.pulled = 2 * self.form.size * (target - self.point.mu)
        with nogil:
            for j in range(self.form.size):
                self.pull(new, j, target, target)
            self.solve(new)

    def correct(self, double target):
        """Mehrotra's corrector: aim at `target`, less the second-order term of the direction."""
        cdef Direction old = self.best, new = self.trial
        cdef double dx
        cdef int j
        new.pulled = 2 * self.form.size * (target - self.point.mu) - old.cross
        with nogil:
            for j in range(self.form.size):
                dx = old.change[j]
                self.pull(new, j, target - dx * dz_lower(old, j), target + dx * dz_upper(old, j))
            self.solve(new)
            if reach(new) < min(reach(old), GOOD_REACH):
                damp_if_better(new, old)
        self.best, self.trial = new, old

    cdef inline void pull(self, Direction d, int j, double lower, double upper) noexcept nogil:
        lower = lower * self.per_below[j] - self.point.z_lower[j]
        upper = upper * self.per_above[j] - self.point.z_upper[j]
        d.pull_lower[j], d.pull_upper[j], d.rhs[j] = lower, upper, upper - lower

    def centre(self, double target):
        """Gondzio's corrector: pull the outlying products of a longer step towards `target`.

        Keeps it if the steps grow, and returns whether another is worth trying.
        """
        cdef Direction old = self.best, new = self.trial
        cdef double primal = min(old.primal_step + TRIAL_EXTRA, 1.0)
        cdef double dual = min(old.dual_step + TRIAL_EXTRA, 1.0)
        cdef double low = LOW_PRODUCT * target, high = HIGH_PRODUCT * target
        cdef double lower, upper, pulled = old.pulled
        cdef int j
        if min(old.primal_step, old.dual_step) > LONG_ENOUGH:
            return False
        with nogil:
            for j in range(self.form.size):
                lower = shortfall(lower_product(old, j, primal, dual), low, high)
                upper = shortfall(upper_product(old, j, primal, dual), low, high)
                pulled += lower + upper
                lower = old.pull_lower[j] + lower * self.per_below[j]
                upper = old.pull_upper[j] + upper * self.per_above[j]
                new.pull_lower[j], new.pull_upper[j], new.rhs[j] = lower, upper, upper - lower
            new.pulled = pulled
            self.solve(new)
            if reach(new) < reach(old) + WORTHWHILE:
                damp_if_better(new, old)
        if reach(new) > reach(old):
            self.best, self.trial = new, old
        return reach(new) > reach(old) + WORTHWHILE

    def primal_step(self):
        return self.best.primal_step

    def mu_after_step(self):
        return self.best.mean_product()

    cdef void solve(self, Direction d) noexcept nogil:
        cdef int i, slacks = self.form.slacks, size = self.form.size
        for i in range(self.form.rows):
            d.rhs[size + i] = self.share * self.point.residual[i]
        for i in range(slacks):
            d.rhs[size + i] -= d.rhs[i] * self.diagonal[i]
        self.system.apply_inverse(d.rhs[slacks:], d.change[slacks:])
        if self.wary:
            self.system.improve(d.rhs[slacks:], d.change[slacks:], self.weight[slacks:], ROUGH)
        self.complete(d)

    cdef void complete(self, Direction d) noexcept nogil:
        cdef int i
        for i in range(self.form.slacks):
            d.change[i] = -(d.rhs[i] + d.change[self.form.size + i]) * self.diagonal[i]
        d.find_steps()

    def refine(self):
        """Refine the chosen direction if it needs that. Returns its error over the allowed one."""
        cdef int slacks = self.form.slacks, before = self.system.solves
        cdef Direction d = self.best
        cdef double error
        with nogil:
            error = self.system.improve(d.rhs[slacks:], d.change[slacks:], self.weight[slacks:])
            if self.system.solves > before:
                self.complete(d)
        self.wary = max(self.system.column_error, self.system.row_error) > WARY
        return error

    def stiffen(self):
        """Narrow the range of the next matrices, at the price of less exact dual equations."""
        self.stiffness = min(STIFFENING * self.stiffness, self.most_proximal)

    def extend(self):
        """Switch to twice the precision, which needs almost no regularisation."""
        self.system.extend()
        self.stiffness = self.most_proximal = EXTENDED_FOR_VARIABLES
        self.regularisation = EXTENDED_FOR_ROWS
        self.wary = False

    def advance(self):
        """Step, widen the boxes that press, and restore the dual equation to round-off."""
        cdef Point point = self.point
        cdef Direction d = self.best
        cdef double primal, dual, dx, products = 0, moved = 0
        cdef int i, j, size = self.form.size
        with nogil:
            d.choose_steps(&primal, &dual)
            for j in range(size):
                dx = primal * d.change[j]
                moved = max(moved, fabs(d.change[j]))
                point.z_lower[j] += dual * dz_lower(d, j)
                point.z_upper[j] += dual * dz_upper(d, j)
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
        self.moved = moved


cdef inline void damp_if_better(Direction new, Direction old) noexcept nogil:
    """A weighted corrector, after Colombo and Gondzio (2008). It needs no further solve."""
    cdef double undamped = reach(new)
    new.blend(old, DAMPING)
    if reach(new) < undamped:
        new.blend(old, 1 / DAMPING)


cdef inline double shortfall(double product, double low, double high) noexcept nogil:
    """What brings a product into its range; one that is far too large is only lowered a little."""
    return max(min(max(product, low), high) - product, -high)
