"""The weight of each variable in the barrier: its products aim at its heft times μ.

A column that many scenarios or hours share is pushed by all their barriers, and held by only its
own. On the plain central path it hugs its sides, and blocks the steps. So its multipliers are made
larger, in proportion to its length. So is the slack of a long row. An LP of many like scenarios
then follows nearly the path of one, as in the weighted barrier of Mehrotra and Özevin (2009).
"""

cimport cython
from libc.math cimport sqrt

import numpy as np

from .._base.numerics._short_doubles cimport unpacked
from .._base.threads._team cimport Chunk, Team

cdef double LONG = 3.0  # times the mean length, which is the sum of the sizes of the scaled entries
cdef double HUGE = 2.0 ** 100  # a y beside which the costs vanish


@cython.final
cdef class Heft:
    """Sets that of a point whose x and y are zero, and leaves them so.

    Lines are summed as products with the matrix, which also reach across a cluster.
    """

    def __init__(self, Point point not None):
        cdef Team team = point.form.team
        cdef int size = point.form.size, rows = point.form.rows
        self.point, self.slacks = point, point.form.slacks
        point.heft = np.empty(size + 1, np.float32)
        self.of_slacks = np.empty(self.slacks + 1, np.float32)
        with nogil:
            point.primal[:size] = 1
            point.dual[:rows] = HUGE
            self.sum_lines()
            team.split(<Chunk> tally_rows, <void *> point, rows)
            self.long_row = LONG * team.total(0) / max(team.total(1), 1.0)
            self.long_column = LONG * team.total(0) / point.form.variables
            team.split(<Chunk> weigh_by_length, <void *> self, size)
            if team.largest(0) > 1:
                self.sum_lines()
                team.split(<Chunk> weigh_by_columns, <void *> self, self.slacks)
            team.split(<Chunk> tally_heft, <void *> point, size)
            point.total_heft = team.total(0)
            point.primal[:] = 0

    cdef void sum_lines(self) noexcept nogil:
        self.point.form.subtract_products(
            &self.point.primal[self.slacks], &self.point.dual[0], &self.point.residual[0],
            self.point.row_size, &self.point.reduced[self.slacks],
            self.point.reduced_size + self.slacks,
        )


cdef void tally_rows(Point point, int begin, int end, double *results) noexcept nogil:
    cdef double lengths = 0
    cdef int i
    for i in range(begin, end):
        lengths += unpacked(point.row_size[i])
    results[0], results[1] = lengths, end - begin


cdef inline double beyond(double length, double limit) noexcept nogil:
    """With no entries the limit is zero, and a length is only the trace of a cost."""
    return length / limit if length > limit > 0 else 1.0


cdef void weigh_by_length(Heft heft, int begin, int end, double *heaviest) noexcept nogil:
    """Leaves in x the length of each slack's row, and each column's heft to the power of −8."""
    cdef double weight, square, most = 1
    cdef int j
    for j in range(begin, min(end, heft.slacks)):
        heft.point.primal[j] = unpacked(heft.point.row_size[j])
        heft.point.heft[j] = heft.of_slacks[j] = beyond(heft.point.primal[j], heft.long_row)
    for j in range(max(begin, heft.slacks), end):
        weight = beyond(unpacked(heft.point.reduced_size[j]) / HUGE, heft.long_column)
        square, most = weight * weight, max(most, weight)
        heft.point.heft[j], heft.point.primal[j] = weight, 1 / (square * square * square * square)
    heaviest[0] = most


cdef void weigh_by_columns(Heft heft, int begin, int end, double *unused) noexcept nogil:
    """A row of shared columns alone is shared too. That power mean is near the least heft."""
    cdef double powers
    cdef int i
    for i in range(begin, end):
        powers = unpacked(heft.point.row_size[i])
        if 0 < powers < heft.point.primal[i]:
            heft.point.heft[i] *= sqrt(sqrt(sqrt(heft.point.primal[i] / powers)))


cdef void tally_heft(Point point, int begin, int end, double *results) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(begin, end):
        total += point.heft[j]
    results[0] = total
