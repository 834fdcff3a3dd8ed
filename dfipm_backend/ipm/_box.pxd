"""Keeps a point's box sound after a step. Moving an artificial side changes no multiplier."""

from libc.math cimport fabs

from ._point cimport Point, column_allowance

# A .pxd cannot hold a floating-point constant in any other way.
cdef extern from *:
    const double DRIFT "1e-9"  # relative: how far a slack may stray from x − side
    const double SPLIT_NOISE "1e-15"

cdef enum:
    WIDENING = 8  # a pressing artificial side moves out by this many times the variable's size


cdef inline double widened(double slack, double to_real_side, double size) noexcept nogil:
    return min(slack + WIDENING * size, to_real_side) if slack < size else slack


cdef inline bint is_real(double slack, double to_real_side, double x) noexcept nogil:
    return to_real_side <= slack + DRIFT * (fabs(x) + slack)


cdef inline void settle(Point point, int j) noexcept nogil:
    """Move a pressing artificial side out. At a real side, the smaller of x and slack rules."""
    cdef double x = point.primal[j], below = point.below[j], above = point.above[j]
    cdef double to_lower = x - point.form.lower[j], to_upper = point.form.upper[j] - x
    cdef double size = min(max(min(to_lower, to_upper), 0.0), 1 + fabs(x))
    if not is_real(below, to_lower, x):
        point.below[j] = widened(below, to_lower, size)
    elif below >= fabs(x):
        point.below[j] = to_lower
    elif below <= above:
        point.primal[j] = point.form.lower[j] + below
    if not is_real(above, to_upper, x):
        point.above[j] = widened(above, to_upper, size)
    elif above >= fabs(x):
        point.above[j] = to_upper
    elif above < below:
        point.primal[j] = point.form.upper[j] - above


cdef inline void split_reduced_cost(Point point, int j) noexcept nogil:
    """Make z_lower − z_upper = c − Aᵀy again. The nearer side takes the change, down to half."""
    cdef double d = point.reduced[j], z_lower = point.z_lower[j], z_upper = point.z_upper[j]
    if fabs(d - z_lower + z_upper) <= SPLIT_NOISE * column_allowance(point, j):
        return
    if point.below[j] < point.above[j]:
        point.z_lower[j] = max(z_upper + d, z_lower / 2)
        if point.z_lower[j] > z_upper + d:
            point.z_upper[j] = max(point.z_lower[j] - d, z_upper)
    else:
        point.z_upper[j] = max(z_lower - d, z_upper / 2)
        if point.z_upper[j] > z_lower - d:
            point.z_lower[j] = max(point.z_upper[j] + d, z_lower)
