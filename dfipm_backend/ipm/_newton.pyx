"""The directions of the long-step algorithm: Newton's, its correctors, and their accuracy.

For the pulls p of the two sides, and D = z_lower/below + z_upper/above, a direction solves
    −(P + D) dx + Aᵀdy = z_upper p_upper − z_lower p_lower,   A dx − ds = residual.
Slacks are eliminated before the augmented system sees anything.
"""

cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

from .._base._platform cimport vectorised
from .._base.memory._reserve cimport reserve
from .._base.numerics._short_doubles cimport ShortDouble, packed, unpacked
from .._base.threads._team cimport Chunk, Team
from ..linalg.ldl._augmented cimport AugmentedSystem
from ._direction cimport Direction, Rates, Steps, rates, reach
from ._form cimport cost_unit
from ._point cimport Point, row_allowance
from ._step cimport take_step

from .._base.numerics import tolerances

# The error that a direction may have:
cdef double DUAL_SHARE = 1e-2  # of the multiplier that absorbs it,
cdef double RESIDUAL_SHARE = 1e-2  # or of the primal residual,
cdef double DUAL_FLOOR = 1e-3  # or these shares of the tolerance
cdef double PRIMAL_FLOOR = 1e-1
cdef double CANCELLED = tolerances.CANCELLED
# Only the last direction of an iteration is refined, unless errors were this many times too large;
cdef double WARY = 100.0
cdef double ROUGH = 30.0  # then the others are too, down to this.
# Errors grow slowly, until the end is near or a breakdown cuts the steps short. So none is measured
cdef double SLIGHT = 1e-3  # while the last one would still be this small,
cdef double ERROR_GROWTH = 3.0  # had it grown by this in each iteration, and as the allowance fell.
cdef double NEAR = 1e-3
cdef double SHORT = 0.2

# Regularisation
cdef double MOST_PROXIMAL = 1e-8
cdef double LARGE_X = 1e4  # beyond this size it fades, or x could never get far
cdef double LARGE_Y = 1e3  # the same for the rows, where y may have to grow a billion times
cdef double STIFFENING = 100.0
cdef double EXTENDED_FOR_VARIABLES = 1e-18
cdef double EXTENDED_FOR_ROWS = 1e-16  # less would let round-off drive y along dependent rows

# Correctors
cdef double STEEPEST_FALL = 3.0  # that Mehrotra's allows for: no step will follow a steeper one far
cdef double BOTH_FALL = 2.0  # in a QP: the weight of the next order, where a pair falls together
cdef double TRIAL_EXTRA = 0.45  # Gondzio's aims at steps this much longer,
cdef double LOW_PRODUCT = 0.3  # and at products within these multiples of the target,
cdef double HIGH_PRODUCT = 7.0
cdef double OVERPULL = 1.3  # by this much more, since only a part of it will be taken
cdef double LONG_ENOUGH = 0.9
cdef double WORTHWHILE = 0.05  # of the two steps together: a gain that calls for another
cdef double MEHROTRA_BIAS = 0.2  # the loss in a step that its whole weight is worth
cdef double GONDZIO_BIAS = 0.03


