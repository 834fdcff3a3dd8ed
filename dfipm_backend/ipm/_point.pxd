from ._form cimport Form


cdef class Point:
    cdef readonly Form form
    cdef readonly object x, y
    cdef double[::1] primal, dual
    # The distance to each side of the box, and its multiplier.
    cdef double[::1] below, above, z_lower, z_upper
    # Set by `multiply`.
    cdef double[::1] residual, reduced, reduced_size, row_size
    # Set by `measure`.
    cdef readonly double objective, bound, primal_error, dual_error, gap_error
    cdef readonly double error  # the largest of the three; infinite after a breakdown
    cdef readonly double farkas_reach, largest_x, largest_residual, dual_residual
    cdef readonly double residual_price
    # Set by the algorithm.
    cdef public double mu
    cdef public bint seeks_feasibility
    cdef public object theta, proximity

    cdef void multiply(self) noexcept nogil
    cdef void measure(self) noexcept nogil
    cdef double row_allowance(self, int i) noexcept nogil
    cdef double column_allowance(self, int j) noexcept nogil
