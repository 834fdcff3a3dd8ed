"""The values that a basis defines, right to the last digit: its vertex and its certificates.

Each is refined with residuals in twice the precision. Scaling is by powers of two, so a value that
a double can hold, such as a whole number, comes out exactly.
"""

from libc.math cimport INFINITY, copysign, fabs, fmax, fmin

from .._base._platform cimport vectorised
from .._base.numerics._lanes cimport pick
from .._base.numerics._products cimport Sum, add
from ..linalg.lu._lines cimport Sparse, packed_line
from ._tableau cimport (
    AT_LOWER, AT_UPPER, BASIC, LOOSE, Basic, attraction, column_of, violation,
)

import numpy as np

from .._base.numerics import tolerances

cdef enum:
    MOST_STEPS = 5
cdef double CONVERGED = 1e-9  # of a value, or of its unit: such a correction is the last
cdef double NOISE = 1e-12  # of the last correction: what is left of a value that should be zero,
cdef double LOUDEST_NOISE = 1e-20  # up to this
cdef double DUST = 1e-14
cdef double HARMLESS = 1e-13  # dust in y stays if it makes up more of a z than this
cdef double CANCELLED = tolerances.CANCELLED
cdef double ROUND_OFF = tolerances.ROUND_OFF
cdef double LEAST_EASE = 0.25  # of a miss; other rows may make up the rest


cdef vectorised primal_residual(Tableau t, const double *x, Sparse *out) noexcept nogil:
    cdef Sparse column
    cdef Sum *sums = t.sums
    cdef int *listed = t.row.index
    cdef int i, j, k, p, count = 0
    for i in range(t.rows):
        sums[i] = Sum(x[t.columns + i], 0, 0)
    for j in range(t.columns):
        listed[count] = j
        count += x[j] != 0
    for k in range(count):
        j = listed[k]
        column = column_of(t, j)
        for p in range(column.count):
            add(sums + column.index[p], column.value[p], -x[j])
    out.count = 0
    for i in range(t.rows):
        out.index[out.count], out.value[out.count] = i, sums[i].high + sums[i].low
        out.count += out.value[out.count] != 0


cdef vectorised dual_residual(Tableau t, const double *cost, const double *y,
                              Sparse *out) noexcept nogil:
    cdef Sparse column
    cdef Sum total
    cdef int k, p
    out.count = 0
    for k in range(t.rows):
        column, total = column_of(t, t.head[k]), Sum(cost[t.head[k]], 0, 0)
        for p in range(column.count):
            add(&total, column.value[p], -y[column.index[p]])
        out.index[out.count], out.value[out.count] = k, total.high + total.low
        out.count += out.value[out.count] != 0


cdef bint correct(double *values, const int *place, Sparse correction, double unit) noexcept nogil:
    """True once the values have converged."""
    cdef int k
    cdef double *value
    cdef double noise = 0
    cdef bint converged = True
    for k in range(correction.count):
        noise = max(noise, NOISE * fabs(correction.value[k]))
    noise = min(noise, LOUDEST_NOISE * unit)
    for k in range(correction.count):
        value = values + (correction.index[k] if place == NULL else place[correction.index[k]])
        value[0] += correction.value[k]
        if fabs(value[0]) <= max(noise, NOISE * fabs(correction.value[k])):
            value[0] = 0
        converged &= fabs(correction.value[k]) <= CONVERGED * (fabs(value[0]) + unit)
    return converged


cdef void refine(Tableau t, double *values, const double *cost, double unit) noexcept nogil:
    """Refine the basic entries of an x, if `cost` is NULL; or else the y of those costs."""
    cdef double tiny = t.lu.x.tiny
    cdef int _
    t.lu.x.tiny = 0
    for _ in range(MOST_STEPS):
        if cost == NULL:
            primal_residual(t, values, &t.spare)
            t.lu.load(t.spare, 1)
            t.lu.solve_loaded(&t.spare)
        else:
            dual_residual(t, cost, values, &t.spare)
            t.lu.solve_row(t.spare, &t.spare)
        t.own_work += t.matrix.entries + 10.0 * t.rows
        if correct(values, t.head if cost == NULL else NULL, t.spare, unit):
            break
    t.lu.x.tiny = tiny


