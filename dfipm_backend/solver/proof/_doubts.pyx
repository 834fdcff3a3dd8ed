"""Looks at an answer for signs that its small residuals could hide a large error.

A residual r moves the optimum by r times the true solution's size, and that is as much as 1/σ if
lines are dependent but for a share σ. So a residual at round-off is safe unless σ is about as
small, which shows as huge terms that cancel, or as a pair of nearly parallel lines. Each sign
concerns a line and its neighbours, so the rest of the LP can neither hide nor cause it.
"""

from libc.math cimport INFINITY, fabs, isfinite, isinf

import numpy as np

from ..._base.numerics._lanes cimport pick
from ._twins cimport Twins

from ..._base.numerics import tolerances
from ..._base.numerics._sizes import size_range
from ._levels import Doubt
from ._tidy import slack_columns

cdef double ROUND_OFF = tolerances.ROUND_OFF
cdef double PROMISE = tolerances.PROMISE
cdef double NOISE = 5e-14  # of its terms and of one: what a sound projection leaves of a residual
cdef double NOTICEABLE = 1e-5  # a miss that is this large, or that a big coefficient makes so
cdef double HUGE_TERMS = 1e11  # times what they should resolve
cdef double HUGE_PRICED_TERMS = 1e7  # the same for Σ|yᵢaᵢⱼxⱼ|, against the objective
cdef double HARMLESS = 1e-8  # of the largest side: a violation that hides no contradiction
cdef double TIGHT = 1e-6  # of its terms: a line this near its side takes part in the answer
cdef double PARALLEL = 1e-8  # lines this near are in doubt even at round-off
cdef double KINDRED = 0.03  # a chain of lines this near may hide a larger residual
cdef double HIDDEN = 1e5  # times a larger residual: lines this near may hide behind it,
cdef double MOST_HIDDEN = 1e-4  # up to this
# Of the objective, what slopes seem to be worth in a QP. Some curvature may be less than x shows.
cdef double MOST_WORTH = PROMISE / 10
cdef double SLIGHT_WORTH = PROMISE / 1e3


def primal_doubt(model, const double[::1] activity, const double[::1] terms, const double[::1] y,
                 double size, const double[::1] x=None, const unsigned char[::1] is_total=None):
    """For the rows, from Ax and |A||x|. `size` is the objective's; y, if given, prices the rows.

    A ray comes with a model whose finite sides are zero, and is scaled to gain one.
    Rows that are marked as totals count only by their prices.
    """
    cdef const double[::1] lower = model.row_lower, upper = model.row_upper
    cdef unsigned char[::1] tight = np.zeros(lower.shape[0], np.uint8)
    cdef double[::1] misses = np.zeros(lower.shape[0])
    cdef double side, miss, largest = 0, excused = 0, priced_terms = 0, priced_misses = 0
    cdef bint ill = False, is_priced = y is not None
    cdef bint has_totals = is_total is not None
    cdef Py_ssize_t i
    with nogil:
        for i in range(lower.shape[0]):
            side = lower[i] if activity[i] - lower[i] < upper[i] - activity[i] else upper[i]
            miss = max(lower[i] - activity[i], activity[i] - upper[i])
            if miss < -TIGHT * terms[i] or isinf(side):
                continue
            if is_priced:
                priced_terms += fabs(y[i]) * terms[i]
                priced_misses += fabs(y[i] * (activity[i] - side))
            if has_totals and is_total[i]:
                continue
            tight[i], misses[i], largest = True, miss, max(largest, miss)
            ill |= terms[i] > HUGE_TERMS * (1 + fabs(side))
            excused = max(excused, miss - PROMISE * (1 + fabs(side)))
    if apart := model.whole.across(twin_level, model.A, tight, None, (misses, terms)):
        if apart == Doubt.UNSOUND:
            return Doubt.UNSOUND
        ill = True
    if priced_terms > HUGE_PRICED_TERMS * size:
        if priced_misses > PROMISE * size:
            return Doubt.UNSOUND
        ill = True
    if excused > 0 and excused > HARMLESS * largest_side(model):
        return Doubt.UNSOUND
    least = Doubt.ILL_CONDITIONED if ill else Doubt.NONE
    if not ill and largest > 0 and is_multiplied(model.A, misses, terms, largest):
        least = Doubt.INEXACT
    doubt = level(model.A, tight, None, misses, terms, least)
    if doubt > least and x is not None and loosen_by_slacks(model, x, terms, tight, misses):
        return min(doubt, level(model.A, tight, None, misses, terms, least))
    return doubt


