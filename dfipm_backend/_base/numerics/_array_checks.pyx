"""Single passes over the user's arrays. NumPy would spend longer on a small LP than its solve."""

from libc.math cimport INFINITY, copysign, fabs, isfinite, isnan

import numpy as np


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


def all_text(tuple names):
    """Whether each is a plain str already."""
    for name in names:
        if type(name) is not str:
            return False
    return True


def is_canonical(const int[::1] start, const int[::1] index, const double[::1] value,
                 Py_ssize_t lines, Py_ssize_t other_lines):
    """Whether compressed rows or columns are sorted, without repeats or zeros.

    Nothing is taken on trust. A ValueError says what is unsound.
    """
    cdef Py_ssize_t i, p, count = min(index.shape[0], value.shape[0])
    cdef int before
    cdef bint canonical = True
    if start.shape[0] != lines + 1 or start[0] != 0 or start[lines] > count:
        raise ValueError("indptr does not fit the shape, or the lengths of indices and data")
    for i in range(lines):
        if not start[i] <= start[i + 1] <= count:
            raise ValueError("indptr must be a non-decreasing sequence")
        before = -1
        for p in range(start[i], start[i + 1]):
            if not 0 <= index[p] < other_lines:
                raise ValueError(f"indices holds {index[p]}, outside 0 to {other_lines - 1}")
            canonical &= (before < index[p]) & (value[p] != 0)
            before = index[p]
    return canonical


def dense_columns(const double[:, ::1] dense):
    """The compressed columns of a dense matrix."""
    cdef Py_ssize_t i, j, m = dense.shape[0], n = dense.shape[1]
    starts = np.zeros(n + 2, np.int32)
    cdef int[::1] free = starts
    for i in range(m):
        for j in range(n):
            free[j + 2] += dense[i, j] != 0
    for j in range(n):
        free[j + 2] += free[j + 1]
    arrays = starts[:n + 1], np.empty(free[n + 1], np.int32), np.empty(free[n + 1])
    cdef int[::1] row = arrays[1]
    cdef double[::1] value = arrays[2]
    for i in range(m):
        for j in range(n):
            if dense[i, j] != 0:
                row[free[j + 1]], value[free[j + 1]] = i, dense[i, j]
                free[j + 1] += 1
    return arrays


def transposed(const int[::1] start, const int[::1] index, const double[::1] value,
               Py_ssize_t lines, Py_ssize_t other_lines):
    """Sound compressed rows as compressed columns, or the reverse: sorted, summed, no zeros."""
    cdef Py_ssize_t i, j, p, q, end, count = start[lines]
    arrays = np.zeros(other_lines + 1, np.int32), np.empty(count, np.int32), np.empty(count)
    cdef int[::1] free = arrays[0], new_index = arrays[1]
    cdef double[::1] new_value = arrays[2]
    for p in range(count):
        free[index[p] + 1] += 1
    for j in range(other_lines):
        free[j + 1] += free[j]
    for i in range(lines):
        for p in range(start[i], start[i + 1]):
            q = free[index[p]]
            free[index[p]] += 1
            new_index[q], new_value[q] = i, value[p]
    p = q = 0
    for j in range(other_lines):
        end, free[j] = free[j], q
        while p < end:
            new_index[q], new_value[q] = new_index[p], new_value[p]
            p += 1
            while p < end and new_index[p] == new_index[q]:
                new_value[q] += new_value[p]
                p += 1
            q += new_value[q] != 0
    free[other_lines] = q
    return arrays[0], arrays[1][:q], arrays[2][:q]
