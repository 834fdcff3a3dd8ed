"""Finds the rows that only define a column, as those that sum a model's costs do.

That column has room to take up their round-off, and so have the rows that it passes that on to. So
their terms may be huge, and their entries are as good as costs.
"""

from libc.math cimport INFINITY, fabs

import numpy as np

from ..._base.numerics import tolerances

cdef double ROUND_OFF = tolerances.ROUND_OFF
cdef double ROOMY = 0.01  # of its terms: by so much a row must be free to move
cdef int SWEEPS = 12  # each finds one more level of sums, at least


def totals(model, const double[::1] x, const double[::1] activity, const double[::1] terms,
           double large):
    """Marks those with `large` terms, and those that lead to the objective."""
    cdef const int[::1] start = model.A.start, row = model.A.row
    cdef const double[::1] value = model.A.value, c = model.c, upper = model.col_upper
    cdef double[::1] room = np.minimum(np.subtract(x, model.col_lower), model.col_upper - x)
    np.asarray(room)[model.whole.border_columns] = -1  # They have entries in other parts.
    if model.P is not None:  # What such a column takes up has a price that y does not show.
        np.asarray(room)[np.diff(model.P.start) > 0] = -1
    cdef double[::1] spare = np.minimum(np.subtract(activity, model.row_lower),
                                        model.row_upper - activity)
    marks = np.zeros(terms.shape[0], bool)
    cdef unsigned char[::1] is_total = marks.view(np.uint8)
    cdef Py_ssize_t i, j, k, p, own = 0, held, found, n = x.shape[0]
    cdef bint is_summed
    cdef double move
    for sweep in range(SWEEPS):
        found = 0
        for k in range(n):
            j = k if sweep % 2 else n - 1 - k
            move, held, is_summed = INFINITY, 0, c[j] != 0
            for p in range(start[j], start[j + 1] if room[j] >= 0 else 0):
                is_summed |= is_total[row[p]]
                if spare[row[p]] > ROOMY * terms[row[p]]:
                    move = min(move, spare[row[p]] / fabs(value[p]))
                elif (held := held + 1) > 1:
                    break
                else:
                    own = p
            if held != 1:
                continue
            i = row[own]
            if -spare[i] > ROUND_OFF * terms[i] or not (is_summed or terms[i] > large):
                continue
            # A sum of zeros, such as the cost of what is not used, has nothing to take up.
            move = fabs(value[own]) * min(move, room[j] if terms[i] else upper[j] - x[j])
            if move > ROOMY * (terms[i] or large):
                spare[i], is_total[i], found = move, True, found + 1
        if not found:
            break
    return marks
