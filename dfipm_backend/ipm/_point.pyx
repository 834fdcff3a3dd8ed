"""An iterate of the boxed problem, and how far it is from settling the real one.

Every variable has two sides, real or artificial, at the distances `below` and `above`. The iterate
is dual feasible for that box: z_lower − z_upper = c − Aᵀy. The measures use real sides alone.
"""

from libc.math cimport INFINITY, fabs

import numpy as np

cdef double ROUND_OFF = 1e-14  # of the terms of a sum
cdef double LARGEST_UNIT = 100.0  # errors count against the model's 1, or this in our own scale
cdef double ACTIVITY_CAP = 1e3  # units: larger terms in a row excuse only their round-off,
cdef double ACTIVITY_SHARE = 1e-6  # which is this share of them, times the tolerance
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

    cdef double row_allowance(self, int i) noexcept nogil:
        """What a violation of row i is measured against."""
        cdef double unit = min(self.form.y_scale[i] / self.form.objective_scale, LARGEST_UNIT)
        cdef double size = self.row_size[i]
        return unit + fabs(self.form.rhs[i]) + min(size, ACTIVITY_CAP * unit) + ACTIVITY_SHARE * size

    cdef double column_allowance(self, int j) noexcept nogil:
        """What a multiplier on an infinite side of variable j is measured against."""
        cdef double unit = min(self.form.x_scale[j] / self.form.objective_scale, LARGEST_UNIT)
        return unit + self.reduced_size[j]

    cdef void measure(self) noexcept nogil:
        cdef double violation, activity, x, d, side, ray
        cdef double primal_error = 0, dual_error = 0, largest_residual = 0, dual_residual = 0
        cdef double objective = 0, price = 0, gap = 0, stray = 0, largest_x = 0
        cdef double margin = 0, leak = 0, dual_objective
        cdef int i, j
        for i in range(self.form.rows):
            violation = fabs(self.residual[i])
            largest_residual = max(largest_residual, violation)
            price += self.dual[i] * self.residual[i]
            margin += self.dual[i] * self.form.rhs[i]
            if i < self.form.slacks:
                activity = self.primal[i] - self.residual[i]
                violation = max(self.form.lower[i] - activity, activity - self.form.upper[i])
            primal_error = max(primal_error, violation / self.row_allowance(i))
        dual_objective = margin
        for j in range(self.form.size):
            x, d = self.primal[j], self.reduced[j]
            objective += self.form.cost[j] * x
            largest_x = max(largest_x, fabs(x))
            violation = fabs(d - self.z_lower[j] + self.z_upper[j])
            if violation > dual_residual * (1 + self.reduced_size[j] + self.z_lower[j]):
                dual_residual = violation / (1 + self.reduced_size[j] + self.z_lower[j])
            side = self.form.lower[j] if d > 0 else self.form.upper[j]
            if fabs(x - side) < FAR * (1 + fabs(x)):
                gap += d * (x - side)
                dual_objective += d * side
            else:
                stray += d * x
                violation = fabs(d) / self.column_allowance(j)
                dual_error = max(dual_error, violation)
                if violation > WEIGHTLESS:
                    dual_objective += d * side
                else:
                    dual_objective += d * x - fabs(d) * (self.below[j] if d > 0 else self.above[j])
            ray = d - self.form.cost[j]
            side = self.form.lower[j] if ray > 0 else self.form.upper[j]
            if fabs(x - side) < FAR * (1 + fabs(x)):
                margin += ray * side
            else:
                leak += fabs(ray)
        cdef double scale = self.form.objective_scale
        self.objective = objective * scale + self.form.offset
        self.bound = dual_objective * scale + self.form.offset
        self.gap_error = (fabs(gap) + fabs(stray) + fabs(price)) / min(
            (1 + fabs(self.objective)) / scale, LARGEST_UNIT + fabs(objective)
        )
        self.primal_error, self.dual_error = primal_error, dual_error
        self.error = INFINITY
        if fabs(objective + price + self.gap_error) < INFINITY:
            self.error = max(primal_error, dual_error, self.gap_error)
        else:
            self.bound = -INFINITY
        self.largest_x, self.largest_residual = largest_x, largest_residual
        self.dual_residual, self.residual_price = dual_residual, price
        self.farkas_reach = margin / leak if margin > 0 else 0
