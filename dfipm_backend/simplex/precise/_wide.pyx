"""Solves with a basis to 60 digits, by iterative refinement of its LU in doubles.

A wide number is a sum of PARTS doubles, the largest first. Residuals are kept so, and each step
gains the digits that the basis's conditioning leaves. The cost follows the nonzeros of the answer.
"""

cimport cython
from libc.math cimport INFINITY, fabs, fma
from libc.string cimport memset

import numpy as np

from ..._base.memory._arena cimport take, take_zeros
from ...linalg.lu._lines cimport Sparse, packed_line, push
from .._tableau cimport BASIC, LOOSE, Basic, Tableau, column_of, may_move

cdef enum:
    PARTS = 5
    WORK_PER_PRODUCT = 20
cdef double PROGRESS = 0.03  # a correction that is a larger share of the last one has failed
cdef double ADRIFT = 1e9  # a loose variable with such a value has drifted, and would stay so
cdef double ACCURACY = 1e-64
# Times that, as shares of the first step:
cdef double CONVERGED = 1e3  # such a correction is the last,
cdef double GOOD_ENOUGH = 1e6  # one that stalls must be this small,
cdef double NOISE = 1e8  # and a smaller entry is zero


cdef struct Wide:
    double part[PARTS]


cdef struct Sums:
    # A sparse vector of wide numbers. All is zero between uses.
    Wide *at
    signed char *is_listed
    int *index
    int count


cdef inline void add(Wide *total, double term, int first) noexcept nogil:
    """Each part passes its rounding error on to the next (Knuth's two-sum)."""
    cdef double high, taken
    cdef int k
    for k in range(first, PARTS - 1):
        high = total.part[k] + term
        taken = high - total.part[k]
        term, total.part[k] = (total.part[k] - (high - taken)) + (term - taken), high
    total.part[PARTS - 1] += term


cdef inline void add_product(Sums *sums, int k, double a, double b) noexcept nogil:
    cdef double term = a * b
    if not sums.is_listed[k]:
        sums.is_listed[k], sums.index[sums.count] = True, k
        sums.count += 1
    add(sums.at + k, term, 0)
    add(sums.at + k, fma(a, b, -term), 1)


cdef inline double leading(Wide *number) noexcept nogil:
    """Parts that cancel are merged, so that the first is the number, rounded."""
    cdef Wide old
    cdef int k, _
    for _ in range(2):
        old = number[0]
        memset(number, 0, sizeof(Wide))
        for k in range(PARTS):
            add(number, old.part[k], 0)
    return number.part[0]


cdef inline void add_line(Sums *sums, Sparse line, double factor) noexcept nogil:
    cdef int p
    for p in range(line.count if factor else 0):
        add_product(sums, line.index[p], line.value[p], factor)


cdef void clear(Sums *sums) noexcept nogil:
    cdef int k
    for k in range(sums.count):
        memset(sums.at + sums.index[k], 0, sizeof(Wide))
        sums.is_listed[sums.index[k]] = False
    sums.count = 0


class IllConditioned(ArithmeticError):
    """Refinement with this basis does not converge."""


