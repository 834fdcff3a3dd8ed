"""An iterate of the boxed problem, and how far it is from settling the real one.

Every variable has two sides, real or artificial, at the distances `below` and `above`. The iterate
is dual feasible for that box: z_lower − z_upper = c − Aᵀy. The measures use real sides alone.
A QP is measured as the LP that touches it at x, whose costs are c + Px.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

import numpy as np

from .._base.numerics._bits cimport value_of
from .._base._platform cimport vectorised
from .._base.memory._reserve cimport reserve
from .._base.numerics._short_doubles cimport packed, unpacked
from .._base.threads._team cimport Chunk, Team
from .._base.numerics._lanes cimport BLOCK, Peak, Tally, clear, higher, pick, sum_of

cdef double OBJECTIVE_UNIT = 100.0  # the gap counts against the model's 1, or this in our scale
cdef double ROUND_OFF_SHARE = 0.02  # so a gap whose round-off nears the promise is never closed
cdef double FAR = 1e5  # times 1 + |x|: such a side is judged as if it were infinite
cdef double WEIGHTLESS = 1e-9  # of its terms: a multiplier on an artificial side that is noise
cdef double PRICE_MARGIN = 10.0  # over the objective divided by the sum of the sizes of x

cdef enum:  # what `measure_rows` hands back
    PRIMAL_ERROR, LARGEST_RESIDUAL, RESIDUAL_PRICE, PRICED_RHS
    PRICED_TERMS  # the sum of the sizes of the dual objective's terms

cdef enum:  # and `measure_variables`
    TOTAL_X, OBJECTIVE, PRICED_SIDES
    GAP  # Σ reduced cost × distance to the side that it faces,
    STRAY  # and Σ reduced cost × x where it faces none
    MARGIN  # of y as a Farkas vector,
    LEAK  # and the sum of its terms that face no side
    SUMS
    DUAL_ERROR = SUMS
    DUAL_RESIDUAL, LARGEST_X


cdef class Point:
    """`x` holds the slacks, then the columns; `y` holds the row duals; both are in our scale.

    After `evaluate`: `objective` and `bound` are in the model's units, the three errors are
    relative, and no feasible point is nearer the origin than `farkas_reach`, if that is positive.
    """

    def __init__(self, Form form):
        cdef Py_ssize_t size = form.size, rows = form.rows
        cdef double[:, ::1] by_variable = np.empty((5, size + 1))  # The polish needs no box.
        self.form, self.memory = form, []
        self.reduced, self.below, self.above = by_variable[0], by_variable[1], by_variable[2]
        self.z_lower, self.z_upper = by_variable[3], by_variable[4]
        self.residual = np.zeros(rows + 1)
        self.reduced_size = <ShortDouble *> reserve(self.memory, size + rows, sizeof(ShortDouble))
        self.row_size = self.reduced_size + size
        self.gradient = form.cost
        if form.P is not None:
            self.gradient, self.bend = np.zeros(size + 1), np.zeros((2, form.columns))
            self.bend_size = <ShortDouble *> reserve(self.memory, size, sizeof(ShortDouble))
        self.move_into(np.zeros(size + rows + 1))

    cdef int move_into(self, array) except -1:
        """Take an array as x, y and a spare entry. The old x and y keep their values."""
        cdef Py_ssize_t size = self.form.size
        self.x, self.y = array[:size], array[size:size + self.form.rows]
        self.primal = array
        self.dual = self.primal[size:]
        return 0

    def snapshot(self):
        """An x and y that no later step changes."""
        return self.x, self.y

    def box(self):
        """below, above, z_lower and z_upper. They are not copies."""
        vectors = map(np.asarray, (self.below, self.above, self.z_lower, self.z_upper))
        return tuple(vector[:self.form.size] for vector in vectors)

    def evaluate(self):
        with nogil:
            self.multiply()
            self.measure()

    cdef void multiply(self) noexcept nogil:
        """residual = b − Ax + s and reduced = c + Px − Aᵀy, with the sizes of their terms."""
        cdef int slacks = self.form.slacks
        self.form.subtract_products(
            &self.primal[slacks], &self.dual[0], &self.residual[0], self.row_size,
            &self.reduced[slacks], self.reduced_size + slacks,
        )
        self.form.team.split(<Chunk> multiply_slacks, <void *> self, slacks)
        if self.form.curve_lines is not None:
            self.form.curve_lines.subtract(
                &self.primal[slacks], &self.bend[1, 0], 0, &self.bend[0, 0], self.bend_size
            )
            self.form.team.split(<Chunk> add_bend, <void *> self, self.form.columns)
            self.squares, self.squares_size = self.form.team.total(0), self.form.team.total(1)

    cdef void measure(self) noexcept nogil:
        measure_all(self, self.form.team)


cdef inline void measure_all(Point point, Team team) noexcept nogil:
    team.split(<Chunk> measure_rows, <void *> point, point.form.rows)
    point.primal_error = team.largest(PRIMAL_ERROR)
    point.largest_residual = team.largest(LARGEST_RESIDUAL)
    point.residual_price = team.total(RESIDUAL_PRICE)
    cdef double priced_rhs = team.total(PRICED_RHS)
    cdef double round_off = DBL_EPSILON * team.total(PRICED_TERMS)

    team.split(<Chunk> measure_variables, <void *> point, point.form.size)
    point.dual_error, point.dual_residual = team.largest(DUAL_ERROR), team.largest(DUAL_RESIDUAL)
    point.largest_x = team.largest(LARGEST_X)
    cdef double objective = team.total(OBJECTIVE) - point.squares / 2
    cdef double scale = point.form.objective_scale
    cdef double gap = fabs(team.total(GAP)) + fabs(team.total(STRAY)) + fabs(point.residual_price)
    cdef double margin = priced_rhs + team.total(MARGIN)
    point.objective = objective * scale + point.form.offset
    cdef double bound = priced_rhs + team.total(PRICED_SIDES) - round_off
    bound -= point.squares / 2 + DBL_EPSILON * point.squares_size
    point.bound = bound * scale + point.form.offset
    cdef double unit = min((1 + fabs(point.objective)) / scale, OBJECTIVE_UNIT + fabs(objective))
    point.gap_error = (gap + ROUND_OFF_SHARE * round_off) / unit
    point.price = min(PRICE_MARGIN * unit / (point.form.variables + team.total(TOTAL_X)), 1.0)
    point.mean_x = team.total(TOTAL_X) / point.form.variables
    point.farkas_reach = margin / team.total(LEAK) if margin > 0 else 0
    point.error = max(point.primal_error, point.dual_error, point.gap_error)
    if not fabs(objective + point.gap_error + point.error) < INFINITY:
        point.error, point.bound = INFINITY, -INFINITY


cdef vectorised multiply_slacks(Point point, int begin, int end, double *unused) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(begin, end):
        point.residual[i] += point.primal[i]
        point.reduced[i] = point.dual[i]
        point.reduced_size[i] = packed(fabs(point.dual[i]))


cdef vectorised add_bend(Point point, int begin, int end, double *results) noexcept nogil:
    cdef double bend, size, squares = 0, terms = 0
    cdef Py_ssize_t j, k
    for k in range(begin, end):
        j, bend, size = point.form.slacks + k, -point.bend[0, k], unpacked(point.bend_size[k])
        point.gradient[j] = point.form.cost[j] + bend
        point.reduced[j] += bend
        point.reduced_size[j] = packed(unpacked(point.reduced_size[j]) + size)
        squares += bend * point.primal[j]
        terms += size * fabs(point.primal[j])
    results[0], results[1] = squares, terms


cdef vectorised measure_rows(Point point, int begin, int end, double *results) noexcept nogil:
    cdef double activity, violation, price = 0, priced_rhs = 0, terms = 0
    cdef Peak error = 0, largest = 0
    cdef Py_ssize_t i, equations = max(begin, min(point.form.slacks, end))
    for i in range(begin, equations):
        activity = point.primal[i] - point.residual[i]
        violation = max(point.form.lower[i] - activity, activity - point.form.upper[i])
        error = higher(error, violation / row_allowance(point, i))
    for i in range(equations, end):
        error = higher(error, fabs(point.residual[i]) / row_allowance(point, i))
    for i in range(begin, end):
        largest = higher(largest, fabs(point.residual[i]))
        price += point.dual[i] * point.residual[i]
        priced_rhs += point.dual[i] * point.form.rhs[i]
        terms += fabs(point.dual[i]) * (fabs(point.form.rhs[i]) + unpacked(point.row_size[i]))
    results[PRIMAL_ERROR], results[LARGEST_RESIDUAL] = value_of(error), value_of(largest)
    results[RESIDUAL_PRICE], results[PRICED_RHS], results[PRICED_TERMS] = price, priced_rhs, terms


cdef vectorised measure_variables(Point point, int begin, int end, double *results) noexcept nogil:
    cdef double x, d, lower, upper, side, box_side, distance, far, share, miss
    cdef Tally[SUMS] sums
    cdef Peak error = 0, residual = 0, largest = 0
    cdef Py_ssize_t j, k
    clear(sums, SUMS)
    while begin < end:
        for k in range(min(end - begin, <int> BLOCK)):
            j = begin + k
            x, d = point.primal[j], point.reduced[j]
            lower, upper, far = point.form.lower[j], point.form.upper[j], FAR * (1 + fabs(x))
            sums[OBJECTIVE].at[k] += point.gradient[j] * x
            sums[TOTAL_X].at[k] += fabs(x)
            largest = higher(largest, fabs(x))
            miss = fabs(d - point.z_lower[j] + point.z_upper[j])
            miss /= 1 + unpacked(point.reduced_size[j]) + point.z_lower[j]
            residual = higher(residual, miss)

            side = pick(d > 0, lower, upper)
            distance = fabs(x - side)
            share = fabs(d) / column_allowance(point, j)
            sums[GAP].at[k] += pick(distance < far, d * (x - side), 0)
            sums[STRAY].at[k] += pick(distance < far, 0, d * x)
            error = higher(error, pick(distance < far, 0, share))
            box_side = pick(d > 0, x - point.below[j], x + point.above[j])
            side = pick(distance < far, side, pick(share <= WEIGHTLESS, box_side, side))
            sums[PRICED_SIDES].at[k] += d * side

            d -= point.gradient[j]
            side = pick(d > 0, lower, upper)
            sums[MARGIN].at[k] += pick(fabs(x - side) < far, d * side, 0)
            sums[LEAK].at[k] += pick(fabs(x - side) < far, 0, fabs(d))
        begin += BLOCK
    for k in range(SUMS):
        results[k] = sum_of(sums + k)
    results[DUAL_ERROR], results[DUAL_RESIDUAL] = value_of(error), value_of(residual)
    results[LARGEST_X] = value_of(largest)