cdef int loosen_by_slacks(model, const double[::1] x, const double[::1] terms,
                          unsigned char[::1] tight, double[::1] misses) except -1:
    """A column with one entry and room both ways makes its row as loose as a slack would.

    Returns the number of such rows.
    """
    cdef const int[::1] start = model.A.start, row = model.A.row
    cdef const double[::1] value = model.A.value, lower = model.col_lower, upper = model.col_upper
    cdef Py_ssize_t i, j
    cdef double room
    cdef int count = 0
    cdef const unsigned char[::1] is_slack = slack_columns(model)
    for j in range(x.shape[0]):
        if is_slack[j]:
            i = row[start[j]]
            room = min(x[j] - lower[j], upper[j] - x[j], fabs(x[j])) * fabs(value[start[j]])
            if tight[i] and room > max(TIGHT * (1 + terms[i]), misses[i] / TIGHT):
                tight[i], misses[i], count = False, 0, count + 1
    return count


cpdef bint is_multiplied(A, const double[::1] misses, const double[::1] terms,
                         double largest) except -1:
    """Whether a missed row has a column that is so much larger elsewhere that the miss shows.

    Other rows may pass a miss on, so a vast entry counts wherever it is.
    """
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    cdef double tallest = max(size_range(value)[1], 1.0)
    cdef Py_ssize_t i, j, p
    if not largest * tallest > NOTICEABLE:
        return False
    for i in range(misses.shape[0]):
        if misses[i] > NOTICEABLE * min((1 + terms[i]) / tallest, 1.0):
            return True
    for j in range(start.shape[0] - 1):
        tallest = 0
        for p in range(start[j], start[j + 1]):
            tallest = max(tallest, fabs(value[p]))
        for p in range(start[j], start[j + 1] if tallest * largest > NOTICEABLE else 0):
            if misses[row[p]] * tallest > NOTICEABLE * max(fabs(value[p]), 1.0):
                return True
    return False


def dual_doubt(model, const double[::1] y, const double[::1] priced, const double[::1] sizes,
               double size):
    """For the reduced costs, from Aᵀy and |A|ᵀ|y|.

    A Farkas vector comes with no costs, and is scaled to a margin of one.
    """
    cdef const double[::1] lower = model.col_lower, upper = model.col_upper, c = model.c
    cdef unsigned char[::1] tight = np.empty(c.shape[0], np.uint8)
    cdef unsigned char[::1] is_priced = np.empty(y.shape[0], np.uint8)
    cdef double[::1] strays = np.empty(c.shape[0]), terms = np.empty(c.shape[0])
    cdef bint ill = False, stray, is_blurred = False
    cdef double z
    cdef Py_ssize_t i, j
    with nogil:
        for j in range(c.shape[0]):
            z, terms[j] = c[j] - priced[j], sizes[j] + fabs(c[j])
            stray = fabs(pick(z > 0, lower[j], upper[j])) == INFINITY
            tight[j] = (lower[j] < upper[j]) & (stray | (fabs(z) <= TIGHT * terms[j]))
            strays[j] = pick(stray, fabs(z), 0)
            is_blurred |= strays[j] > ROUND_OFF * terms[j]
            ill |= tight[j] & (terms[j] > HUGE_TERMS * size)
    cdef const int[::1] curve_start
    if model.P is not None:  # Along a column that curves, a residual r is worth only r²/σ.
        curve_start = model.P.start
        for j in range(c.shape[0]):
            tight[j] &= curve_start[j] == curve_start[j + 1]
    for i in range(y.shape[0]):
        is_priced[i] = y[i] != 0
    least = Doubt.ILL_CONDITIONED if ill else Doubt.NONE
    if not ill and has_stray_row(model, y, terms):
        least = Doubt.INEXACT
    rows = np.ones(y.shape[0], np.uint8) if model.whole.anywhere(is_blurred) else is_priced
    if apart := model.whole.across(twin_level, model.A, tight, rows, (strays, terms)):
        least = max(least, Doubt(apart))
    if is_blurred:  # Too few rows may have duals to show what is parallel.
        least = level(model.A, tight, rows, strays, terms, least)
    return level(model.A, tight, is_priced, strays, terms, least)


