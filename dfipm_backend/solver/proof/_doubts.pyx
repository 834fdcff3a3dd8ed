"""Looks at an answer for signs that its small residuals could hide a large error.

A residual r moves the optimum by r times the true solution's size, and that is as much as 1/σ if
lines are dependent but for a share σ. So a residual at round-off is safe unless σ is about as
small, which shows as huge terms that cancel, or as a pair of nearly parallel lines.
"""

from libc.math cimport fabs, isfinite, isinf

import numpy as np

from ..._base.numerics._products import times, transposed_times
from ._twins import twin_distances
from ._levels import Doubt
from ..._base.numerics import tolerances

cdef double ROUND_OFF = tolerances.ROUND_OFF
cdef double PROMISE = tolerances.PROMISE
cdef double HUGE_TERMS = 1e11  # times what they should resolve
cdef double HUGE_PRICED_TERMS = 1e7  # the same for Σ|yᵢaᵢⱼxⱼ|, against the objective
cdef double HARMLESS = 1e-8  # of the largest side: a violation that hides no contradiction
cdef double TIGHT = 1e-6  # of its terms: a line this near its side takes part in the answer
cdef double PARALLEL = 1e-8  # lines this near are in doubt even at round-off,
cdef double MOST_CELLS = 5e4  # if rows × columns is no more than this
cdef double HIDDEN = 1e5  # times a larger residual: lines this near may hide behind it,
cdef double MOST_HIDDEN = 1e-4  # up to this


def primal_doubt(model, const double[::1] x, const double[::1] y, double size):
    """For the rows at x. `size` is the objective's; y, if given, prices the rows.

    A ray comes with a model whose finite sides are zero, and is scaled to gain one.
    """
    cdef const double[::1] lower = model.row_lower, upper = model.row_upper, activity, terms
    activity, terms = times(model.A, x)
    cdef unsigned char[::1] tight = np.zeros(lower.shape[0], np.uint8)
    cdef double[::1] blur = np.zeros(lower.shape[0])
    cdef double side, miss, excused = 0, priced_terms = 0, priced_misses = 0
    cdef bint ill = False, is_priced = y is not None
    cdef Py_ssize_t i
    with nogil:
        for i in range(lower.shape[0]):
            side = lower[i] if activity[i] - lower[i] < upper[i] - activity[i] else upper[i]
            miss = max(lower[i] - activity[i], activity[i] - upper[i])
            if miss < -TIGHT * terms[i] or isinf(side):
                continue
            tight[i] = True
            if miss > ROUND_OFF * terms[i]:
                blur[i] = miss / (terms[i] + miss)
            ill |= terms[i] > HUGE_TERMS * (1 + fabs(side))
            excused = max(excused, miss - PROMISE * (1 + fabs(side)))
            if is_priced:
                priced_terms += fabs(y[i]) * terms[i]
                priced_misses += fabs(y[i] * (activity[i] - side))
    if priced_terms > HUGE_PRICED_TERMS * size:
        if priced_misses > PROMISE * size:
            return Doubt.LEANING
        ill = True
    if excused > 0 and excused > HARMLESS * largest_side(model):
        return Doubt.LEANING
    return level(model.A, tight, True, blur, Doubt.ILL if ill else Doubt.NONE)


def dual_doubt(model, const double[::1] y, double size):
    """For the reduced costs of y. A Farkas vector comes with no costs, and its margin as `size`."""
    cdef const double[::1] lower = model.col_lower, upper = model.col_upper, c = model.c
    cdef const double[::1] priced, terms
    priced, terms = transposed_times(model.A, y)
    cdef unsigned char[::1] tight = np.zeros(c.shape[0], np.uint8)
    cdef double[::1] blur = np.zeros(c.shape[0])
    cdef bint ill = False, stray, stray_row = False
    cdef double z, total
    cdef Py_ssize_t i, j
    with nogil:
        for j in range(c.shape[0]):
            z, total = c[j] - priced[j], terms[j] + fabs(c[j])
            stray = isinf(lower[j] if z > 0 else upper[j])
            if lower[j] < upper[j] and (stray or fabs(z) <= TIGHT * total):
                tight[j] = True
                if stray and fabs(z) > ROUND_OFF * total:
                    blur[j] = fabs(z) / total
                ill |= total > HUGE_TERMS * size
    lower, upper = model.row_lower, model.row_upper
    for i in range(y.shape[0]):
        stray_row |= y[i] != 0 and isinf(lower[i] if y[i] > 0 else upper[i])
    least = Doubt.ILL if ill else Doubt.BLURRED if stray_row else Doubt.NONE
    return level(model.A, tight, False, blur, least)


cdef level(A, tight, bint by_rows, const double[::1] blur, least):
    """`blur` holds each line's residual beyond round-off, as a share of its terms."""
    cdef bint blurred = False, parallel = False
    cdef bint is_small = <double> A.rows * A.columns <= MOST_CELLS
    cdef const double[::1] distance
    cdef Py_ssize_t k
    for k in range(blur.shape[0]):
        blurred |= blur[k] > 0
    if blurred or is_small:
        distance = twin_distances(A, tight, by_rows)
        for k in range(blur.shape[0]):
            if distance[k] < min(HIDDEN * blur[k], MOST_HIDDEN):
                return Doubt.LEANING
            parallel |= is_small and distance[k] < PARALLEL
    return max(least, Doubt.ILL if parallel else Doubt.BLURRED if blurred else Doubt.NONE)


cdef double largest_side(model) except -1:
    cdef const double[::1] sides
    cdef double largest = 1
    cdef Py_ssize_t k
    for sides in (model.row_lower, model.row_upper, model.col_lower, model.col_upper):
        for k in range(sides.shape[0]):
            if isfinite(sides[k]):
                largest = max(largest, fabs(sides[k]))
    return largest