@cython.final
cdef class Newton:
    """Holds the best direction so far from `point`, which `advance` moves."""

    cdef Point point
    cdef Team team
    cdef AugmentedSystem system
    cdef Py_ssize_t slacks, size, rows
    cdef Direction best, trial
    # By variable, then by row. `rhs` also hands the diagonal over, is the system's work space,
    # and at last becomes the next x and y.
    cdef double[::1] rhs
    cdef object array  # of `rhs`
    cdef ShortDouble *weight
    cdef list memory
    cdef double[::1] slack_inverse  # of their D
    cdef public double tolerance
    cdef double regularisation  # of the rows
    cdef double stiffness, most_proximal  # the regularisation of the variables
    cdef double target  # of the products, for each unit of heft
    cdef double share  # of the residual that this iteration's directions remove
    cdef double moved  # the largest entry of the last direction
    cdef double expected, leniency  # the error of the next one, and what scaled its allowance
    cdef bint wary

    def __init__(self, Point point, AugmentedSystem system, double tolerance,
                 double regularisation):
        self.point, self.team, self.system = point, point.form.team, system
        self.slacks, self.size, self.rows = point.form.slacks, point.form.size, point.form.rows
        self.tolerance = tolerance
        self.regularisation = self.stiffness = regularisation
        self.most_proximal = MOST_PROXIMAL
        self.moved = self.expected = INFINITY

    def start_again(self):
        """The point has jumped."""
        self.moved, self.expected, self.wary = INFINITY, INFINITY, False
        self.system.reset_guard()

    def rest(self):
        """Give back the work space, until the next `factor`."""
        self.best = self.trial = None
        self.memory = self.slack_inverse = None
        self.system.refinement.rest()

    def factor(self):
        if self.best is None:
            self.memory, self.slack_inverse = [], np.empty(self.slacks)
            count = self.size + self.rows
            self.weight = <ShortDouble *> reserve(self.memory, count, sizeof(ShortDouble))
            self.best, self.trial = Direction(self.point), Direction(self.point)
        if self.array is None:
            self.array = np.empty(self.size + self.rows + 1)
            self.rhs = self.array[:self.size + self.rows]
        with nogil:
            self.team.split(<Chunk> weigh_variables, <void *> self, self.size)
            self.team.split(<Chunk> weigh_rows, <void *> self, self.rows)
        self.system.factor(self.rhs[self.slacks:], self.rhs[self.slacks:])

    def aim(self, double target, double share=1.0):
        """The Newton direction to products of `target` that removes `share` of the residual.

        For a target of 0, returns the mean product after the longest steps.
        """
        cdef double mu
        self.target, self.share = target, share
        with nogil:
            self.solve(<Chunk> pull_to_target)
            mu = self.trial.find_steps()
        self.best, self.trial = self.trial, self.best
        return mu

    def correct(self, double target):
        """Mehrotra's corrector: aim at `target`, less the second-order term of the direction."""
        self.target = target
        with nogil:
            self.solve(<Chunk> pull_against_second_order)
            self.trial.blend_with(self.best, MEHROTRA_BIAS)
        self.best, self.trial = self.trial, self.best

    def centre(self):
        """Gondzio's corrector: pull the outlying products of a longer step towards the target.

        Keeps it if the steps grow, and returns whether another is worth trying.
        """
        if min(self.best.steps.primal, self.best.steps.dual) > LONG_ENOUGH:
            return False
        with nogil:
            self.solve(<Chunk> pull_outliers)
            self.trial.blend_with(self.best, GONDZIO_BIAS)
        cdef double gain = reach(self.trial.steps) - reach(self.best.steps)
        if gain > 0:
            self.best, self.trial = self.trial, self.best
        return gain > WORTHWHILE * reach(self.trial.steps)

    def primal_step(self):
        return self.best.steps.primal

    cdef void solve(self, Chunk pull) noexcept nogil:
        """Find the trial direction for the pulls that `pull` sets."""
        self.pose(pull)
        self.system.apply_inverse(self.rhs[self.slacks:], self.trial.change[self.slacks:])
        if self.wary:
            self.improve(ROUGH)
        self.team.split(<Chunk> recover_slacks, <void *> self, self.slacks)

    cdef void pose(self, Chunk pull) noexcept nogil:
        self.team.split(pull, <void *> self, self.size)
        self.team.split(<Chunk> pose_equations, <void *> self, self.rows - self.slacks)

    cdef double improve(self, double enough) noexcept nogil:
        cdef Py_ssize_t first = self.slacks
        return self.system.improve(
            self.rhs[first:], self.trial.change[first:], self.weight + first, self.rhs[first:],
            enough,
        )

    def refine(self):
        """Refine the chosen direction if it needs that. Returns its error over the allowed one."""
        cdef int before = self.system.solves
        cdef double leniency = self.point.mu * max(self.point.primal_error, self.tolerance)
        cdef double error = self.expected * max(self.leniency / leniency, 1.0)
        cdef Steps steps = self.best.steps
        if error < SLIGHT and self.point.error > NEAR and SHORT < min(steps.primal, steps.dual):
            self.expected *= ERROR_GROWTH
            return error
        self.best, self.trial = self.trial, self.best
        with nogil:
            self.pose(<Chunk> pose_variables)
            self.system.refinement.borrow(self.best.memory)  # that of the direction that lost
            error = self.improve(1)
            if self.system.solves > before:
                self.team.split(<Chunk> recover_slacks, <void *> self, self.slacks)
                self.trial.find_steps()
        self.best, self.trial = self.trial, self.best
        self.expected = max(self.system.column_error, self.system.row_error)
        self.leniency, self.wary = leniency, self.expected > WARY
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
        """Step, widen the boxes that press, and restore the dual equation to round-off.

        Returns the mean of the two steps.
        """
        with nogil:
            self.best.steps = self.best.safe_steps(self.target)
        self.moved = take_step(self.best, self.array)
        self.rhs = self.array = None
        return reach(self.best.steps) / 2