@cython.final
cdef class WideBasis:
    """Takes a tableau's basis over, less the columns with no pivot above `least`.

    All is in the tableau's scale. A vector is its variables, and a row of parts for each.
    """

    cdef Tableau t
    cdef Sums by_row, by_variable
    cdef int *position
    cdef readonly object scale, lower, upper, x, is_basic

    def __init__(self, Tableau t not None, model, double least):
        cdef int j
        self.t = t
        self.position = <int *> take(&t.arena, t.size, sizeof(int))
        new_sums(&self.by_row, t, t.rows)
        new_sums(&self.by_variable, t, t.size)
        (self.scale, self.x), self.is_basic = np.empty((2, t.size)), np.zeros(t.size, bool)
        self.lower = np.concatenate((model.col_lower, model.row_lower))
        self.upper = np.concatenate((model.col_upper, model.row_upper))
        cdef double[::1] scale = self.scale, x = self.x, lower = self.lower, upper = self.upper
        cdef unsigned char[::1] is_basic = self.is_basic.view(np.uint8)
        with nogil:
            t.gather()
            for j in range(t.size):  # The simplex method may have moved its bounds.
                scale[j] = t.matrix.scale[j]
                t.lower[j] = lower[j] = lower[j] / scale[j]
                t.upper[j] = upper[j] = upper[j] / scale[j]
                if not fabs(t.x[j]) < ADRIFT:
                    t.x[j] = 0
                if t.status[j] == LOOSE:
                    t.loosen(j)
                elif t.status[j] != BASIC:
                    t.rest(j, t.status[j])
            t.factor(t.rows, least)
            t.spread()
            for j in range(t.rows):
                self.position[t.head[j]], is_basic[t.head[j]] = j, True
            for j in range(t.size):
                x[j] = t.x[j]

    def charge(self, double work):
        self.t.own_work += work

    def probe_row(self, int j, double direction, double firm, const double[::1] terms):
        """Of basic variable j: whether a firm pivot can move it in that direction; the `terms` of
        the rows that make up its value, summed; and their number."""
        cdef Tableau t = self.t
        cdef double total = 0
        cdef bint is_firm = False
        cdef int k
        t.lu.solve_leaving(self.position[j], &t.inverse_row)
        for k in range(t.inverse_row.count):
            total += fabs(t.inverse_row.value[k]) * terms[t.inverse_row.index[k]]
        t.price(t.inverse_row, &t.row)
        for k in range(t.row.count):
            if fabs(t.row.value[k]) > firm and may_move(t, t.row.index[k],
                                                        -direction * t.row.value[k]):
                is_firm = True
        return is_firm, total, t.inverse_row.count

    def probe_column(self, int j, double direction, double firm, const double[::1] terms):
        """Of nonbasic variable j: whether its own side or a firm pivot soon stops it; the `terms`
        of the variables that make up its reduced cost, summed; and their number."""
        cdef Tableau t = self.t
        cdef double rate, room, reach = (1 + fabs(t.x[j])) / firm, total = terms[j]
        cdef bint is_firm = t.upper[j] - t.lower[j] < reach
        cdef Basic *basic
        cdef int k
        t.lu.solve_entering(column_of(t, j), &t.column)
        for k in range(t.column.count):
            basic, rate = t.basic + t.column.index[k], direction * t.column.value[k]
            room = basic.value - basic.lower if rate > 0 else basic.upper - basic.value
            is_firm |= fabs(rate) > firm and room < reach * fabs(rate)
            total += fabs(rate) * terms[t.head[t.column.index[k]]]
        return is_firm, total, t.column.count

    def basic_values(self, const Py_ssize_t[::1] variables, const double[:, ::1] parts):
        """For these values of nonbasic variables, and zero for the others."""
        cdef Py_ssize_t k, part
        cdef double largest
        with nogil:
            for k in range(variables.shape[0]):
                for part in range(parts.shape[1]):
                    add_line(&self.by_row, column_of(self.t, variables[k]), -parts[k, part])
            largest = self.refine(False)
        return self.collect(True, largest)

    def reduced_costs(self, const Py_ssize_t[::1] variables, const double[:, ::1] parts):
        """Of the nonbasic variables, for these costs. A variable may have several."""
        cdef Py_ssize_t k, part
        cdef double largest
        with nogil:
            for k in range(variables.shape[0]):
                for part in range(parts.shape[1]):
                    add_product(&self.by_variable, variables[k], parts[k, part], 1)
            largest = self.refine(True)
        return self.collect(False, largest)

    cdef double refine(self, bint dual) noexcept nogil:
        """Returns the largest entry of the first step, or −1 if the steps do not shrink."""
        cdef double tiny = self.t.lu.x.tiny, first = 0, last = INFINITY, size
        cdef Sparse *step = &self.t.spare
        cdef Sparse line
        cdef int k
        while True:
            size = self.pose(dual, step)
            self.t.lu.x.tiny = ACCURACY * (first or size)
            if dual:
                self.t.lu.solve_row(step[0], step)
            else:
                self.t.lu.load(step[0], 1)
                self.t.lu.solve_loaded(step)
            size = 0
            for k in range(step.count):
                size = max(size, fabs(step.value[k]))
                if dual:
                    line = packed_line(&self.t.matrix.by_rows, step.index[k])
                    add_line(&self.by_variable, line, -step.value[k])
                else:
                    line = column_of(self.t, self.t.head[step.index[k]])
                    add_line(&self.by_row, line, -step.value[k])
                    add_product(&self.by_variable, self.t.head[step.index[k]], step.value[k], 1)
                self.t.own_work += WORK_PER_PRODUCT * (line.count + PARTS)
            first = first or size
            if size <= CONVERGED * ACCURACY * first or not size < PROGRESS * last:
                break
            last = size
        self.t.lu.x.tiny = tiny
        return first if size <= GOOD_ENOUGH * ACCURACY * first and first < INFINITY else -1

    cdef double pose(self, bint dual, Sparse *out) noexcept nogil:
        """The residual, rounded: by position for the duals, or else by row. Returns its size."""
        cdef Sums *sums = &self.by_variable if dual else &self.by_row
        cdef double value, size = 0
        cdef int j, k
        out.count = 0
        for k in range(sums.count):
            j = sums.index[k]
            if not dual or self.t.status[j] == BASIC:
                if value := leading(sums.at + j):
                    push(out, self.position[j] if dual else j, value)
                    size = max(size, fabs(value))
        return size

    cdef collect(self, bint basic, double largest):
        cdef Sums *sums = &self.by_variable
        variables, values = np.empty(sums.count, np.intp), np.empty((sums.count, PARTS))
        cdef Py_ssize_t[::1] index = variables
        cdef double[:, ::1] parts = values
        cdef int j, k, part, count = 0
        for k in range(sums.count):
            j = sums.index[k]
            if (self.t.status[j] == BASIC) == basic:
                if fabs(leading(sums.at + j)) > NOISE * ACCURACY * largest:
                    index[count] = j
                    for part in range(PARTS):
                        parts[count, part] = sums.at[j].part[part]
                    count += 1
        clear(sums)
        clear(&self.by_row)
        if largest < 0:
            raise IllConditioned
        return variables[:count], values[:count]


cdef int new_sums(Sums *sums, Tableau t, int length) except -1:
    sums.at = <Wide *> take_zeros(&t.arena, length, sizeof(Wide))
    sums.is_listed = <signed char *> take_zeros(&t.arena, length, 1)
    sums.index = <int *> take(&t.arena, length, sizeof(int))
    return 0
