"""The paper's (P̃), with two sides for each variable: min cᵀx, Ax − s = b, lower ≤ (s, x) ≤ upper.

Each inequality row has a slack, and those rows come first: variable i is the slack of row i, and
the columns of A follow. Fixed columns and free rows are left out. Everything is scaled by powers
of two, so scaling and unscaling are exact.
"""

cimport cython
from libc.math cimport INFINITY, fabs, frexp, ldexp, sqrt

import numpy as np

from .._base.arrays import Matrix

cdef enum:
    LENGTH_CLASSES = 32  # columns are sorted by length up to here, for the branch predictor

cdef double SMALLEST_SHARE = 1e-4  # of its row's or column's largest: less is not scaled for
cdef double SETTLED = 1.2  # scaling ends once all the passes would change no factor by this much
cdef double LARGEST_SCALE = 1e30
cdef double LARGEST_UNIT = 100.0  # errors count against the model's 1, or this in our own scale
cdef double NARROWEST_BOX = 1e-50  # the barrier of a narrower one would overflow
cdef double FAR_BOUND = 1e9  # a side this large stands for infinity more often than for a size


cdef inline bint is_fixed(double lower, double upper) noexcept nogil:
    return upper - lower < NARROWEST_BOX


cdef inline int exponent_of(double value) noexcept nogil:
    """log₂, rounded."""
    cdef int exponent
    cdef double mantissa = frexp(fabs(value), &exponent)
    return exponent - (mantissa < sqrt(0.5))


cdef inline double power_of_two(double value) noexcept nogil:
    return ldexp(1.0, exponent_of(min(max(value, 1 / LARGEST_SCALE), LARGEST_SCALE)))


cdef inline double geometric_factor(double least, double most) noexcept nogil:
    return 1.0 / (sqrt(max(least, SMALLEST_SHARE * most)) * sqrt(most)) if most > 0 else 1.0


cdef void equilibrate(const int[::1] start, const int[::1] row, double[::1] value, int passes,
                      double[::1] row_factor, double[::1] column_factor,
                      double[:, ::1] extremes) noexcept nogil:
    """Geometric passes over rows and columns, then columns to a largest entry of about one."""
    cdef int i, j, p, done
    cdef double entry, least, most, factor
    row_factor[:] = 1.0
    for done in range(passes):
        for i in range(row_factor.shape[0]):
            extremes[i, 0] = INFINITY
            extremes[i, 1] = 0
        for j in range(column_factor.shape[0]):
            factor = 1.0
            if done:
                least, most = INFINITY, 0
                for p in range(start[j], start[j + 1]):
                    entry = fabs(value[p]) * row_factor[row[p]]
                    least, most = min(least, entry), max(most, entry)
                factor = geometric_factor(least, most)
            for p in range(start[j], start[j + 1]):
                entry = fabs(value[p]) * factor
                extremes[row[p], 0] = min(extremes[row[p], 0], entry)
                extremes[row[p], 1] = max(extremes[row[p], 1], entry)
        most = 1.0
        for i in range(row_factor.shape[0]):
            factor = geometric_factor(extremes[i, 0], extremes[i, 1])
            most = max(most, factor / row_factor[i], row_factor[i] / factor)
            row_factor[i] = factor
        if most < 1 + SETTLED / passes:
            break
    for i in range(row_factor.shape[0]):
        row_factor[i] = power_of_two(row_factor[i])
    for j in range(column_factor.shape[0]):
        most = 0
        for p in range(start[j], start[j + 1]):
            most = max(most, fabs(value[p]) * row_factor[row[p]])
        column_factor[j] = power_of_two(1.0 / most) if most > 0 and passes else 1.0
        for p in range(start[j], start[j + 1]):
            value[p] *= row_factor[row[p]] * column_factor[j]


cdef struct Mean:
    double exponents
    double count


cdef inline void tally(Mean *mean, double value) noexcept nogil:
    if fabs(value) > 1 / LARGEST_SCALE:  # one absurdly small value would drag the mean
        mean.exponents += exponent_of(value)
        mean.count += 1


cdef inline double typical(Mean mean) noexcept nogil:
    return power_of_two(ldexp(1.0, <int> (mean.exponents / mean.count))) if mean.count else 1.0