cdef vectorised weigh_variables(Newton self, int begin, int end, double *unused) noexcept nogil:
    """Set D, and the weight of an error in each dual equation.

    D gets a proximal floor, which bounds the range of the matrix. That puts an error of floor × dx
    in the dual equation, so the floor is what the last step would have let pass. What is negligible
    there depends on the price of x: penalties that are never paid can make it tiny.
    """
    cdef double mu = self.point.mu, price = self.point.price, passing = DUAL_SHARE / self.moved
    cdef double negligible = self.tolerance * price, least = DUAL_FLOOR * self.tolerance
    cdef double stiffness = self.stiffness * price, most = self.most_proximal
    cdef double per_below, per_above, per_size, floor, barrier, terms, allowed
    cdef Py_ssize_t j
    for j in range(begin, end):
        per_below, per_above = 1 / self.point.below[j], 1 / self.point.above[j]
        per_size = 1 / (1 + fabs(self.point.primal[j]))
        floor = min(passing * max(negligible, mu * per_size), most * per_size)
        barrier = self.point.z_lower[j] * per_below + self.point.z_upper[j] * per_above
        terms = price * cost_unit(self.point.form, j) + unpacked(self.point.reduced_size[j])
        self.rhs[j] = max(floor, barrier + stiffness * min(LARGE_X * per_size, 1.0))
        allowed = DUAL_SHARE * mu * self.point.heft[j] * max(per_below, per_above)
        allowed = max(allowed, least * terms)
        self.weight[j].bits = packed(1 / allowed).bits  # Clang vectorises no copy of a struct.


cdef vectorised weigh_rows(Newton self, int begin, int end, double *unused) noexcept nogil:
    """Weigh errors in the rows, set their diagonal, and invert the slacks' D."""
    cdef double share = RESIDUAL_SHARE * min(self.point.primal_error, 1.0), allowed
    cdef double gap = self.point.mu * self.point.total_heft
    cdef double regularisation = self.regularisation
    cdef Py_ssize_t i, size = self.size
    share = max(share, PRIMAL_FLOOR * self.tolerance)
    for i in range(begin, end):
        # Priced by y, the error must not outgrow the gap either.
        allowed = min(share * row_allowance(self.point, i), gap / fabs(self.point.dual[i]))
        allowed = max(allowed, RESIDUAL_SHARE * fabs(self.point.residual[i]))
        allowed = max(allowed, CANCELLED * (1 + unpacked(self.point.row_size[i])))
        self.weight[size + i] = packed(1 / allowed)
        self.rhs[size + i] = regularisation * min(LARGE_Y / fabs(self.point.dual[i]), 1.0)
    for i in range(begin, min(end, self.slacks)):
        self.slack_inverse[i] = 1 / self.rhs[i]
        self.rhs[size + i] += self.slack_inverse[i]


cdef vectorised pull_to_target(Newton self, int begin, int end, double *unused) noexcept nogil:
    cdef double unit = self.target, target
    cdef Py_ssize_t j
    for j in range(begin, end):
        target = unit * self.point.heft[j]
        set_pulls(self, j, target / lower_product(self, j) - 1, target / upper_product(self, j) - 1)
    pose_inequalities(self, begin, end)


