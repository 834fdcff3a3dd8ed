"""A direction of the long-step algorithm, and how far one may go along it.

It is stored as dx, dy and the pull of each side, which is its target over its product, less one.
Newton's equation for that side is then dslack/slack + dz/z = pull.
"""

cimport cython

import numpy as np

from .._base.numerics._bits cimport value_of
from .._base._platform cimport vectorised
from .._base.threads._team cimport Chunk
from .._base.numerics._lanes cimport Peak, higher, pick

cdef double LONGEST_STEP = 1e3
# Mehrotra's step rule
cdef double BLOCKING_SHARE = 0.01  # of the mean product, which a blocking product keeps
cdef double MOST_KEPT = 0.1  # of the way to the boundary
cdef double LEAST_KEPT = 1e-6

cdef enum:
    TRIALS = 4

cdef double[TRIALS] WEIGHTS = [1.0, 0.75, 0.5, 0.25]  # at which a corrector is tried

cdef enum:  # what the loops hand back
    PRIMAL = 0  # the fastest fall of a slack, for each weight
    DUAL = TRIALS  # and of a multiplier
    ALONG = 2 * TRIALS  # Σ z dslack
    CROSS  # Σ dz dslack


@cython.final
cdef class Direction:
    def __init__(self, Point point):
        cdef Py_ssize_t size = point.form.size
        self.point, self.memory = point, np.empty(3 * size + point.form.rows)
        self.pull_lower, self.pull_upper = self.memory[:size], self.memory[size:2 * size]
        self.change = self.memory[2 * size:]

    cdef double find_steps(self) noexcept nogil:
        """Also returns the mean product after them, provided that every target is 0."""
        self.point.form.team.split(<Chunk> find_falls, <void *> self, self.point.form.size)
        self.steps = steps_at(self, 0)
        cdef double primal = min(self.steps.primal, 1.0), dual = min(self.steps.dual, 1.0)
        cdef double change = (primal - dual) * self.point.form.team.total(ALONG)
        change += primal * dual * self.point.form.team.total(CROSS)
        return max((1 - dual) * self.point.mu + change / (2 * self.point.total_heft), 0.0)

    cdef void blend_with(self, Direction other, double bias) noexcept nogil:
        """Become other + weight × (self − other), after Colombo and Gondzio (2008).

        x and the duals each take the weight that goes furthest, with `bias` for a larger one.
        """
        cdef Steps steps, best = Steps(-1, -1), score
        cdef int k
        self.other = Other(&other.change[0], &other.pull_lower[0], &other.pull_upper[0])
        self.point.form.team.split(<Chunk> find_blended_falls, <void *> self, self.point.form.size)
        for k in range(TRIALS):
            steps = steps_at(self, k)
            score.primal = min(steps.primal, 1.0) + bias * WEIGHTS[k]
            score.dual = min(steps.dual, 1.0) + bias * WEIGHTS[k]
            if not score.primal <= best.primal:
                best.primal, self.steps.primal = score.primal, steps.primal
                self.weights.primal = WEIGHTS[k]
            if not score.dual <= best.dual:
                best.dual, self.steps.dual = score.dual, steps.dual
                self.weights.dual = WEIGHTS[k]
        if self.weights.primal != 1 or self.weights.dual != 1:
            self.point.form.team.split(<Chunk> blend, <void *> self, self.point.form.size)
            self.point.form.team.split(<Chunk> blend_rows, <void *> self, self.point.form.rows)

    cdef Steps safe_steps(self, double target) noexcept nogil:
        """Mehrotra's rule: a product that blocks keeps a share of the mean after the steps."""
        cdef double length = reach(self.steps) / 2
        self.kept = BLOCKING_SHARE * ((1 - length) * self.point.mu + length * target)
        self.point.form.team.split(<Chunk> find_safe_falls, <void *> self, self.point.form.size)
        cdef Steps steps = steps_at(self, 0)
        return Steps(min(steps.primal, 1.0), min(steps.dual, 1.0))


cdef inline Steps steps_at(Direction d, int trial) noexcept nogil:
    """In a QP x is part of the dual equation, so there is one step for all."""
    cdef double primal = 1 / max(d.point.form.team.largest(PRIMAL + trial), 1 / LONGEST_STEP)
    cdef double dual = 1 / max(d.point.form.team.largest(DUAL + trial), 1 / LONGEST_STEP)
    if d.point.form.curve_lines is not None:
        primal = dual = min(primal, dual)
    return Steps(primal, dual)


