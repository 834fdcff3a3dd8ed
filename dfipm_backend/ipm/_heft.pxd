cimport cython

from ._point cimport Point


@cython.final
cdef class Heft:
    cdef Point point
    cdef int slacks
    cdef float[::1] of_slacks  # the part of their heft that lies in the variable
    cdef double long_column, long_row  # the lengths from which a line has heft

    cdef void sum_lines(self) noexcept nogil


cdef inline double primal_heft(Heft heft, int j) noexcept nogil:
    return heft.of_slacks[j] if j < heft.slacks else 1.0


cdef inline double dual_heft(Heft heft, int j) noexcept nogil:
    return heft.point.heft[j] / primal_heft(heft, j)