cdef bint has_stray_row(model, const double[::1] y, const double[::1] terms) except -1:
    """Whether a dual faces an infinite side, and is more than noise in itself or in a price."""
    cdef const double[::1] lower = model.row_lower, upper = model.row_upper, value = model.A.value
    cdef const int[::1] start = model.A.start, row = model.A.row
    cdef double largest = 0
    cdef bint stray
    cdef Py_ssize_t i, j, p
    for i in range(y.shape[0]):
        stray = fabs(pick(y[i] > 0, lower[i], upper[i])) == INFINITY
        largest = max(largest, pick(stray, fabs(y[i]), 0))
    for j in range(terms.shape[0] if 0 < largest <= NOISE else 0):
        for p in range(start[j], start[j + 1]):
            i = row[p]
            if fabs(y[i] * value[p]) > NOISE * (1 + terms[j]):
                if isinf(lower[i] if y[i] > 0 else upper[i]):
                    return True
    return largest > NOISE


def curve_doubt(model, const double[::1] x, const double[::1] priced, double objective):
    """For a QP, from Aᵀy − Px. A slope r at a curvature σ is worth r²/σ, and xᵀPx shows σ.

    Where the terms of Px cancel, a slope that passes for their round-off may be worth much.
    """
    cdef const double[::1] lower = model.col_lower, upper = model.col_upper, c = model.c
    cdef const int[::1] start = model.P.start
    cdef double z, slopes = 0, squares = objective - model.offset
    cdef Py_ssize_t j
    for j in range(c.shape[0]):
        squares -= c[j] * x[j]
        if start[j] < start[j + 1]:
            z = c[j] - priced[j]
            slopes += fabs(z) * min(fabs(x[j]), fabs(x[j] - (lower[j] if z > 0 else upper[j])))
    cdef double worth = slopes * slopes, size = (2 * fabs(squares) + slopes) * (1 + fabs(objective))
    if worth > MOST_WORTH * size:
        return Doubt.UNSOUND
    return Doubt.ILL_CONDITIONED if worth > SLIGHT_WORTH * size else Doubt.NONE


def twin_level(A, residual, terms):
    """Only as far as rows of A are nearly parallel."""
    found = level(A, np.ones(A.rows, np.uint8), None, residual, terms, Doubt.NONE)
    return found if found > Doubt.INEXACT else Doubt.NONE


cdef level(A, const unsigned char[::1] tight, const unsigned char[::1] rows,
           const double[::1] residual, const double[::1] terms, least):
    """For the tight rows; or for the tight columns, as far as they lie in `rows`."""
    cdef Twins twins = Twins()
    cdef const unsigned char *within = NULL
    cdef bint blurred = False, inexact = False, parallel = False
    cdef double blur, distance
    cdef Py_ssize_t k, p
    for k in range(residual.shape[0]):
        inexact |= residual[k] > NOISE * (1 + terms[k])
        blurred |= residual[k] > ROUND_OFF * terms[k]
    if A.row.size:
        if rows is not None:
            within = &rows[0]
        twins.find(A, &tight[0], within, KINDRED if blurred else MOST_HIDDEN)
    for p in range(twins.count):
        k, distance = twins.suspects[p].line, twins.suspects[p].distance
        blur = residual[k] / (terms[k] + residual[k]) if residual[k] > ROUND_OFF * terms[k] else 0
        if distance < min(HIDDEN * blur, MOST_HIDDEN):
            return Doubt.UNSOUND
        parallel |= distance < (MOST_HIDDEN if blur else PARALLEL)
    if parallel or inexact:
        return max(least, Doubt.ILL_CONDITIONED if parallel else Doubt.INEXACT)
    return least


cdef double largest_side(model) except -1:
    cdef const double[::1] sides
    cdef double largest = 1
    cdef Py_ssize_t k
    for sides in (model.row_lower, model.row_upper, model.col_lower, model.col_upper):
        for k in range(sides.shape[0]):
            if isfinite(sides[k]):
                largest = max(largest, fabs(sides[k]))
    return largest
