from .._base.numerics._short_doubles cimport ShortDouble
from .._base.threads._team cimport Team
from ._lines cimport Lines

cdef enum:
    LARGEST_UNIT = 100  # errors count against the model's 1, or this in our own scale


cdef class Form:
    cdef readonly int rows, columns, slacks, size
    cdef readonly double variables  # the size, with that of any other parts of the LP
    cdef readonly double offset, objective_scale
    cdef readonly object A, by_rows, P
    cdef readonly object row_of, column_of
    cdef Team team
    cdef Lines column_lines, row_lines
    cdef Lines curve_lines  # of P, or None
    cdef double[::1] curvature  # the diagonal of P, by column, until `normalise`
    cdef double[::1] cost, lower, upper, rhs
    cdef float[::1] x_factor, y_factor  # powers of two, so a float holds them exactly
    cdef double side_scale, cost_scale, per_side, per_cost
    cdef int model_rows, model_columns
    cdef object fixed_values  # None if no column is fixed

    cdef int select(self, model) except -1
    cdef int scale(self, model, int passes) except -1
    cdef void scale_lone_columns(self, double *factor) noexcept nogil
    cdef int load(self, model) except -1
    cdef void normalise(self) noexcept nogil
    cdef void subtract_products(self, const double *x, const double *y, double *residual,
                                ShortDouble *row_size, double *reduced,
                                ShortDouble *reduced_size) noexcept nogil


cdef bint is_suspect(Form form, int j, double room) noexcept nogil


cdef inline double x_scale(Form form, Py_ssize_t j) noexcept nogil:
    """What turns our variable into the model's."""
    return form.x_factor[j] * form.side_scale


cdef inline double cost_unit(Form form, Py_ssize_t j) noexcept nogil:
    """What an error in a reduced cost is measured against, at the least."""
    return min(form.x_factor[j] * form.per_cost, <double> LARGEST_UNIT)


cdef inline double row_unit(Form form, Py_ssize_t i) noexcept nogil:
    return min(form.y_factor[i] * form.per_side, <double> LARGEST_UNIT)
