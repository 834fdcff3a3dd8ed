from cpython.array cimport array


cdef enum:
    # What a row's name may stand for, besides the index of a constraint.
    OBJECTIVE = -1
    IGNORED = -2


cdef class Builder:
    cdef dict rows, columns
    cdef list row_names, col_names
    cdef str objective_name
    cdef bint has_objective
    cdef bint maximize
    cdef bint later_set  # the entry belongs to a set after its section's first, and gives way
    cdef double objective_rhs
    cdef array kind, rhs, span, last_column
    cdef array cost, lower, upper, start, index, value
    cdef set integers, semicontinuous
    cdef int marked  # the column whose latest bound was LI 0
    cdef dict negative_uppers, long_widths

    cdef int add_row(self, str kind, str name) except -1
    cdef int add_column(self, str name, bint integer) except -1
    cdef int add_entry(self, int i, str row, double value) except -1
    cdef int set_rhs(self, int i, str row, double value) except -1
    cdef int set_range(self, int i, str row, double value, str text) except -1
    cdef int set_bound(self, int j, str kind, double value, Py_ssize_t line) except -1
    cdef int set_once(self, double *slot, double value, str what, str name) except -1
    cdef int negate_costs(self) except -1
    cdef object build(self)
