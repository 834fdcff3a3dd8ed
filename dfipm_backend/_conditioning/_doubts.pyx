"""Looks at an answer for signs that its small residuals could hide a large error.

A residual r moves the optimum by r times the true solution's size, and that is as much as 1/σ if
lines are dependent but for a share σ. So a residual at round-off is safe unless σ is about as
small, which shows as huge terms that cancel, or as a pair of nearly parallel lines.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, isinf
from libc.stdint cimport uint64_t

import numpy as np

from .._base._products import times, transposed_times
from .levels import Doubt

cdef double ROUND_OFF = 2e-15  # of the terms of a sum
cdef double PROMISE = 1e-6
cdef double HUGE_TERMS = 1e11  # times what they should resolve
cdef double HUGE_PRICED_TERMS = 1e7  # the same for Σ|yᵢaᵢⱼxⱼ|, against the objective
cdef double HARMLESS = 1e-8  # of the largest side: a violation that hides no contradiction
cdef double TIGHT = 1e-6  # of its terms: a line this near its side takes part in the answer
cdef double PARALLEL = 1e-8  # two lines that differ by less are nearly parallel,
cdef double LAST_BITS = 5e-16  # unless that is only the rounding of their entries
cdef double MOST_CELLS = 5e4  # rows × columns: a larger LP is not searched for such lines


def primal_doubt(model, const double[::1] x, const double[::1] y, double size):
    """For the rows at x. `size` is the objective's; y, if given, prices the rows.

    A ray comes with a model whose finite sides are zero, and is scaled to gain one.
    """
    cdef const double[::1] lower = model.row_lower, upper = model.row_upper, activity, terms
    activity, terms = times(model.A, x)
    cdef unsigned char[::1] tight = np.zeros(lower.shape[0], np.uint8)
    cdef double side, miss, excused = 0, priced_terms = 0, priced_misses = 0
    cdef bint blurred = False, ill = False
    cdef Py_ssize_t i
    for i in range(lower.shape[0]):
        side = lower[i] if activity[i] - lower[i] < upper[i] - activity[i] else upper[i]
        miss = max(lower[i] - activity[i], activity[i] - upper[i])
        if miss < -TIGHT * terms[i] or isinf(side):
            continue
        tight[i] = True
        blurred |= miss > ROUND_OFF * terms[i]
        ill |= terms[i] > HUGE_TERMS * (1 + fabs(side))
        excused = max(excused, miss - PROMISE * (1 + fabs(side)))
        if y is not None:
            priced_terms += fabs(y[i]) * terms[i]
            priced_misses += fabs(y[i] * (activity[i] - side))
    if priced_terms > HUGE_PRICED_TERMS * size:
        if priced_misses > PROMISE * size:
            return Doubt.LEANING
        ill = True
    if excused > 0 and excused > HARMLESS * largest_side(model):
        return Doubt.LEANING
    if ill or has_near_twins(model.A, tight, True):
        return Doubt.ILL
    return Doubt.BLURRED if blurred else Doubt.NONE


def dual_doubt(model, const double[::1] y, double size):
    """For the reduced costs of y. A Farkas vector comes with no costs, and its margin as `size`."""
    cdef const double[::1] lower = model.col_lower, upper = model.col_upper, c = model.c
    cdef const double[::1] priced, terms
    priced, terms = transposed_times(model.A, y)
    cdef unsigned char[::1] tight = np.zeros(c.shape[0], np.uint8)
    cdef bint blurred = False, ill = False, stray
    cdef double z, total
    cdef Py_ssize_t i, j
    for j in range(c.shape[0]):
        z, total = c[j] - priced[j], terms[j] + fabs(c[j])
        stray = isinf(lower[j] if z > 0 else upper[j])
        if lower[j] < upper[j] and (stray or fabs(z) <= TIGHT * total):
            tight[j] = True
            blurred |= stray and fabs(z) > ROUND_OFF * total
            ill |= total > HUGE_TERMS * size
    lower, upper = model.row_lower, model.row_upper
    for i in range(y.shape[0]):
        blurred |= y[i] != 0 and isinf(lower[i] if y[i] > 0 else upper[i])
    if ill or has_near_twins(model.A, tight, False):
        return Doubt.ILL
    return Doubt.BLURRED if blurred else Doubt.NONE


cdef double largest_side(model) except -1:
    cdef const double[::1] sides
    cdef double largest = 1
    cdef Py_ssize_t k
    for sides in (model.row_lower, model.row_upper, model.col_lower, model.col_upper):
        for k in range(sides.shape[0]):
            if isfinite(sides[k]):
                largest = max(largest, fabs(sides[k]))
    return largest


cdef inline double weight(uint64_t k) noexcept nogil:
    """A fixed number in [1, 2) that looks random."""
    k = (k + 1) * 0x9E3779B97F4A7C15ULL
    k = (k ^ (k >> 31)) * 0xBF58476D1CE4E5B9ULL
    return 1 + (k >> 11) / 9007199254740992.0


cdef bint has_near_twins(A, const unsigned char[::1] chosen, bint by_rows) except -1:
    """Whether two chosen lines are nearly parallel, leaving out entries that no other line shares.

    Parallel lines have the same weighted mean of fixed numbers, so sorting by it pairs them.
    """
    cdef Py_ssize_t lines = chosen.shape[0], others = A.columns if by_rows else A.rows
    if <double> lines * others > MOST_CELLS:
        return False
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    cdef double[:, ::1] cells = np.zeros((lines, others))
    cdef double[::1] shared = np.zeros(others), mean = np.zeros(lines), total = np.zeros(lines)
    cdef Py_ssize_t j, p, k, line, other
    for k in range(2):
        for j in range(start.shape[0] - 1):
            for p in range(start[j], start[j + 1]):
                line = row[p] if by_rows else j
                other = j if by_rows else row[p]
                if chosen[line] and k == 0:
                    shared[other] += 1
                elif chosen[line] and shared[other] > 1:
                    cells[line, other] = value[p]
                    mean[line] += fabs(value[p]) * weight(other)
                    total[line] += fabs(value[p])
    for line in range(lines):
        mean[line] = mean[line] / total[line] if total[line] else NAN
    cdef Py_ssize_t[::1] order = np.asarray(mean).argsort()
    for k in range(1, lines):
        line, other = order[k], order[k - 1]
        if mean[line] - mean[other] < PARALLEL:
            if LAST_BITS < spread(&cells[line, 0], &cells[other, 0], others) < PARALLEL:
                return True
    return False


cdef double spread(const double *a, const double *b, Py_ssize_t length) noexcept nogil:
    """How much a / b varies, relative to itself."""
    cdef double least = INFINITY, most = -INFINITY
    cdef Py_ssize_t k
    for k in range(length):
        if a[k] != 0 or b[k] != 0:
            least, most = min(least, a[k] / b[k]), max(most, a[k] / b[k])
    return (most - least) / fabs(most)