cdef vectorised pull_against_second_order(Newton self, int begin, int end,
                                          double *unused) noexcept nogil:
    cdef double unit = self.target, target, lower, upper
    cdef double higher = BOTH_FALL * (self.point.form.curve_lines is not None)
    cdef Rates rate
    cdef Py_ssize_t j
    for j in range(begin, end):
        rate, target = rates(self.best, j), unit * self.point.heft[j]
        lower = target / lower_product(self, j) - 1 - second_order(rate.below, rate.z_lower, higher)
        upper = target / upper_product(self, j) - 1 - second_order(rate.above, rate.z_upper, higher)
        set_pulls(self, j, lower, upper)
    pose_inequalities(self, begin, end)


cdef inline double second_order(double slack_rate, double multiplier_rate,
                                double higher) noexcept nogil:
    """In full, the terms of the few pairs that block the step would swamp the corrector.

    Where the slack and the multiplier both tend to zero, the second order falls far short.
    """
    cdef double term = max(min(slack_rate, multiplier_rate), -STEEPEST_FALL)
    term *= max(slack_rate, multiplier_rate)
    return term + higher * max(term, 0.0) * term


cdef vectorised pull_outliers(Newton self, int begin, int end, double *unused) noexcept nogil:
    cdef double primal = min(self.best.steps.primal + TRIAL_EXTRA, 1.0)
    cdef double dual = min(self.best.steps.dual + TRIAL_EXTRA, 1.0)
    cdef double unit = self.target, target, lower, upper
    cdef Rates rate
    cdef Py_ssize_t j
    for j in range(begin, end):
        rate, target = rates(self.best, j), unit * self.point.heft[j]
        lower = (1 + primal * rate.below) * (1 + dual * rate.z_lower)
        upper = (1 + primal * rate.above) * (1 + dual * rate.z_upper)
        lower = self.best.pull_lower[j] + shortfall(lower, target / lower_product(self, j))
        upper = self.best.pull_upper[j] + shortfall(upper, target / upper_product(self, j))
        set_pulls(self, j, lower, upper)
    pose_inequalities(self, begin, end)


cdef inline double shortfall(double product, double target) noexcept nogil:
    """What brings a product into its range; one that is far too large is only lowered a little."""
    cdef double high = HIGH_PRODUCT * target
    return OVERPULL * max(min(max(product, LOW_PRODUCT * target), high) - product, -high)


cdef inline double lower_product(Newton self, Py_ssize_t j) noexcept nogil:
    return self.point.below[j] * self.point.z_lower[j]


cdef inline double upper_product(Newton self, Py_ssize_t j) noexcept nogil:
    return self.point.above[j] * self.point.z_upper[j]


cdef inline void set_pulls(Newton self, Py_ssize_t j, double lower, double upper) noexcept nogil:
    self.rhs[j] = self.point.z_upper[j] * upper - self.point.z_lower[j] * lower
    self.trial.pull_lower[j], self.trial.pull_upper[j] = lower, upper


cdef vectorised pose_variables(Newton self, int begin, int end, double *unused) noexcept nogil:
    """The right-hand side of the trial direction, again."""
    cdef Py_ssize_t j
    for j in range(begin, end):
        set_pulls(self, j, self.trial.pull_lower[j], self.trial.pull_upper[j])
    pose_inequalities(self, begin, end)


cdef inline void pose_inequalities(Newton self, int begin, int end) noexcept nogil:
    cdef double share = self.share
    cdef Py_ssize_t i, size = self.size
    for i in range(begin, min(end, self.slacks)):
        self.rhs[size + i] = share * self.point.residual[i] - self.rhs[i] * self.slack_inverse[i]


cdef vectorised pose_equations(Newton self, int begin, int end, double *unused) noexcept nogil:
    cdef double share = self.share
    cdef Py_ssize_t i, size = self.size
    for i in range(self.slacks + begin, self.slacks + end):
        self.rhs[size + i] = share * self.point.residual[i]


cdef vectorised recover_slacks(Newton self, int begin, int end, double *unused) noexcept nogil:
    cdef Py_ssize_t i, size = self.size
    for i in range(begin, end):
        self.trial.change[i] = -(self.rhs[i] + self.trial.change[size + i]) * self.slack_inverse[i]
