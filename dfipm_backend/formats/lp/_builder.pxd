cimport cython
from cpython.array cimport array

from ._lexer cimport Lexer
from ._names cimport Names, Word


@cython.final
cdef class Builder:
    cdef Lexer text  # for its line
    cdef object dialect
    cdef Names columns
    cdef dict suspects  # the first line of each column whose name may be a slip
    cdef int in_terms  # no later column is in the objective or a row
    cdef list row_names
    cdef bint maximize
    cdef bint in_objective  # where terms go; otherwise to the latest row
    cdef double offset, row_constant
    cdef array cost, lower, upper, has_lower
    cdef array row_lower, row_upper, start, index, value
    cdef set binaries, semicontinuous

    cdef int column(self, Word name) except -1
    cdef int suspect(self, int j) except -1
    cdef int add_row(self, str name) except -1
    cdef int add_term(self, Word name, double coefficient) except -1
    cdef int add_constant(self, double constant) except -1
    cdef void limit_row(self, int sense, double side) noexcept
    cdef void limit_column(self, int j, int sense, double side) noexcept
    cdef bint has_only_upper(self, int j) noexcept
    cdef list doubts(self)
    cdef object build(self)