@cython.final
cdef class Form:
    """`x_scale` and `y_scale` turn our variables and row duals into the model's."""

    def __init__(self, model, int scaling_passes):
        self.model = model
        self.select(model)
        cdef double[:, ::1] by_variable = np.zeros((5, self.size))
        cdef double[:, ::1] by_row = np.zeros((3, self.rows))
        self.cost, self.lower, self.upper = by_variable[0], by_variable[1], by_variable[2]
        self.x_scale, self.rhs, self.y_scale = by_variable[3], by_row[0], by_row[1]
        self.cost_unit, self.row_unit = by_variable[4], by_row[2]
        self.load(model, self.A.value, scaling_passes)
        self.normalise()

    cdef int select(self, model) except -1:
        """Choose and order the rows and columns, and copy their entries."""
        cdef const double[::1] row_lower = model.row_lower, row_upper = model.row_upper
        cdef const double[::1] col_lower = model.col_lower, col_upper = model.col_upper
        cdef const int[::1] a_start = model.A.start, a_row = model.A.row
        cdef const double[::1] a_value = model.A.value
        cdef int m = row_lower.shape[0], n = col_lower.shape[0], i, j, k, p, used = 0
        cdef int[LENGTH_CLASSES + 1] free
        rows, columns = np.empty(m, np.int32), np.empty(n, np.int32)
        starts, indices = np.zeros(n + 1, np.int32), np.empty(a_start[n], np.int32)
        values = np.empty(a_start[n])
        cdef int[::1] row_of = rows, column_of = columns, place = np.full(m, -1, np.int32)
        cdef int[::1] start = starts, row = indices
        cdef double[::1] value = values
        with nogil:
            for k in range(2):
                self.slacks = self.rows
                for i in range(m):
                    if is_fixed(row_lower[i], row_upper[i]) == k:
                        if row_lower[i] > -INFINITY or row_upper[i] < INFINITY:
                            place[i] = self.rows
                            row_of[self.rows] = i
                            self.rows += 1
            for k in range(LENGTH_CLASSES + 1):
                free[k] = 0
            for j in range(n):
                if not is_fixed(col_lower[j], col_upper[j]):
                    free[min(a_start[j + 1] - a_start[j], LENGTH_CLASSES - 1) + 1] += 1
            for k in range(LENGTH_CLASSES):
                free[k + 1] += free[k]
            self.columns = free[LENGTH_CLASSES]
            for j in range(n):
                if not is_fixed(col_lower[j], col_upper[j]):
                    k = min(a_start[j + 1] - a_start[j], LENGTH_CLASSES - 1)
                    column_of[free[k]] = j
                    free[k] += 1
            for k in range(self.columns):
                for p in range(a_start[column_of[k]], a_start[column_of[k] + 1]):
                    row[used] = place[a_row[p]]
                    value[used] = a_value[p]
                    used += row[used] >= 0
                start[k + 1] = used
        self.size = self.slacks + self.columns
        self.row_of, self.column_of = rows[:self.rows], columns[:self.columns]
        self.A = Matrix(
            self.rows, self.columns, starts[:self.columns + 1], indices[:used], values[:used]
        )
        self.start, self.row, self.value = start[:self.columns + 1], row[:used], value[:used]
        return 0

    cdef int load(self, model, double[::1] value, int passes) except -1:
        """Scale the matrix, then bring in the costs and sides, less what fixed columns supply."""
        cdef const double[::1] row_lower = model.row_lower, row_upper = model.row_upper
        cdef const double[::1] col_lower = model.col_lower, col_upper = model.col_upper
        cdef const double[::1] c = model.c, a_value = model.A.value
        cdef const int[::1] a_start = model.A.start, a_row = model.A.row
        cdef int[::1] row_of = self.row_of, column_of = self.column_of
        cdef double[::1] supplied = np.zeros(row_lower.shape[0])
        cdef double[:, ::1] extremes = np.empty((self.rows, 2))
        cdef int i, j, k, p
        self.offset = model.offset
        with nogil:
            equilibrate(self.start, self.row, value, passes, self.y_scale,
                        self.x_scale[self.slacks:], extremes)
            for j in range(c.shape[0]):
                if is_fixed(col_lower[j], col_upper[j]):
                    self.offset += c[j] * col_lower[j]
                    for p in range(a_start[j], a_start[j + 1]):
                        supplied[a_row[p]] += a_value[p] * col_lower[j]
            for k in range(self.rows):
                i = row_of[k]
                if k < self.slacks:
                    self.x_scale[k] = 1.0 / self.y_scale[k]
                    self.lower[k] = (row_lower[i] - supplied[i]) * self.y_scale[k]
                    self.upper[k] = (row_upper[i] - supplied[i]) * self.y_scale[k]
                else:
                    self.rhs[k] = (row_lower[i] - supplied[i]) * self.y_scale[k]
            for k in range(self.slacks, self.size):
                j = column_of[k - self.slacks]
                self.cost[k] = c[j] * self.x_scale[k]
                self.lower[k] = col_lower[j] / self.x_scale[k]
                self.upper[k] = col_upper[j] / self.x_scale[k]
        return 0

    cdef void normalise(self) noexcept nogil:
        """Make a typical side and a typical cost about one, so that constants have a meaning."""
        cdef Mean sides = Mean(0, 0), costs = Mean(0, 0)
        cdef int k
        for k in range(self.rows):
            tally(&sides, self.rhs[k])
        for k in range(self.size):
            tally(&costs, self.cost[k])
            if fabs(self.lower[k] * self.x_scale[k]) < FAR_BOUND:
                tally(&sides, self.lower[k])
            if fabs(self.upper[k] * self.x_scale[k]) < FAR_BOUND:
                tally(&sides, self.upper[k])
        cdef double side = typical(sides), cost = typical(costs)
        for k in range(self.rows):
            self.row_unit[k] = min(self.y_scale[k] / side, LARGEST_UNIT)
            self.rhs[k] /= side
            self.y_scale[k] *= cost
        for k in range(self.size):
            self.cost_unit[k] = min(self.x_scale[k] / cost, LARGEST_UNIT)
            self.cost[k] /= cost
            self.lower[k] /= side
            self.upper[k] /= side
            self.x_scale[k] *= side
        self.objective_scale = side * cost

    def vectors(self):
        """The scaled cost, lower and upper, by variable, and b, by row. They are not copies."""
        return tuple(map(np.asarray, (self.cost, self.lower, self.upper, self.rhs)))

    def restore_x(self, const double[::1] x, bint direction=False):
        """The model's columns for a point, or for a direction, which leaves fixed columns at 0."""
        cdef int[::1] column_of = self.column_of
        restored = np.zeros(self.model.c.size) if direction else self.model.col_lower.copy()
        cdef double[::1] out = restored
        cdef int k
        for k in range(self.slacks, self.size):
            out[column_of[k - self.slacks]] = x[k] * self.x_scale[k]
        return restored

    def restore_y(self, const double[::1] y):
        cdef int[::1] row_of = self.row_of
        restored = np.zeros(self.model.A.rows)
        cdef double[::1] out = restored
        cdef int k
        for k in range(self.rows):
            out[row_of[k]] = y[k] * self.y_scale[k]
        return restored
