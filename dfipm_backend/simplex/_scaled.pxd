cimport cython

from .._base.memory._arena cimport Arena
from ..linalg.lu._lines cimport Packed


@cython.final
cdef class ScaledMatrix:
    cdef readonly int rows, columns, size, entries
    cdef object source
    cdef Arena arena
    cdef Packed by_columns, by_rows
    cdef double *scale  # a variable's value in the user's units, over its value here
