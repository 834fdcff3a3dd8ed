"""Projects a nearly optimal point onto the optimal face, after Mehrotra and Ye (1993).

Each variable is guessed to be on a side or off both. The first kind goes onto its side, and the
second makes up the residual; y moves so that the second kind has no reduced cost. Both are
least-squares problems with one matrix. Wrong guesses show as crossed sides or wrong signs.

In a QP the reduced costs move with x, so the two are one problem, solved by proximal steps.
"""

cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

from .._base.numerics._bits cimport value_of
from .._base._platform cimport vectorised
from .._base.numerics._short_doubles cimport unpacked
from .._base.threads._team cimport Chunk, Team
from ..linalg.ldl._augmented cimport AugmentedSystem
from ._form cimport Form, x_scale
from .._base.numerics._lanes cimport Peak, higher, pick
from ._point cimport Point, column_allowance, row_allowance

from .._base.numerics import tolerances

cdef double TREND = 30.0  # the most that one step may say of slack / multiplier
cdef int GUESSES = 3
cdef double FEW = 5.0  # wrong guesses,
cdef double FEW_SHARE = 0.005  # or this share of them
cdef int PROJECTIONS = 8  # proximal steps for one guess, at most
cdef double PINNED = 1e30  # the diagonal of what must not move
cdef double REGULARISATION = 1e-12
# It falls with the square of a row's size, down to this one. Dependent rows then leave the
# round-off of their sides to the large ones.
cdef double SMALL_ROW = 0.1
cdef double GUARD = 1e-12  # nothing refines it away here, so a larger one would slow the steps
# The proximal terms of a QP, for x and for y, and the same in twice the precision:
cdef double PROXIMITY = 1e-9
cdef double PROXIMITY_FOR_ROWS = 1e-10
cdef double EXTENDED_PROXIMITY = 1e-15
cdef double EXTENDED_FOR_ROWS = 1e-22
cdef double WEIGHT_RANGE = 1e2  # a variable moves in proportion to its room, within this range
cdef double CANCELLED = tolerances.CANCELLED
cdef double EXACT = 1e-16  # relative: an error that is not worth a step
cdef double ROUND_OFF = tolerances.ROUND_OFF
cdef double CONSISTENT = 1e-10  # a larger one means that a guess is wrong; round-off leaves 1e-11
cdef double CONVERGING = 0.25  # a step that leaves more of the error is the last
cdef double CROSSED = 1e-10  # relative: a smaller breach of a side or sign is left to the check

cdef enum:
    INSIDE, AT_LOWER, AT_UPPER

cdef enum:
    PRIMAL, DUAL  # the two least-squares problems


def polish(Form form, last, earlier, AugmentedSystem system, double tolerance):
    """As `nudge`, on the face that the (x, y) of two iterates show; None if not in `tolerance`."""
    cdef Face face = Face(form, last, earlier, system)
    guard = system.reset_guard(GUARD)
    for _ in range(GUESSES):
        face.factor()
        face.project()
        if not face.revise() or face.is_far_off():
            break
    system.reset_guard(guard)  # for any further iterations
    if not (face.is_solved(PRIMAL) and face.is_solved(DUAL)):
        return None
    face.point.measure()
    is_exact = max(face.error[PRIMAL], face.error[DUAL]) <= ROUND_OFF
    return (face.point, is_exact) if face.point.error <= tolerance else None


