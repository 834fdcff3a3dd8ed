"""The two factors of an arrowhead: one that stops at its border, and one for the border itself.

To stop, the border's pivots are made so large that they update nothing. Their columns of L D are
then those of the Schur complement, and a forward sweep leaves its right-hand side in their places.
So the schedule, the kernels and the threads are those of any other factor.
"""

cimport cython
from libc.math cimport copysign, fabs, ldexp

import numpy as np

from ..._base.threads._team cimport Team
from ..kernels._dense cimport Panel
from ._layout cimport Layout, rows_below
from ._ldl cimport DoubleFactor
from ._sweeps cimport Desk
from ._tree cimport NONE

cdef double PINNED = ldexp(1.0, 400)


@cython.final
cdef class BorderedFactor(DoubleFactor):
    """The nodes `border` come last in the order, and none is a leaf.

    `complement` is the lower triangle, and `sizes` are those of the terms of its diagonal.
    `solve_border` turns a part of the border's right-hand side into the border's solution.
    """

    cdef readonly object complement, sizes
    cdef double[:, ::1] lower
    cdef double[::1] terms
    cdef int[::1] number  # by column of L: its place in the border, or NONE
    cdef int[::1] places
    cdef object solve_border

    def __init__(self, analysis, Team team, border, solve_border):
        DoubleFactor.__init__(
            self, analysis.layout, team, analysis.factor_jobs, analysis.solve_jobs
        )
        self.lower = self.complement = np.zeros((len(border), len(border)))
        self.terms = self.sizes = np.zeros(len(border))
        self.places = places = np.asarray(self.layout.place)[border]
        self.number = number = np.full(self.layout.inner_count, NONE, np.int32)
        number[places] = np.arange(len(border))
        self.solve_border = solve_border

    cdef void finish(self, Panel *panel, Desk *desk) noexcept nogil:
        cdef const double *size = desk.panel + <Py_ssize_t> desk.height * desk.stride
        cdef double *diagonal
        cdef bint has_border = False
        cdef int i, j, k
        for j in range(panel.width):
            if (k := self.number[panel.first + j]) != NONE:
                diagonal, has_border = desk.panel + desk.position[panel.first + j] + j, True
                self.lower[k, k], self.terms[k] = diagonal[0], size[j]
                diagonal[0] = copysign(PINNED, self.pivot[panel.first + j])
        DoubleFactor.finish(self, panel, desk)
        if has_border:
            for i in range(panel.top):
                self.read_row(panel, desk, panel.first + i, i)
            for i in range(panel.below):
                self.read_row(panel, desk, rows_below(self.layout, panel)[i], panel.width)

    cdef void read_row(self, Panel *panel, Desk *desk, int row, int columns) noexcept nogil:
        cdef const double *entries = desk.panel + desk.position[row]
        cdef int j, other, own = self.number[row]
        cdef double entry
        for j in range(0 if own == NONE else columns):
            other, entry = self.number[panel.first + j], entries[j] * self.pivot[panel.first + j]
            if other != NONE:
                self.lower[max(own, other), min(own, other)] = entry
            elif row < panel.first + panel.width:  # The pinned pivot has swallowed this term.
                self.lower[own, own] -= entry * entries[j]
                self.terms[own] += fabs(entry * entries[j])

    cdef void turn(self) noexcept nogil:
        with gil:
            self.meet_others()

    cdef void meet_others(self) noexcept:
        cdef double[::1] values
        cdef int k
        try:
            values = np.empty(self.places.shape[0])
            for k in range(self.places.shape[0]):
                values[k] = self.x[self.places[k]]
            values = self.solve_border(values.base)
        except BaseException as error:
            self.team.watch.fail(error)
            return
        for k in range(self.places.shape[0]):
            self.x[self.places[k]] = values[k] * self.pivot[self.places[k]]


@cython.final
cdef class ChangingSystem:
    """A quasi-definite matrix of one pattern, all of whose entries change.

    It is analysed with no leaves, and with the index of each entry's value, plus one, in its place.
    """

    cdef Layout layout
    cdef DoubleFactor ldl
    cdef object sources

    def __init__(self, analysis, Team team):
        self.layout = analysis.layout
        self.ldl = DoubleFactor(self.layout, team, analysis.factor_jobs, analysis.solve_jobs)
        self.sources = np.abs(self.layout.lower_value).astype(np.intp) - 1

    def factor(self, values, const double[::1] diagonal):
        """Each pivot will have the sign of its entry in `diagonal`."""
        np.take(values, self.sources, out=np.asarray(self.layout.lower_value))
        with nogil:
            self.ldl.factor(&diagonal[0])

    def solve(self, double[::1] rhs):
        """In place."""
        with nogil:
            self.ldl.solve(&rhs[0], &rhs[0])