cdef vectorised find_falls(Direction d, int begin, int end, double *results) noexcept nogil:
    cdef Peak primal = 0, dual = 0
    cdef double lower, upper, along = 0, cross = 0
    cdef Rates rate
    cdef Py_ssize_t j
    for j in range(begin, end):
        rate = rates(d, j)
        primal = higher(primal, -min(rate.below, rate.above))
        dual = higher(dual, -min(rate.z_lower, rate.z_upper))
        lower, upper = d.change[j] * d.point.z_lower[j], -d.change[j] * d.point.z_upper[j]
        along += lower + upper
        cross += lower * rate.z_lower + upper * rate.z_upper
    results[PRIMAL], results[DUAL] = value_of(primal), value_of(dual)
    results[ALONG], results[CROSS] = along, cross


cdef vectorised find_blended_falls(Direction d, int begin, int end,
                                   double *results) noexcept nogil:
    cdef Other other = d.other
    cdef Peak[2 * TRIALS] falls
    cdef double per_below, per_above, dx, lower, upper, more_dx, more_lower, more_upper, blended
    cdef Py_ssize_t j, k
    for k in range(2 * TRIALS):
        falls[k] = 0
    for j in range(begin, end):
        per_below, per_above = 1 / d.point.below[j], -1 / d.point.above[j]
        dx, more_dx = other.change[j], d.change[j] - other.change[j]
        lower, upper = dx * per_below - other.pull_lower[j], dx * per_above - other.pull_upper[j]
        more_lower = more_dx * per_below - (d.pull_lower[j] - other.pull_lower[j])
        more_upper = more_dx * per_above - (d.pull_upper[j] - other.pull_upper[j])
        for k in range(TRIALS):
            blended = -dx - WEIGHTS[k] * more_dx
            blended = max(blended * per_below, blended * per_above)
            falls[PRIMAL + k] = higher(falls[PRIMAL + k], blended)
            blended = max(lower + WEIGHTS[k] * more_lower, upper + WEIGHTS[k] * more_upper)
            falls[DUAL + k] = higher(falls[DUAL + k], blended)
    for k in range(2 * TRIALS):
        results[k] = value_of(falls[k])


cdef inline double between(double first, double second, double weight) noexcept nogil:
    return first + weight * (second - first)


cdef vectorised blend(Direction d, int begin, int end, double *unused) noexcept nogil:
    """Where the weights differ, the pulls make up for it, so that dz is that of the dual one."""
    cdef Other other = d.other
    cdef double primal = d.weights.primal, dual = d.weights.dual, ahead, lower, upper
    cdef Py_ssize_t j
    for j in range(begin, end):
        ahead = (primal - dual) * (d.change[j] - other.change[j])
        lower = between(other.pull_lower[j], d.pull_lower[j], dual) + ahead / d.point.below[j]
        upper = between(other.pull_upper[j], d.pull_upper[j], dual) - ahead / d.point.above[j]
        d.change[j] = between(other.change[j], d.change[j], primal)
        d.pull_lower[j], d.pull_upper[j] = lower, upper


cdef vectorised blend_rows(Direction d, int begin, int end, double *unused) noexcept nogil:
    cdef double weight = d.weights.dual
    cdef Py_ssize_t k, size = d.point.form.size
    for k in range(size + begin, size + end):
        d.change[k] = between(d.other.change[k], d.change[k], weight)


cdef inline double safe_fall(double rate, double kept, double product) noexcept nogil:
    """The reciprocal of the step that leaves `kept` of the product, within limits."""
    return -rate * product / (product - min(max(kept, LEAST_KEPT * product), MOST_KEPT * product))


cdef vectorised find_safe_falls(Direction d, int begin, int end, double *results) noexcept nogil:
    cdef double p = min(d.steps.primal, 1.0), q = min(d.steps.dual, 1.0), share = d.kept
    cdef double lower, upper, product, kept
    cdef Peak primal = 0, dual = 0
    cdef Rates rate
    cdef Py_ssize_t j
    for j in range(begin, end):
        rate, kept = rates(d, j), share * d.point.heft[j]
        lower, upper = d.point.below[j] * d.point.z_lower[j], d.point.above[j] * d.point.z_upper[j]
        product = pick(rate.below < 0, lower * left(rate.z_lower, q), upper * left(rate.z_upper, q))
        primal = higher(primal, safe_fall(min(rate.below, rate.above), kept, product))
        product = pick(
            rate.z_lower < rate.z_upper, lower * left(rate.below, p), upper * left(rate.above, p)
        )
        dual = higher(dual, safe_fall(min(rate.z_lower, rate.z_upper), kept, product))
    results[PRIMAL], results[DUAL] = value_of(primal), value_of(dual)


cdef inline double left(double rate, double step) noexcept nogil:
    return max(1 + step * rate, LEAST_KEPT)
