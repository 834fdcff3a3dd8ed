"""Takes the residuals of a nearly optimal point down to round-off, with no guess of the face.

Near a degenerate optimum Newton's matrix spans too many digits to remove the last of a residual.
That needs only moves of about its own size, so all far larger room can count as equal. The weights
then have a narrow range, and the gap hardly changes. x is projected first, and then y. In a QP the
reduced costs move with x too, so what y cannot mend alone is left to both.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isinf

import numpy as np

from .._base.numerics._short_doubles cimport unpacked
from .._base.threads._team cimport Chunk, Team
from ..linalg.ldl._augmented cimport AugmentedSystem
from ._form cimport Form, cost_unit, row_unit
from ._point cimport Point

cdef int ROUNDS = 8  # each with its own factor,
cdef int SOLVES = 2  # and this many solves
cdef int IDLE_ROUNDS = 3  # in a row, that do not halve the least error
cdef double NOISE = 2e-16  # of a line's terms and of its unit
cdef double ENOUGH = 10.0  # times that
cdef double LAG = 25.0  # times its unit: what a row may have left that is no sign of dependence
cdef double GAP = 1e-9  # of the objective: what the reduced costs of boxed variables may add
# Times the largest residual, the room that counts in full; and that of y when it moves alone.
cdef double AMPLE = 1e5
cdef double AMPLE_FOR_DUALS = 1e3
cdef double LEAST_SHARE = 1e-6  # of that; squared where x or y moves alone
cdef double LEAST_REGULARISATION = 1e-14
cdef double GUARD = 1e-12
cdef double KEPT = 0.01  # of its room, by a variable that would cross its side

cdef enum:  # which residuals a projection removes
    PRIMAL = 1
    DUAL = 2

cdef enum:  # what `pose` hands back
    ERROR, LARGEST


def nudge(Form form, x, y, AugmentedSystem system):
    """An evaluated point near the form's x and y, and whether only round-off is left."""
    cdef Nudge state = Nudge(form, x, y, system)
    guard = system.reset_guard(GUARD)
    is_exact = state.project(PRIMAL) & state.project(DUAL)
    if form.P is not None:
        is_exact = state.project(PRIMAL | DUAL)
    system.reset_guard(guard)  # for any further iterations
    state.point.evaluate()
    return state.point, is_exact


@cython.final
cdef class Nudge:
    cdef Point point
    cdef Team team
    cdef AugmentedSystem system
    cdef Py_ssize_t slacks, size, rows
    cdef double[::1] weight  # by variable
    cdef double[::1] rhs  # by variable, then by row. It also hands the diagonal over.
    cdef double gap  # that each variable may add
    cdef double largest  # of the residuals that are more than noise
    cdef int kinds

    def __init__(self, Form form, x, y, AugmentedSystem system):
        point = self.point = Point(form)
        self.team, self.system = form.team, system
        self.slacks, self.size, self.rows = form.slacks, form.size, form.rows
        self.weight, self.rhs = np.empty(form.size), np.empty(form.size + form.rows)
        _, lower, upper, _ = form.vectors()
        np.clip(x, lower, upper, point.x)
        point.x[:form.slacks], point.y[:] = 0, y
        point.evaluate()
        point.x[:form.slacks] -= self.point.residual[:form.slacks]
        np.clip(point.x, lower, upper, point.x)
        self.gap = GAP * (1 + abs(point.objective)) / form.objective_scale / form.variables
        with nogil:
            self.team.split(<Chunk> clear_stray_duals, <void *> self, self.slacks)
            self.point.multiply()

    cdef bint project(self, int kinds) except -1:
        """If it fails, it ends at the point with the least error."""
        cdef double error, least = INFINITY
        cdef int idle = 0
        self.kinds = kinds
        state = best = np.asarray(self.point.primal)
        for count in range(ROUNDS + 1):
            with nogil:
                error = self.pose()
            idle, least = 0 if 2 * error < least else idle + 1, min(least, error)
            if not error > ENOUGH:
                return True
            if error == least:
                best = state.copy()
            if idle == IDLE_ROUNDS or count == ROUNDS:
                break
            with nogil:
                self.team.split(<Chunk> weigh_variables, <void *> self, self.size)
                self.team.split(<Chunk> weigh_rows, <void *> self, self.rows)
            self.system.factor(self.rhs[self.slacks:], self.rhs[self.slacks:])
            with nogil:
                for _ in range(SOLVES):
                    self.pose()
                    self.move()
        state[:] = best
        self.point.evaluate()
        if kinds != PRIMAL:
            return False
        with nogil:
            self.team.split(<Chunk> find_stubborn_rows, <void *> self.point, self.rows)
        return not self.team.largest(ERROR) > ENOUGH

    cdef double pose(self) noexcept nogil:
        """Set the right-hand side. Returns the largest residual over its noise."""
        self.team.split(<Chunk> pose_equations, <void *> self, self.size + self.rows)
        self.largest = self.team.largest(LARGEST)
        return self.team.largest(ERROR)

    cdef void move(self) noexcept nogil:
        self.system.apply_inverse(self.rhs[self.slacks:], self.rhs[self.slacks:])
        if self.kinds & PRIMAL:
            self.team.split(<Chunk> move_variables, <void *> self, self.size)
        if self.kinds & DUAL:
            self.team.split(<Chunk> move_duals, <void *> self, self.rows)
            self.team.split(<Chunk> clear_stray_duals, <void *> self, self.slacks)
        self.point.multiply()


