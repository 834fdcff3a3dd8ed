from .._base._team cimport Team
from ._lines cimport Lines


cdef class Form:
    cdef readonly int rows, columns, slacks, size
    cdef readonly double offset, objective_scale
    cdef readonly object A, by_rows
    cdef readonly object row_of, column_of
    cdef Team team
    cdef Lines column_lines, row_lines
    cdef double[::1] cost, lower, upper, rhs
    cdef double[::1] x_scale, y_scale
    cdef double[::1] row_unit, cost_unit  # what errors are measured against, at the least
    cdef double side_scale, cost_scale
    cdef int model_rows
    cdef object fixed_values

    cdef int select(self, model) except -1
    cdef int load(self, model) except -1
    cdef void normalise(self) noexcept nogil


cdef bint is_suspect(Form form, int j, double room) noexcept nogil