@cython.final
cdef class Face:
    cdef Point point
    cdef Team team
    cdef AugmentedSystem system
    cdef Py_ssize_t slacks, columns, rows
    cdef const double[::1] x, y  # where the point starts
    cdef double[::1] earlier_reduced, diagonal
    cdef const double[::1] earlier_x
    cdef int[::1] guess
    cdef double[:, ::1] rhs  # by problem; each is solved in place
    cdef bint curved
    cdef int dual  # which of the right-hand sides has the reduced costs
    cdef double proximity, regularisation
    cdef double[2] error, revised  # of each problem

    def __init__(self, Form form, last, earlier, AugmentedSystem system):
        self.point, self.team, self.system = Point(form), form.team, system
        self.slacks, self.columns, self.rows = form.slacks, form.columns, form.rows
        self.guess = np.empty(form.size, np.int32)
        self.diagonal = self.earlier_reduced = np.empty(system.size)
        self.curved = form.P is not None
        self.dual, self.proximity, self.regularisation = DUAL, 1, REGULARISATION
        if self.curved:
            self.dual = PRIMAL
            self.proximity = EXTENDED_PROXIMITY if system.extended else PROXIMITY
            self.regularisation = EXTENDED_FOR_ROWS if system.extended else PROXIMITY_FOR_ROWS
        self.rhs = np.empty((1 + self.dual, system.size))
        self.x, self.y = earlier
        self.earlier_x = self.x
        self.price()
        self.earlier_reduced[:form.size] = self.point.reduced[:form.size]
        self.x, self.y = last
        self.point.primal[:form.size] = self.x
        self.price()
        with nogil:
            self.team.split(<Chunk> guess_sides, <void *> self, form.size)

    cdef void price(self) noexcept:
        with nogil:
            self.point.dual[:self.rows] = self.y
            if self.curved:
                self.point.primal[:self.slacks + self.columns] = self.x
            self.point.multiply()

    cdef int factor(self) except -1:
        """Start again from x and y, with the guesses imposed."""
        with nogil:
            self.team.split(<Chunk> impose_on_rows, <void *> self, self.rows)
            self.team.split(<Chunk> impose_on_variables, <void *> self, self.slacks + self.columns)
        return self.system.factor(self.diagonal, self.diagonal)

    cdef int project(self) except -1:
        cdef double primal = INFINITY, dual = INFINITY
        cdef int problem
        self.pose()
        for _ in range(PROJECTIONS):
            if not (gains(self.error[PRIMAL], primal) or gains(self.error[DUAL], dual)):
                break
            with nogil:
                for problem in range(1 + self.dual):
                    if self.error[problem] > EXACT:
                        self.system.apply_inverse(self.rhs[problem], self.rhs[problem])
                    else:
                        self.rhs[problem, :] = 0
                self.team.split(<Chunk> move_columns, <void *> self, self.columns)
                self.team.split(<Chunk> move_duals, <void *> self, self.rows)
            primal, dual = self.error[PRIMAL], self.error[DUAL]
            self.pose()
        return 0

    cdef void pose(self) noexcept:
        """Set the right-hand sides, and the largest error in each."""
        with nogil:
            self.point.multiply()
            self.team.split(<Chunk> pose_rows, <void *> self, self.rows)
            self.error[PRIMAL] = self.team.largest(0)
            self.team.split(<Chunk> pose_columns, <void *> self, self.columns)
            self.error[DUAL] = self.team.largest(0)
        if self.curved:
            self.error[PRIMAL] = self.error[DUAL] = max(self.error[PRIMAL], self.error[DUAL])

    cdef bint revise(self) noexcept:
        """Change the guesses that the projection has refuted. True if there were any."""
        with nogil:
            self.team.split(<Chunk> revise_guesses, <void *> self, self.slacks + self.columns)
        self.revised[PRIMAL], self.revised[DUAL] = self.team.total(PRIMAL), self.team.total(DUAL)
        return self.revised[PRIMAL] + self.revised[DUAL] > 0

    cdef bint is_far_off(self) noexcept:
        """A QP is polished early, when further iterations mend many guesses more cheaply."""
        cdef double most = max(FEW, FEW_SHARE * (self.slacks + self.columns))
        return self.curved and self.revised[PRIMAL] + self.revised[DUAL] > most

    cdef bint is_solved(self, int problem) noexcept:
        return self.error[problem] <= CONSISTENT and not self.revised[problem]


cdef inline bint gains(double error, double before) noexcept:
    return EXACT < error <= CONVERGING * before


cdef inline bint is_pressed(double slack, double multiplier, double earlier_slack,
                            double earlier_multiplier) noexcept nogil:
    """A side is active if its slack would be the smaller after four more steps like the last."""
    if multiplier <= 0 or slack == INFINITY:
        return False
    if slack <= 0 or earlier_slack <= 0:
        return True
    cdef double trend = slack * fabs(earlier_multiplier) / (earlier_slack * multiplier)
    trend = min(max(trend, 1 / TREND), TREND)
    return slack * (trend * trend) * (trend * trend) < multiplier


cdef void guess_sides(Face face, int begin, int end, double *unused) noexcept nogil:
    cdef double lower, upper, x, d, old_x, old_d
    cdef Py_ssize_t j
    for j in range(begin, end):
        lower, upper = face.point.form.lower[j], face.point.form.upper[j]
        x, old_x = face.x[j], face.earlier_x[j]
        d, old_d = face.point.reduced[j], face.earlier_reduced[j]
        face.guess[j] = INSIDE
        if is_pressed(x - lower, d, old_x - lower, old_d):
            face.guess[j] = AT_LOWER
        elif is_pressed(upper - x, -d, upper - old_x, old_d):
            face.guess[j] = AT_UPPER


