"""The exact check that a partition is equitable, the folded LP, and the way back.

A column of the folded LP is the common value of its class, so its cost and entries are sums over
the class. A row is any one of its class, whose rows share its dual equally.
"""

cimport cython
from libc.math cimport fabs

from ..._base.threads._watch cimport Watch
from ._pace cimport pace

import numpy as np

from ..._base.arrays import Matrix
from ..._base.minimisation import Minimisation

# A sum that falls to this share of its terms is mostly their round-off, so it must vanish exactly.
cdef const double CANCELLED = 1e-9


def fold(model, classes, Watch watch not None):
    """The folded LP and its Fold, or None unless the partition is proved to be equitable.

    `classes` numbers the classes of the rows from 0, and then those of the columns.
    """
    cdef Py_ssize_t m = model.A.rows, rows = classes[:m].max() + 1
    sizes = np.bincount(classes)
    order = np.argsort(classes, kind="stable")
    firsts = order[np.cumsum(sizes) - sizes]
    row, column = firsts[:rows], firsts[rows:] - m
    row_class, column_class = classes[:m], classes[m:] - rows
    row_data = _shared((model.row_lower, model.row_upper), row, row_class)
    column_data = _shared((model.c, model.col_lower, model.col_upper), column, column_class)
    if row_data is None or column_data is None:
        return None
    with np.errstate(over="ignore"):
        c = column_data[0] * sizes[rows:]
    cdef Quotient quotient = Quotient(model.A, row_class, row, sizes, order[m:] - m, watch)
    if not np.isfinite(c).all() or (A := quotient.matrix()) is None:
        return None
    folded = Minimisation(c, A, *row_data, *column_data[1:], model.offset)
    return folded, Fold(row_class, column_class, sizes[:rows])


def _shared(vectors, firsts, classes):
    """The vectors by class, or None if one differs within a class."""
    folded = [vector[firsts] for vector in vectors]
    for short, vector in zip(folded, vectors):
        if not np.array_equal(short[classes], vector):
            return None
    return folded


@cython.final
cdef class Fold:
    """Takes a solution, a ray or a Farkas vector of the folded LP to one of the LP."""

    cdef object row_class, column_class, row_sizes

    def __init__(self, row_class, column_class, row_sizes):
        self.row_class, self.column_class, self.row_sizes = row_class, column_class, row_sizes

    def unfold_x(self, x):
        return x[self.column_class]

    def unfold_y(self, y):
        return (y / self.row_sizes)[self.row_class]


# Exactly high + low, of which high is the nearest double. So equal sums have equal parts.
cdef struct Sum:
    double high
    double low
    double terms  # their total size


cdef inline double round_off(double a, double b) noexcept nogil:
    """Of a + b, by Knuth's two-sum."""
    cdef double total = a + b, taken = total - a
    return (a - (total - taken)) + (b - taken)


@cython.final
cdef class Quotient:
    """Goes through the classes of columns, and checks the sums both ways in each."""

    cdef int rows, columns  # of the folded LP
    cdef const int[::1] start, row, row_class
    cdef const double[::1] value
    cdef const Py_ssize_t[::1] first_row, sizes, order  # the last has the columns, class by class
    cdef Sum[::1] sums  # by row, or by class of rows; all zero between uses
    cdef int[::1] touched, agreeing  # the sums in use; by class, the rows whose sum is not zero
    cdef int touched_count
    cdef int[::1] new_start, new_row
    cdef double[::1] new_value
    cdef bint equitable
    cdef Py_ssize_t effort
    cdef Watch watch

    def __init__(self, A, row_class, first_row, sizes, order, Watch watch):
        self.start, self.row, self.value = A.start, A.row, A.value
        self.row_class, self.first_row, self.sizes, self.order = row_class, first_row, sizes, order
        self.rows, self.columns = len(first_row), len(sizes) - len(first_row)
        self.sums = np.zeros(A.rows, [("high", float), ("low", float), ("terms", float)])
        self.touched, self.agreeing = np.empty(A.rows, np.int32), np.zeros(self.rows, np.int32)
        self.new_start = np.zeros(self.columns + 1, np.int32)
        room = np.bincount(A.row, minlength=A.rows)[first_row].sum()
        self.new_row, self.new_value = np.empty(room, np.int32), np.empty(room)
        self.equitable, self.watch = True, watch

    cdef object matrix(self):
        cdef Py_ssize_t column, begin = 0, end
        with nogil:
            for column in range(self.columns):
                end = begin + self.sizes[self.rows + column]
                self.compare_columns(begin, end)
                self.compare_rows(begin, end)
                self.write_column(column)
                begin = end
        if not self.equitable:
            return None
        end = self.new_start[self.columns]
        arrays = self.new_start, self.new_row[:end], self.new_value[:end]
        return Matrix(self.rows, self.columns, *map(np.asarray, arrays))

    cdef inline void add(self, int index, double term) noexcept nogil:
        cdef Sum *total = &self.sums[index]
        cdef double high = total.high + term, lost = round_off(total.high, term)
        cdef double low = total.low + lost
        if term == 0:
            return
        if total.terms == 0:
            self.touched[self.touched_count] = index
            self.touched_count += 1
        if round_off(total.low, lost) != 0:  # Two doubles cannot hold it, so nothing is proved.
            self.equitable = False
        total[0] = Sum(high + low, round_off(high, low), total.terms + fabs(term))

    cdef inline int add_column(self, Py_ssize_t j, double sign, bint by_class) except -1 nogil:
        cdef int k
        for k in range(self.start[j], self.start[j + 1]):
            self.add(self.row_class[self.row[k]] if by_class else self.row[k], sign * self.value[k])
        return pace(self.watch, &self.effort, self.start[j + 1] - self.start[j])

    cdef inline void clear(self) noexcept nogil:
        while self.touched_count:
            self.touched_count -= 1
            self.sums[self.touched[self.touched_count]] = Sum(0, 0, 0)

    cdef int compare_columns(self, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
        """Each column, less the one before it, must sum to zero over each class of rows."""
        cdef Py_ssize_t at, k
        for at in range(begin + 1, end):
            self.add_column(self.order[at], 1, True)
            self.add_column(self.order[at - 1], -1, True)
            for k in range(self.touched_count):
                self.equitable &= self.sums[self.touched[k]].high == 0
            self.clear()
        return 0

    cdef int compare_rows(self, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
        """Sum the columns. If a row's sum is not zero, all of its class must have the same."""
        cdef Py_ssize_t at, k, row
        cdef Sum own, first
        for at in range(begin, end):
            self.add_column(self.order[at], 1, False)
        for k in range(self.touched_count):
            own, row = self.sums[self.touched[k]], self.row_class[self.touched[k]]
            first = self.sums[self.first_row[row]]
            if own.high != 0:
                self.agreeing[row] += 1
                self.equitable &= own.high == first.high and own.low == first.low
                self.equitable &= fabs(own.high) > CANCELLED * own.terms
        for k in range(self.touched_count):
            row = self.row_class[self.touched[k]]
            self.equitable &= self.agreeing[row] == 0 or self.agreeing[row] == self.sizes[row]
            self.agreeing[row] = 0
        return 0

    cdef void write_column(self, Py_ssize_t column) noexcept nogil:
        cdef int i, k, at = self.new_start[column]
        for k in range(self.touched_count):
            i = self.touched[k]
            if i == self.first_row[self.row_class[i]] and self.sums[i].high != 0:
                self.new_row[at], self.new_value[at] = self.row_class[i], self.sums[i].high
                at += 1
        self.new_start[column + 1] = at
        self.clear()
