"""Decides when a long-step run is lost."""

cimport cython
from libc.math cimport INFINITY, fabs

from ._point cimport Point

from .recipe import Stall

cdef int MOST_ITERATIONS = 400
cdef double PROGRESS = 0.8  # an error makes progress when it falls to this share of its least,
cdef double MINOR = 1e-4  # unless it is under this share of the largest error, and of 1
cdef double GROWTH = 100.0  # x makes progress when it grows by this, on its way to a far side
cdef double NEARLY_SOLVED = 1e-6
cdef double EXACT = 1e-9  # an error in the rows or the duals that more steps will hardly lower
cdef double WIDE_GAP = 1e-2
cdef double UNEXPLAINED = 0.1  # of the gap: the most that the products and the residual account for

# Iterations without progress that end a run:
cdef int PATIENCE = 25
cdef int PATIENCE_WITH_ROUND_OFF = 3
cdef int JAMMED = 10  # in the feasibility branch, as judged by the residual alone


@cython.final
cdef class Patience:
    """Raises Stall when none of the errors falls any more."""

    cdef double least[3]
    cdef int iterations, idle, jammed
    cdef double residual, size, bound

    def __init__(self):
        self.least[0] = self.least[1] = self.least[2] = self.residual = INFINITY
        self.bound = -INFINITY

    def observe(self, Point point not None):
        cdef double[3] errors = [point.primal_error, point.dual_error, point.gap_error]
        cdef int k
        self.iterations += 1
        self.idle += 1
        if point.seeks_feasibility and point.largest_residual > PROGRESS * self.residual:
            self.jammed += 1
        elif point.largest_residual <= PROGRESS * self.residual:
            self.jammed, self.residual = 0, point.largest_residual
        if self.jammed == JAMMED:
            raise Stall("the steps towards feasibility became too short")
        for k in range(3):
            if MINOR * min(point.error, 1.0) <= errors[k] < PROGRESS * self.least[k]:
                self.least[k], self.idle = errors[k], 0
        self.bound = max(self.bound, point.bound)  # Below it, x gains only by its residuals.
        cdef bint is_on_its_way = point.objective > self.bound and not point.seeks_feasibility
        if point.largest_x > GROWTH * self.size and is_on_its_way:
            self.size, self.idle = point.largest_x, 0
        if self.idle >= PATIENCE or (self.idle >= PATIENCE_WITH_ROUND_OFF and is_round_off(point)):
            raise Stall(f"the errors stopped falling at {point.error:.0e}")
        if self.iterations > MOST_ITERATIONS:
            raise Stall(f"{MOST_ITERATIONS} iterations did not reach the tolerance")


cdef bint is_round_off(Point point) noexcept:
    """True if the products are too small to explain the error."""
    cdef double products = 2.0 * point.total_heft * point.mu * point.form.objective_scale
    products /= 1 + fabs(point.objective)
    if point.error < NEARLY_SOLVED:
        return products < point.error
    if max(point.primal_error, point.dual_error) < EXACT and point.error < WIDE_GAP:
        # What holds the gap open is then the round-off of large terms.
        priced = fabs(point.residual_price) * point.form.objective_scale
        if products + priced / (1 + fabs(point.objective)) < UNEXPLAINED * point.error:
            return True
    return max(products, point.mu) < MINOR * MINOR * point.error
