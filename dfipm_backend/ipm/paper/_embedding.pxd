from .._point cimport Point


cdef class Embedded(Point):
    cdef readonly int n
    cdef public double x_n, s_n, x_cap, s_cap
    cdef readonly object r
    cdef double[::1] column
    # The sides of the box, and how much of a widening each has yet to cover to get there.
    cdef double[::1] floor, ceiling, to_floor, to_ceiling

    cdef void enclose(self, double reach) noexcept nogil
    cdef void reconcile(self, int j) noexcept nogil
    cdef double products(self) noexcept nogil
