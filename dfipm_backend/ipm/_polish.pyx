"""Projects a nearly optimal point onto the optimal face, after Mehrotra and Ye (1993).

Each variable is guessed to be on a side or off both. The first kind goes onto its side, and the
second makes up the residual; y moves so that the second kind has no reduced cost. Both are
least-squares problems with one matrix. Wrong guesses show as crossed sides or wrong signs.
"""

cimport cython
from libc.math cimport INFINITY, fabs, pow

import numpy as np

from ..linalg._augmented cimport AugmentedSystem
from ._form cimport Form
from ._point cimport Point, column_allowance, row_allowance

cdef double TREND = 30.0  # the most that one step may say of slack / multiplier,
cdef double TREND_POWER = 4.0  # and how many more such steps are assumed
cdef int GUESSES = 3
cdef int PROJECTIONS = 8  # proximal steps for one guess, at most
cdef double PINNED = 1e30  # the diagonal of what must not move
cdef double REGULARISATION = 1e-12
cdef double WEIGHT_RANGE = 1e2  # a variable moves in proportion to its room, within this range
cdef double EXACT = 1e-13  # relative: residuals that count as round-off
cdef double CONSISTENT = 1e-11  # a larger one means that a guess is wrong
cdef double CONVERGING = 0.25  # a step that leaves more of the residual is the last
cdef double CROSSED = 1e-10  # relative: a smaller breach of a side or sign is left to the check

cdef enum:
    INSIDE, AT_LOWER, AT_UPPER


def polish(Form form, last, earlier, AugmentedSystem system, double tolerance):
    """A point near `last` that is within `tolerance` and exactly complementary, or None.

    `last` and `earlier` are the (x, y) of two iterates.
    """
    cdef Face face = Face(point_at(form, last), point_at(form, earlier), system)
    cdef Point new = face.new
    system.reset_guard()
    for _ in range(GUESSES):
        face.factor()
        face.project()
        if not face.revise():
            if face.error > CONSISTENT:
                return None
            new.measure()
            return new if new.error <= tolerance else None
    return None


cdef Point point_at(Form form, pair):
    cdef Point point = Point(form)
    point.x[:], point.y[:] = pair
    with nogil:
        point.multiply()
    return point


cdef inline bint is_pressed(double slack, double multiplier, double earlier_slack,
                            double earlier_multiplier) noexcept nogil:
    """A side is active if its slack is the smaller, allowing for which of the two is falling."""
    if multiplier <= 0 or slack == INFINITY:
        return False
    if slack <= 0 or earlier_slack <= 0:
        return True
    cdef double trend = slack * fabs(earlier_multiplier) / (earlier_slack * multiplier)
    return slack * pow(min(max(trend, 1 / TREND), TREND), TREND_POWER) < multiplier


@cython.final
cdef class Face:
    cdef Point old, new
    cdef AugmentedSystem system
    cdef int[::1] guess
    cdef double[::1] diagonal
    cdef double[:, ::1] rhs
    cdef double error

    def __init__(self, Point point, Point earlier, AugmentedSystem system):
        cdef double lower, upper, x, d, old_x, old_d
        cdef int j
        self.old, self.new, self.system = point, Point(point.form), system
        self.guess = np.empty(point.form.size, np.int32)
        self.diagonal = np.empty(system.size)
        self.rhs = np.zeros((2, system.size))
        for j in range(point.form.size):
            self.guess[j] = INSIDE
            lower, upper = point.form.lower[j], point.form.upper[j]
            x, old_x = point.primal[j], earlier.primal[j]
            d, old_d = point.reduced[j], earlier.reduced[j]
            if is_pressed(x - lower, d, old_x - lower, old_d):
                self.guess[j] = AT_LOWER
            elif is_pressed(upper - x, -d, upper - old_x, old_d):
                self.guess[j] = AT_UPPER

    cdef int factor(self) except -1:
        """Start again from the old point, with the guesses imposed."""
        cdef int slacks = self.old.form.slacks, n = self.old.form.columns, i, j
        cdef double x, room
        self.new.dual[:] = self.old.dual
        for i in range(self.old.form.rows):
            self.diagonal[n + i] = REGULARISATION
        for j in range(self.old.form.size):
            x = self.old.primal[j]
            if self.guess[j] != INSIDE:
                x = self.old.form.lower[j] if self.guess[j] == AT_LOWER else self.old.form.upper[j]
                if j >= slacks:
                    self.diagonal[j - slacks] = PINNED
            elif j >= slacks:
                room = min(x - self.old.form.lower[j], self.old.form.upper[j] - x)
                self.diagonal[j - slacks] = 1 / min(max(room, 1 / WEIGHT_RANGE), 1.0) ** 2
            else:
                self.diagonal[n + j] = PINNED
                self.new.dual[j] = 0
            self.new.primal[j] = x
        return self.system.factor(self.diagonal)

    cdef int project(self) except -1:
        cdef int slacks = self.old.form.slacks, n = self.old.form.columns, i, j, step
        cdef double[:, ::1] solved
        cdef double before = INFINITY
        for step in range(PROJECTIONS + 1):
            self.measure_residuals()
            if self.error == 0 or self.error > CONVERGING * before or step == PROJECTIONS:
                break
            if self.error < EXACT and step > 1:
                break
            before = self.error
            solved = self.system.solve(self.rhs)
            for j in range(n):
                if self.guess[slacks + j] == INSIDE:
                    self.new.primal[slacks + j] += solved[0, j]
            for i in range(self.old.form.rows):
                if i >= slacks or self.guess[i] != INSIDE:
                    self.new.dual[i] += solved[1, n + i]
        return 0

    cdef void measure_residuals(self) noexcept nogil:
        cdef int slacks = self.old.form.slacks, n = self.old.form.columns, i, j
        cdef double unwanted
        self.new.multiply()
        self.error = 0
        for i in range(self.old.form.rows):
            if i < slacks and self.guess[i] == INSIDE:
                self.new.primal[i] -= self.new.residual[i]
                self.new.residual[i] = 0
            self.rhs[0, n + i] = self.new.residual[i]
            self.error = max(self.error, fabs(self.new.residual[i]) / row_allowance(self.new, i))
        for j in range(slacks, slacks + n):
            unwanted = self.rhs[1, j - slacks] = self.new.reduced[j] * (self.guess[j] == INSIDE)
            self.error = max(self.error, fabs(unwanted) / column_allowance(self.new, j))

    cdef bint revise(self) noexcept nogil:
        """Change the guesses that the projection has refuted. True if there were any."""
        cdef bint changed = False
        cdef int j, guess
        for j in range(self.old.form.size):
            guess = self.better_guess(j)
            changed |= guess != self.guess[j]
            self.guess[j] = guess
        return changed

    cdef inline int better_guess(self, int j) noexcept nogil:
        cdef double x = self.new.primal[j], size, pressure
        if self.guess[j] != INSIDE:
            pressure = self.new.reduced[j] if self.guess[j] == AT_LOWER else -self.new.reduced[j]
            return INSIDE if pressure < -CROSSED * column_allowance(self.new, j) else self.guess[j]
        if j < self.old.form.slacks:
            size = row_allowance(self.new, j)
        else:
            size = fabs(x) + min(1 / self.old.form.x_scale[j], 1.0)
        if x < self.old.form.lower[j] - CROSSED * size:
            return AT_LOWER
        return AT_UPPER if x > self.old.form.upper[j] + CROSSED * size else INSIDE