cdef void recompute_primal(Tableau t) noexcept nogil:
    t.gather()
    refine(t, t.x, NULL, t.primal_unit)
    t.spread()


cdef void recompute(Tableau t) noexcept nogil:
    cdef Sparse column
    cdef int *listed = t.row.index
    cdef int j, k, p, count = 0
    cdef double z, term, terms
    recompute_primal(t)
    refine(t, t.y, t.cost, t.dual_unit)
    for j in range(t.size):
        t.z[j], listed[count] = 0, j
        count += t.status[j] != BASIC
    for k in range(count):
        j = listed[k]
        column, z, terms = column_of(t, j), t.cost[j], fabs(t.cost[j])
        for p in range(column.count):
            term = column.value[p] * t.y[column.index[p]]
            z, terms = z - term, terms + fabs(term)
        t.z[j] = pick(fabs(z) > CANCELLED * terms, z, 0)
    t.own_work += t.matrix.entries + 8.0 * t.size
    t.is_exact = True


cdef int refresh(Tableau t) except -1 nogil:
    """A new LU, and new values."""
    cdef int j
    if t.refactor():
        for j in range(t.size):
            if t.status[j] == LOOSE:
                t.rest_near(j, t.x[j])
    recompute(t)
    return 0


def restore(Tableau t not None):
    """Undo all perturbation. Returns the largest miss of a bound in tolerances, or 0 if it is
    under one; and how many z break their signs."""
    cdef int j, k, dual = 0
    cdef double primal = 0
    cdef bint has_moved
    with nogil:
        for j in range(t.size):
            t.cost[j] = 0 if t.is_aimless else t.true_cost[j]
            has_moved = (t.lower[j] != t.true_lower[j]) | (t.upper[j] != t.true_upper[j])
            t.lower[j], t.upper[j] = t.true_lower[j], t.true_upper[j]
            if t.status[j] == LOOSE:
                t.rest_near(j, t.x[j])
            elif has_moved and t.status[j] != BASIC:
                t.rest(j, t.status[j])
        recompute(t)
        for k in range(t.rows):
            if not violation(t.basic + k) <= t.primal_tolerance:
                primal = fmax(fmin(violation(t.basic + k) / t.primal_tolerance, INFINITY), primal)
        for j in range(t.size):
            dual += attraction(t, j) > t.dual_tolerance
    return primal, dual


def worst_error(Tableau t not None):
    """The largest violation of a bound or a sign, in the user's units."""
    cdef double worst = 0
    cdef int j, k
    with nogil:
        for k in range(t.rows):
            if violation(t.basic + k) > 0:
                worst = max(worst, violation(t.basic + k) * t.matrix.scale[t.head[k]])
        for j in range(t.size):
            if attraction(t, j):
                worst = max(worst, attraction(t, j) / t.matrix.scale[j])
    return worst


def forgive(Tableau t not None, double allowance):
    """Widen the culprit's bounds to take in its value, if it misses them by at most a share
    `allowance` of 1 + |bound|."""
    cdef Basic *basic = t.basic + t.culprit
    cdef int j = t.head[t.culprit]
    if not violation(basic) <= allowance * (1 / t.matrix.scale[j] + fabs(basic.value)):
        return False
    t.true_lower[j] = min(t.true_lower[j], basic.value)
    t.true_upper[j] = max(t.true_upper[j], basic.value)
    return True