cdef inline bint is_loose(Face face, Py_ssize_t i) noexcept nogil:
    """Whether row i is guessed to be off its sides."""
    return i < face.slacks and face.guess[i] == INSIDE


cdef void impose_on_rows(Face face, int begin, int end, double *unused) noexcept nogil:
    cdef double size
    cdef Py_ssize_t i
    for i in range(begin, end):
        size = 1 if face.curved else min(max(row_allowance(face.point, i), SMALL_ROW), 1.0)
        face.diagonal[face.columns + i] = pick(
            is_loose(face, i), PINNED, face.regularisation * size * size
        )
        face.point.dual[i] = pick(is_loose(face, i), 0, face.y[i])


cdef void impose_on_variables(Face face, int begin, int end, double *unused) noexcept nogil:
    cdef double x, lower, upper, room, weight
    cdef Py_ssize_t j
    for j in range(begin, end):
        x, lower, upper = face.x[j], face.point.form.lower[j], face.point.form.upper[j]
        if face.guess[j] != INSIDE:
            x = pick(face.guess[j] == AT_LOWER, lower, upper)
        face.point.primal[j] = x
        if j >= face.slacks:
            room = min(max(min(x - lower, upper - x), 1 / WEIGHT_RANGE), 1.0)
            weight = face.proximity / room**2
            face.diagonal[j - face.slacks] = pick(face.guess[j] == INSIDE, weight, PINNED)


cdef void pose_rows(Face face, int begin, int end, double *results) noexcept nogil:
    cdef double residual, noise
    cdef Peak error = 0
    cdef Py_ssize_t i
    for i in range(begin, end):
        residual = face.point.residual[i]
        if is_loose(face, i):
            face.point.primal[i] -= residual
            residual = face.point.residual[i] = 0
        face.rhs[face.dual, face.columns + i] = 0
        face.rhs[PRIMAL, face.columns + i] = residual
        noise = CANCELLED * unpacked(face.point.row_size[i])
        error = higher(error, (fabs(residual) - noise) / row_allowance(face.point, i))
    results[0] = value_of(error)


cdef vectorised pose_columns(Face face, int begin, int end, double *results) noexcept nogil:
    cdef double unwanted, noise
    cdef Peak error = 0
    cdef Py_ssize_t j, slacks = face.slacks
    for j in range(slacks + begin, slacks + end):
        unwanted = pick(face.guess[j] == INSIDE, face.point.reduced[j], 0)
        face.rhs[PRIMAL, j - slacks] = 0
        face.rhs[face.dual, j - slacks] = unwanted
        noise = CANCELLED * unpacked(face.point.reduced_size[j])
        error = higher(error, (fabs(unwanted) - noise) / column_allowance(face.point, j))
    results[0] = value_of(error)


cdef vectorised move_columns(Face face, int begin, int end, double *unused) noexcept nogil:
    cdef Py_ssize_t j, slacks = face.slacks
    for j in range(slacks + begin, slacks + end):
        face.point.primal[j] += pick(face.guess[j] == INSIDE, face.rhs[PRIMAL, j - slacks], 0)


cdef void move_duals(Face face, int begin, int end, double *unused) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(begin, end):
        face.point.dual[i] += pick(is_loose(face, i), 0, face.rhs[face.dual, face.columns + i])


cdef void revise_guesses(Face face, int begin, int end, double *changes) noexcept nogil:
    cdef int j, guess
    for j in range(begin, end):
        guess = better_guess(face.point, j, face.guess[j])
        if guess != face.guess[j]:
            changes[<int> DUAL if guess == INSIDE else <int> PRIMAL] += 1
            face.guess[j] = guess


cdef inline int better_guess(Point point, int j, int guess) noexcept nogil:
    cdef double x = point.primal[j], size, pressure
    if guess != INSIDE:
        pressure = point.reduced[j] if guess == AT_LOWER else -point.reduced[j]
        return INSIDE if pressure < -CROSSED * column_allowance(point, j) else guess
    if j < point.form.slacks:
        size = row_allowance(point, j)
    else:
        size = fabs(x) + min(1 / x_scale(point.form, j), 1.0)
    if x < point.form.lower[j] - CROSSED * size:
        return AT_LOWER
    return AT_UPPER if x > point.form.upper[j] + CROSSED * size else INSIDE
