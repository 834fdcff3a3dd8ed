"""The scaled form of one part. Its matrix has the ghosts, and its vectors do not."""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from ..._base.numerics._short_doubles cimport ShortDouble, packed, unpacked
from ...ipm._form cimport Form
from ...ipm._lines cimport SCALE, UNIT_FACTORS, Lines, Operation
from ...linalg.ldl._coupling cimport Coupling
from ._cohort cimport Cohort
from ._rim cimport PRODUCT, TERMS, Rim

cdef double LEAST_ROOM = 1e-10  # between its bounds, for a column to be sure to stay in the form


@cython.final
cdef class PartForm(Form):
    """The model's ghost rows must be its last."""

    cdef readonly Rim rim
    cdef readonly Cohort cohort
    cdef object border, row_edge, column_edge
    cdef int model_columns

    def __init__(self, model, int scaling_passes, Cohort team):
        self.border, self.model_columns, self.cohort = model.whole, model.A.columns, team
        Form.__init__(self, prepared(model), scaling_passes, team)

    cdef int scale(self, model, int passes) except -1:
        self.row_edge = self.border.rows.among(self.row_of)
        self.column_edge = self.border.columns.among(self.column_of)
        self.row_lines = BorderLines(self.by_rows, self.team, self.row_edge)
        self.column_lines = BorderLines(self.A, self.team, self.column_edge)
        Form.scale(self, model, passes)
        return self.team.watch.check()

    cdef int load(self, model) except -1:
        """Then the ghosts are cut off."""
        Form.load(self, model._replace(offset=0.0))
        supplied = np.zeros(self.rows + 1)
        supplied[self.row_edge.ghosts] = np.asarray(self.rhs)[self.row_edge.ghosts]
        self.row_edge.collect(supplied)
        np.add(self.rhs, supplied, np.asarray(self.rhs))

        edge = self.column_edge.joined(self.row_edge, self.columns)
        self.rim = Rim(Coupling(self.A, self.by_rows), edge, self.team.watch)
        self.rows, self.columns = self.rim.rows, self.rim.columns
        self.size = self.slacks + self.columns
        self.cost, self.rhs = self.cost[:self.size + 1], self.rhs[:self.rows + 1]
        self.lower, self.upper = self.lower[:self.size + 1], self.upper[:self.size + 1]
        self.row_lines = Lines(self.by_rows._replace(columns=self.rows), self.team)
        self.column_lines = Lines(self.A._replace(columns=self.columns), self.team)
        self.variables, self.offset = self.border.total(self.size, self.offset)
        self.offset += model.offset
        return 0

    cdef void subtract_products(self, const double *x, const double *y, double *residual,
                                ShortDouble *row_size, double *reduced,
                                ShortDouble *reduced_size) noexcept nogil:
        cdef double *padded = &self.rim.padded[0]
        cdef double *out
        cdef ShortDouble *size
        cdef int k, node
        self.rim.surround(x, y)
        Form.subtract_products(
            self, padded, padded + self.rim.coupling.columns, residual, row_size, reduced,
            reduced_size,
        )
        for k in range(self.rim.node.shape[0]):
            node = self.rim.own_node[k]
            if node >= self.columns:
                out, size = residual + node - self.columns, row_size + node - self.columns
            elif node >= 0:
                out, size = reduced + node, reduced_size + node
            else:
                continue
            out[0] -= self.rim.traded[PRODUCT, k]
            size[0] = packed(unpacked(size[0]) + self.rim.traded[TERMS, k])

    def own_point(self, x, y):
        return Form.own_point(self, np.append(x, 0.0), y)  # for a column that `prepared` adds

    def restore_x(self, x, direction=False):
        restored = Form.restore_x(self, x, direction)[:self.model_columns]
        self.border.share_columns(restored)
        return restored

    def restore_y(self, y):
        restored = Form.restore_y(self, y)
        self.border.share_rows(restored)
        return restored


cdef prepared(model):
    """Ghost rows become equations, which a form puts last. No part may be left without a column,
    or it would skip the steps that the others take."""
    ghosts, lower, upper = model.whole.ghost_rows, model.row_lower.copy(), model.row_upper.copy()
    ghosts = ghosts[np.isfinite(lower[ghosts]) | np.isfinite(upper[ghosts])]
    lower[ghosts] = upper[ghosts] = 0
    model = model._replace(row_lower=lower, row_upper=upper)
    has_room = model.col_upper - model.col_lower > LEAST_ROOM
    has_room[model.whole.ghost_columns] = False
    if has_room.any():
        return model
    A = model.A
    return model._replace(
        c=np.append(model.c, 0.0),
        A=A._replace(columns=A.columns + 1, start=np.append(A.start, A.start[A.columns])),
        col_lower=np.append(model.col_lower, 0.0),
        col_upper=np.append(model.col_upper, 1.0),
    )


@cython.final
cdef class BorderLines(Lines):
    """Each part finds a factor for its stretch of a border line, and then all agree on one."""

    cdef object edge, has_entries, found

    def __init__(self, matrix, team, edge):
        Lines.__init__(self, matrix, team)
        self.edge, self.found = edge, np.ones(edge.at.size)
        self.has_entries = matrix.start[edge.at] < matrix.start[edge.at + 1]

    cdef double apply(self, Operation operation, const double *other, double *own) noexcept nogil:
        cdef double change
        with gil:
            self.before(operation, own)
        change = Lines.apply(self, operation, other, own)
        if operation != SCALE:
            with gil:
                self.after(operation, own)
        return change

    cdef void before(self, Operation operation, double *own) noexcept:
        try:
            factors = np.asarray(<double[:self.count + 1]> own)
            if operation == SCALE:
                self.edge.share(factors)
            else:  # A pass has changed what differs from this part's own last finding.
                factors[self.edge.at] = self.found
        except BaseException as error:
            self.team.watch.fail(error)

    cdef void after(self, Operation operation, double *own) noexcept:
        try:
            factors = np.asarray(<double[:self.count + 1]> own)
            self.found = factors[self.edge.at]
            both = np.where(self.has_entries, [self.found, 1 / self.found], INFINITY)
            least, inverse = self.edge.combine(both, np.minimum, INFINITY)
            agreed = least if operation == UNIT_FACTORS else np.sqrt(least / inverse)
            factors[self.edge.at] = np.where(least < INFINITY, agreed, 1.0)
        except BaseException as error:
            self.team.watch.fail(error)
