"""Single passes over the user's arrays. NumPy would spend longer on a small LP than its solve."""

from libc.math cimport INFINITY, copysign, fabs, isfinite, isnan
from libc.stdint cimport int64_t


def first_non_finite(const double[::1] values):
    """Its index, or -1."""
    cdef Py_ssize_t k
    for k in range(values.shape[0]):
        if not isfinite(values[k]):
            return k
    return -1


def round_to_infinity(double[::1] sides, double infinite):
    """Make every side of size `infinite` or more infinite. Returns the first NaN's index, or -1."""
    cdef Py_ssize_t k
    for k in range(sides.shape[0]):
        if isnan(sides[k]):
            return k
        if fabs(sides[k]) >= infinite:
            sides[k] = copysign(INFINITY, sides[k])
    return -1


def first_crossed(const double[::1] lower, const double[::1] upper):
    """The first pair of sides with no real number between them, or -1."""
    cdef Py_ssize_t k
    for k in range(min(lower.shape[0], upper.shape[0])):
        if lower[k] > upper[k] or lower[k] == INFINITY or upper[k] == -INFINITY:
            return k
    return -1


def is_canonical(const int64_t[::1] start, const int64_t[::1] row, const double[::1] value,
                 Py_ssize_t rows, Py_ssize_t columns):
    """True for sound compressed columns: sorted, with no duplicates and no stored zeros."""
    cdef Py_ssize_t j, p, last, count = row.shape[0]
    if start.shape[0] != columns + 1 or value.shape[0] != count:
        return False
    if start[0] != 0 or start[columns] != count:
        return False
    for j in range(columns):
        if not start[j] <= start[j + 1] <= count:
            return False
        last = -1
        for p in range(start[j], start[j + 1]):
            if not last < row[p] < rows or value[p] == 0:
                return False
            last = row[p]
    return True
