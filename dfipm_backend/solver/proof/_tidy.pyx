"""Makes a restored point presentable: inside its bounds, and with exact zeros for round-off."""

from libc.math cimport fabs, isinf

import numpy as np

from ..._base.numerics import tolerances

cdef double ROUND_OFF = tolerances.ROUND_OFF
# For a polished point, whose exactness the undoing of presolve has blurred:
cdef double DUST = 1e-15  # of the largest entry, or of one: less is zero
cdef double ON_BOUND = 2e-14  # relative: a value this near a bound is on it,
cdef double ON_ZERO = 2e-14  # and so is one this near in all
cdef double OFF_SIDE = 1e-7  # relative: a row this far from a side is inactive
cdef double VANISHING = 5e-13  # relative: the most that is left of a z that should be zero,
cdef double MOST_VANISHING = 1e-7  # and the most in all
cdef double TRIFLE = 1e-9  # of a value and of its room: the most that it moves to meet its row


def tidy(model, x, y, bint polished, double sense):
    """New x, y and z, and the objective, all in the user's sense."""
    cdef const double[::1] c = model.c, lower = model.col_lower, upper = model.col_upper
    x, y = np.array(x), np.array(y)
    cdef double[::1] primal = x, dual = y
    cdef double reduced, noise
    cdef Py_ssize_t i, j
    for j in range(c.shape[0]):
        primal[j] = min(max(primal[j], lower[j]), upper[j])
        if isinf(primal[j]):
            primal[j] = 0  # between sides that cross at infinity
    if polished:
        sweep(primal)
        sweep(dual)
        snap_to_bounds(primal, lower, upper)
        model.whole.share_columns(x)
    activity, sizes = model.whole.times(model.A, x)
    if polished:
        clear_inactive_rows(model, activity, sizes, dual)
        model.whole.share_rows(y)
    take_up_misses(model, activity, sizes, primal)
    z, sizes = model.prices(x, y)
    cdef double[::1] priced = z, terms = sizes
    # Adding 0.0 turns each -0.0 into 0.0.
    for j in range(c.shape[0]):
        reduced, noise = c[j] - priced[j], ROUND_OFF * (terms[j] + fabs(c[j]))
        if polished and primal[j] != (lower[j] if reduced > 0 else upper[j]):
            noise = max(noise, min(VANISHING * (1 + terms[j]), MOST_VANISHING))
        priced[j] = 0.0 if fabs(reduced) <= noise else sense * reduced
        primal[j] += 0.0
    for i in range(dual.shape[0]):
        dual[i] = sense * dual[i] + 0.0
    return x, y, z.copy(), sense * model.objective(x) + 0.0


cdef void sweep(double[::1] values) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t k
    for k in range(values.shape[0]):
        largest = max(largest, fabs(values[k]))
    for k in range(values.shape[0]):
        if fabs(values[k]) <= DUST * min(largest, 1.0):
            values[k] = 0


cdef void snap_to_bounds(double[::1] x, const double[::1] lower,
                         const double[::1] upper) noexcept nogil:
    cdef double near
    cdef Py_ssize_t j
    for j in range(x.shape[0]):
        near = ON_BOUND * fabs(x[j]) + ON_ZERO
        if x[j] - lower[j] <= min(near, upper[j] - x[j]):
            x[j] = lower[j]
        elif upper[j] - x[j] <= near:
            x[j] = upper[j]


cdef int take_up_misses(model, double[::1] activity, const double[::1] terms,
                        double[::1] x) except -1:
    """Into columns with one entry. Presolve may have found them from far larger terms."""
    cdef const int[::1] start = model.A.start, row = model.A.row
    cdef const double[::1] value = model.A.value, lower = model.col_lower, upper = model.col_upper
    cdef const double[::1] least = model.row_lower, most = model.row_upper
    cdef const unsigned char[::1] is_slack = slack_columns(model)
    cdef double met, change
    cdef Py_ssize_t i, j
    for j in range(x.shape[0]):
        if is_slack[j]:
            i = row[start[j]]
            met = min(max(activity[i], least[i]), most[i])
            if not fabs(met - activity[i]) > ROUND_OFF * terms[i]:
                continue
            change = (met - activity[i]) / value[start[j]]
            if fabs(change) < TRIFLE * min(x[j] - lower[j], upper[j] - x[j], fabs(x[j])):
                x[j], activity[i] = x[j] + change, met
    return 0


def slack_columns(model):
    """Those with one entry in the whole LP, in a row that has none in other parts."""
    A, whole = model.A, model.whole
    cdef const int[::1] start = A.start
    cdef Py_ssize_t j
    is_slack = np.empty(A.columns, bool)
    cdef unsigned char[::1] marks = is_slack.view(np.uint8)
    for j in range(marks.shape[0]):
        marks[j] = start[j + 1] - start[j] == 1
    if whole.parts > 1:
        is_slack[whole.border_columns] = False
        is_slack[is_slack] = ~np.isin(A.row[A.start[:A.columns][is_slack]], whole.border_rows)
    return marks


cdef int clear_inactive_rows(model, const double[::1] activity, const double[::1] terms,
                             double[::1] y) except -1:
    cdef const double[::1] lower = model.row_lower, upper = model.row_upper
    cdef double distance
    cdef Py_ssize_t i
    for i in range(y.shape[0]):
        distance = activity[i] - lower[i] if y[i] > 0 else upper[i] - activity[i]
        if distance > OFF_SIDE * (1 + terms[i]):
            y[i] = 0
    return 0
