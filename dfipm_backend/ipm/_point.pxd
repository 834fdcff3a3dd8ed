from libc.math cimport fabs

from .._base.numerics._short_doubles cimport ShortDouble, unpacked
from ._form cimport Form, cost_unit, row_unit

cdef enum:
    ACTIVITY_CAP = 1000  # units: larger terms in a row excuse only their round-off,
    ACTIVITY_DISCOUNT = 1000000  # which is the tolerance times their size over this


cdef class Point:
    cdef readonly Form form
    cdef readonly object x, y
    cdef double[::1] primal, dual
    # The distance to each side of the box, and its multiplier.
    cdef double[::1] below, above, z_lower, z_upper
    # Set by `multiply`.
    cdef double[::1] residual, reduced
    cdef ShortDouble *reduced_size
    cdef ShortDouble *row_size
    cdef double[::1] gradient  # c + Px
    cdef double squares, squares_size  # xᵀPx, and the sum of the sizes of its terms
    cdef double[:, ::1] bend  # by column: −Px, and zeros
    cdef ShortDouble *bend_size
    cdef list memory
    # Set by `measure`.
    cdef readonly double objective, bound, primal_error, dual_error, gap_error
    cdef readonly double error  # the largest of the three; infinite after a breakdown
    cdef readonly double farkas_reach, mean_x, largest_x, largest_residual, dual_residual
    cdef readonly double residual_price
    cdef readonly double price  # of a unit of x, as the objective's size suggests; at most 1
    # Set by `Heft`, for the long-step algorithm.
    cdef float[::1] heft
    cdef readonly double total_heft
    # Set by the algorithm.
    cdef public double mu
    cdef public bint seeks_feasibility
    cdef public bint suggests_farkas  # y is worth offering as a proof of infeasibility
    cdef public bint suggests_polish  # the optimal face can probably be guessed
    cdef public object theta, proximity

    cdef int move_into(self, array) except -1
    cdef void multiply(self) noexcept nogil
    cdef void measure(self) noexcept nogil


cdef inline double row_allowance(Point point, Py_ssize_t i) noexcept nogil:
    """What a violation of row i is measured against."""
    cdef double unit = row_unit(point.form, i), size = unpacked(point.row_size[i])
    cdef double excused = min(size, ACTIVITY_CAP * unit) + size * (1.0 / ACTIVITY_DISCOUNT)
    return unit + fabs(point.form.rhs[i]) + excused


cdef inline double column_allowance(Point point, Py_ssize_t j) noexcept nogil:
    """What a multiplier on an infinite side of variable j is measured against."""
    return cost_unit(point.form, j) + unpacked(point.reduced_size[j])
