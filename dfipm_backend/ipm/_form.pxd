cdef class Form:
    cdef readonly int rows, columns, slacks, size
    cdef readonly double offset, objective_scale
    cdef readonly object A, model
    cdef readonly object row_of, column_of
    cdef const int[::1] start, row
    cdef const double[::1] value
    cdef double[::1] cost, lower, upper, rhs
    cdef double[::1] x_scale, y_scale
    cdef double[::1] row_unit, cost_unit  # what errors are measured against, at the least

    cdef int select(self, model) except -1
    cdef int load(self, model, double[::1] value, int passes) except -1
    cdef void normalise(self) noexcept nogil
