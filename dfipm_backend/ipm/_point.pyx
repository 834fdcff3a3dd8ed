"""An iterate of the boxed problem, and how far it is from settling the real one.

Every variable has two sides, real or artificial, at the distances `below` and `above`. The iterate
is dual feasible for that box: z_lower − z_upper = c − Aᵀy. The measures use real sides alone.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

import numpy as np

cdef double OBJECTIVE_UNIT = 100.0  # the gap counts against the model's 1, or this in our scale
cdef double ROUND_OFF_SHARE = 0.02  # so a gap whose round-off nears the promise is never closed
cdef double FAR = 1e7  # times 1 + |x|: such a side is judged as if it were infinite
cdef double WEIGHTLESS = 1e-9  # of its terms: a multiplier on an artificial side that is noise


cdef class Point:
    """`x` holds the slacks, then the columns; `y` holds the row duals; both are in our scale.

    After `evaluate`: `objective` and `bound` are in the model's units, the three errors are
    relative, and no feasible point is nearer the origin than `farkas_reach`, if that is positive.
    """

    def __init__(self, Form form):
        cdef double[:, ::1] by_variable = np.zeros((6, form.size))
        cdef double[:, ::1] by_row = np.zeros((2, form.rows))
        self.form = form
        self.x, self.y = np.zeros(form.size), np.zeros(form.rows)
        self.primal, self.dual = self.x, self.y
        self.below, self.above = by_variable[0], by_variable[1]
        self.z_lower, self.z_upper = by_variable[2], by_variable[3]
        self.reduced, self.reduced_size = by_variable[4], by_variable[5]
        self.residual, self.row_size = by_row[0], by_row[1]

    def box(self):
        """below, above, z_lower and z_upper. They are not copies."""
        return tuple(map(np.asarray, (self.below, self.above, self.z_lower, self.z_upper)))

    def evaluate(self):
        with nogil:
            self.multiply()
            self.measure()

    cdef void multiply(self) noexcept nogil:
        """residual = b − Ax + s and reduced = c − Aᵀy, with the sizes of their terms."""
        cdef int slacks = self.form.slacks, i, j, p
        cdef double x, term, total, size
        for i in range(self.form.rows):
            self.residual[i] = self.form.rhs[i]
            self.row_size[i] = 0
        for j in range(slacks, self.form.size):
            x = self.primal[j]
            total = self.form.cost[j]
            size = fabs(total)
            for p in range(self.form.start[j - slacks], self.form.start[j - slacks + 1]):
                i = self.form.row[p]
                term = self.form.value[p] * self.dual[i]
                total -= term
                size += fabs(term)
                term = self.form.value[p] * x
                self.residual[i] -= term
                self.row_size[i] += fabs(term)
            self.reduced[j] = total
            self.reduced_size[j] = size
        for i in range(slacks):
            self.residual[i] += self.primal[i]
            self.reduced[i] = self.dual[i]
            self.reduced_size[i] = fabs(self.dual[i])

    cdef void measure(self) noexcept nogil:
        cdef Sums sums = Sums(0, 0, 0, 0, 0, 0, 0)
        self.measure_rows(&sums)
        self.measure_variables(&sums)
        cdef double scale = self.form.objective_scale
        self.objective = sums.objective * scale + self.form.offset
        cdef double round_off = DBL_EPSILON * sums.terms
        cdef double gap = fabs(sums.gap) + fabs(sums.stray) + fabs(self.residual_price)
        self.bound = (sums.dual_objective - round_off) * scale + self.form.offset
        self.gap_error = (gap + ROUND_OFF_SHARE * round_off) / min(
            (1 + fabs(self.objective)) / scale, OBJECTIVE_UNIT + fabs(sums.objective)
        )
        self.farkas_reach = sums.margin / sums.leak if sums.margin > 0 else 0
        self.error = max(self.primal_error, self.dual_error, self.gap_error)
        if not fabs(sums.objective + self.gap_error) < INFINITY:
            self.error, self.bound = INFINITY, -INFINITY

    cdef void measure_rows(self, Sums *sums) noexcept nogil:
        cdef double violation, activity, error = 0, largest = 0
        cdef double price = 0, priced_rhs = 0, terms = 0
        cdef int i
        for i in range(self.form.rows):
            violation = fabs(self.residual[i])
            largest = max(largest, violation)
            price += self.dual[i] * self.residual[i]
            priced_rhs += self.dual[i] * self.form.rhs[i]
            terms += fabs(self.dual[i]) * (fabs(self.form.rhs[i]) + self.row_size[i])
            if i < self.form.slacks:
                activity = self.primal[i] - self.residual[i]
                violation = max(self.form.lower[i] - activity, activity - self.form.upper[i])
            if violation > error * row_allowance(self, i):
                error = violation / row_allowance(self, i)
        self.primal_error, self.largest_residual, self.residual_price = error, largest, price
        sums.margin = sums.dual_objective = priced_rhs
        sums.terms = terms

    cdef void measure_variables(self, Sums *result) noexcept nogil:
        cdef Sums sums = result[0]
        cdef double x, d, side, far, size, error = 0, residual = 0, largest = 0
        cdef double[2] sides
        cdef int j
        for j in range(self.form.size):
            x, d = self.primal[j], self.reduced[j]
            sums.objective += self.form.cost[j] * x
            largest = max(largest, fabs(x))
            size = 1 + self.reduced_size[j] + self.z_lower[j]
            if fabs(d - self.z_lower[j] + self.z_upper[j]) > residual * size:
                residual = fabs(d - self.z_lower[j] + self.z_upper[j]) / size
            # Indexing spares a branch on signs that no predictor could learn.
            sides[0], sides[1] = self.form.upper[j], self.form.lower[j]
            side, far = sides[d > 0], FAR * (1 + fabs(x))
            if fabs(x - side) < far:
                sums.gap += d * (x - side)
                sums.dual_objective += d * side
            else:
                sums.stray += d * x
                size = fabs(d) / column_allowance(self, j)
                error = max(error, size)
                if size <= WEIGHTLESS:
                    side = x - self.below[j] if d > 0 else x + self.above[j]
                sums.dual_objective += d * side
            d -= self.form.cost[j]
            side = sides[d > 0]
            if fabs(x - side) < far:
                sums.margin += d * side
            else:
                sums.leak += fabs(d)
        self.dual_error, self.dual_residual, self.largest_x = error, residual, largest
        result[0] = sums