def ease(Tableau t not None, set eased):
    """Widen a row's side by its round-off, if that about makes up for the culprit's miss.

    A pinned objective is rounded, and the basis may multiply that by millions. Each row has one
    turn, and joins `eased`.
    """
    cdef Basic *basic = t.basic + t.culprit
    cdef double effect, most = LEAST_EASE * violation(basic), room = 0
    cdef int j, k, chosen = -1
    for k in range(t.inverse_row.count):
        j = t.columns + t.inverse_row.index[k]
        effect = ROUND_OFF * fabs(t.x[j]) * t.inverse_row.value[k]
        if fabs(effect) > most and t.status[j] != BASIC and j not in eased:
            most, chosen = fabs(effect), j
            room = copysign(ROUND_OFF * t.x[j], effect if basic.value < basic.lower else -effect)
    if chosen >= 0:
        eased.add(chosen)
        t.true_lower[chosen] = min(t.true_lower[chosen], t.x[chosen] + room)
        t.true_upper[chosen] = max(t.true_upper[chosen], t.x[chosen] + room)
        t.rest(chosen, AT_UPPER if room > 0 else AT_LOWER)
    return chosen >= 0


def freeze(Tableau t not None):
    """Fix the variable that nothing blocked where it is."""
    t.true_lower[t.culprit] = t.true_upper[t.culprit] = t.x[t.culprit]


def firm_up(Tableau t not None, double least):
    """Let the basis have no smaller pivot, from now on too."""
    with nogil:
        t.gather()
        t.factor(t.rows, least)
        t.spread()
    t.least_pivot = least


def vertex(Tableau t not None, model):
    """x, y and z in the user's units, and the status of each variable."""
    cdef const double[::1] lower = model.col_lower, upper = model.col_upper
    cdef int j, n = t.columns
    x, y, z, status = np.empty(n), np.empty(t.rows), np.empty(n), np.empty(t.size, np.int8)
    cdef double[::1] primal = x, dual = y, reduced = z
    cdef signed char[::1] codes = status
    with nogil:
        t.gather()
        for j in range(t.size):
            codes[j] = t.status[j]
            if t.status[j] != BASIC and t.lower[j] == t.upper[j]:
                codes[j] = AT_LOWER if t.z[j] >= 0 else AT_UPPER
            if j < n:
                primal[j] = unscaled(t.x[j], t.matrix.scale[j], t.primal_unit)
                primal[j] = min(max(primal[j], lower[j]), upper[j]) + 0.0
                reduced[j] = t.z[j] / t.matrix.scale[j]
            else:
                dual[j - n] = unscaled(t.z[j], 1 / t.matrix.scale[j], t.dual_unit)
                if dual[j - n] == 0 != t.z[j] and largest_price(t, j - n) > HARMLESS:
                    dual[j - n] = t.z[j] / t.matrix.scale[j]
    return x, y, z, status


cdef inline double unscaled(double value, double scale, double unit) noexcept nogil:
    """Without the dust that data such as 0.1 + 0.2 − 0.3 leave on a degenerate vertex."""
    return 0 if fabs(value) <= DUST * unit and fabs(value * scale) <= DUST else value * scale


cdef double largest_price(Tableau t, int i) noexcept nogil:
    """The most that a row's dual adds to any z, in the user's units."""
    cdef Sparse row = packed_line(&t.matrix.by_rows, i)
    cdef double largest = 0
    cdef int p
    for p in range(row.count):
        largest = max(largest, fabs(row.value[p]) / t.matrix.scale[row.index[p]])
    return largest * fabs(t.z[t.columns + i])


def farkas(Tableau t not None):
    """From the position that the dual simplex could not make feasible."""
    cdef double[::1] y = np.zeros(t.rows)
    cdef Basic *basic = t.basic + t.culprit
    cdef int i, j = t.head[t.culprit]
    with nogil:
        t.dense[j] = 1 if basic.value > basic.upper else -1
        refine(t, &y[0], t.dense, 1)
        t.dense[j] = 0
        for i in range(t.rows):
            if t.status[t.columns + i] == BASIC and t.columns + i != j:
                y[i] = 0
            y[i] /= t.matrix.scale[t.columns + i]
    return y.base


def ray(Tableau t not None):
    """From the variable that nothing blocked in the primal simplex."""
    cdef double[::1] d = np.zeros(t.size)
    cdef int j
    with nogil:
        d[t.culprit] = 1 if t.z[t.culprit] < 0 else -1
        refine(t, &d[0], NULL, 1)
        for j in range(t.columns):
            d[j] *= t.matrix.scale[j]
    return d.base[: t.columns].copy()