cdef inline double row_noise(Point point, Py_ssize_t i) noexcept nogil:
    return NOISE * (row_unit(point.form, i) + unpacked(point.row_size[i]))


cdef inline double column_noise(Point point, Py_ssize_t j) noexcept nogil:
    return NOISE * (cost_unit(point.form, j) + unpacked(point.reduced_size[j]))


cdef inline bint strays(Point point, Py_ssize_t j, double reduced) noexcept nogil:
    """Whether a reduced cost faces an infinite side."""
    return isinf(point.form.lower[j] if reduced > 0 else point.form.upper[j])


cdef void pose_equations(Nudge self, int begin, int end, double *results) noexcept nogil:
    cdef double error
    cdef Py_ssize_t k
    for k in range(begin, end):
        error = self.rhs[k] = 0
        if k >= self.size and self.kinds & PRIMAL:
            self.rhs[k] = self.point.residual[k - self.size]
            error = fabs(self.rhs[k]) / row_noise(self.point, k - self.size)
        elif self.slacks <= k < self.size and self.kinds & DUAL:
            if strays(self.point, k, self.point.reduced[k]):
                error = fabs(self.point.reduced[k]) / column_noise(self.point, k)
            self.rhs[k] = self.point.reduced[k] if error > 1 else 0
        if error > 1:
            results[ERROR] = max(results[ERROR], error)
            results[LARGEST] = max(results[LARGEST], fabs(self.rhs[k]))


cdef void find_stubborn_rows(Point point, int begin, int end, double *results) noexcept nogil:
    """Where the typical value is large, what should be zero only falls by steps, and may lag."""
    cdef double unit, noise
    cdef Py_ssize_t i
    for i in range(begin, end):
        unit = row_unit(point.form, i)
        noise = max(row_noise(point, i), NOISE * min(LAG * unit, 1.0))
        results[ERROR] = max(results[ERROR], fabs(point.residual[i]) / noise)


cdef inline double share(double room, double ample, double least) noexcept nogil:
    return min(max(room / ample, least), 1.0)


cdef void weigh_variables(Nudge self, int begin, int end, double *unused) noexcept nogil:
    """x moves in proportion to its room, as for the least change in entropy."""
    cdef double x, primal, dual, weight
    cdef Py_ssize_t j
    for j in range(begin, end):
        x, dual = self.point.primal[j], self.point.reduced[j]
        primal = min(x - self.point.form.lower[j], self.point.form.upper[j] - x) / self.largest
        dual = 0 if strays(self.point, j, dual) else fabs(dual)
        dual += self.gap / (self.point.form.upper[j] - self.point.form.lower[j])
        dual = max(dual, column_noise(self.point, j)) / self.largest
        if self.kinds == PRIMAL:
            weight = share(primal, AMPLE, LEAST_SHARE * LEAST_SHARE)
        elif self.kinds == DUAL:
            weight = (LEAST_SHARE / share(dual, AMPLE_FOR_DUALS, LEAST_SHARE)) ** 2
        else:
            weight = share(primal, AMPLE, LEAST_SHARE) / share(dual, AMPLE, LEAST_SHARE)
        self.weight[j], self.rhs[j] = weight, 1 / weight


cdef void weigh_rows(Nudge self, int begin, int end, double *unused) noexcept nogil:
    """A row may keep its noise, which would be too much for a smaller one that depends on it."""
    cdef double noise
    cdef Py_ssize_t i
    for i in range(begin, end):
        noise = row_noise(self.point, i) / self.largest if self.kinds & PRIMAL else 0
        self.rhs[self.size + i] = max(noise * noise / AMPLE, LEAST_REGULARISATION)
        if i < self.slacks:
            self.rhs[self.size + i] += self.weight[i]


cdef void move_variables(Nudge self, int begin, int end, double *unused) noexcept nogil:
    cdef double x, change
    cdef Py_ssize_t j
    for j in range(begin, end):
        x = self.point.primal[j]
        change = -self.weight[j] * self.rhs[self.size + j] if j < self.slacks else self.rhs[j]
        change = max(change, (1 - KEPT) * (self.point.form.lower[j] - x))
        self.point.primal[j] += min(change, (1 - KEPT) * (self.point.form.upper[j] - x))


cdef void move_duals(Nudge self, int begin, int end, double *unused) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(begin, end):
        self.point.dual[i] += self.rhs[self.size + i]


cdef void clear_stray_duals(Nudge self, int begin, int end, double *unused) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(begin, end):
        if strays(self.point, i, self.point.dual[i]):
            self.point.dual[i] = 0
