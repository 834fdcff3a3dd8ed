"""How far each cost and each side can move while a basis stays optimal."""

from libc.math cimport INFINITY

from ..linalg.lu._elimination cimport poll
from ._tableau cimport BASIC, FALL, RISE, Basic, Tableau, column_of

import numpy as np

cdef double NEGLIGIBLE = 1e-11  # an entry of the tableau that limits nothing


cdef struct Range:
    double low
    double high


def ranges(Tableau t not None):
    """The changes that each cost allows, and the values that each variable's side may take."""
    cdef double[:, ::1] costs = np.empty((t.columns, 2)), sides = np.empty((t.size, 2))
    cdef int j, k
    with nogil:
        for k in range(t.rows):
            j = t.head[k]
            write(sides, j, idle_side(t.basic + k), t.matrix.scale[j])
            if j < t.columns:
                write(costs, j, basic_cost(t, k), 1 / t.matrix.scale[j])
            poll(t.team)
        for j in range(t.size):
            if t.status[j] != BASIC:
                write(sides, j, active_side(t, j), t.matrix.scale[j])
                if j < t.columns:
                    write(costs, j, nonbasic_cost(t, j), 1 / t.matrix.scale[j])
                poll(t.team)
    return costs.base, sides.base


cdef inline void write(double[:, ::1] table, int j, Range span, double scale) noexcept nogil:
    table[j, 0], table[j, 1] = span.low * scale + 0.0, span.high * scale + 0.0


cdef inline void narrow(Range *span, double rate, double room) noexcept nogil:
    """Keep change × rate ≤ room."""
    if rate > NEGLIGIBLE:
        span.high = min(span.high, max(room, 0.0) / rate)
    elif rate < -NEGLIGIBLE:
        span.low = max(span.low, max(room, 0.0) / rate)


cdef inline void keep_sign(Range *span, Tableau t, int j, double rate) noexcept nogil:
    """z of that variable falls by change × rate."""
    if t.moves[j] & RISE:
        narrow(span, rate, t.z[j])
    if t.moves[j] & FALL:
        narrow(span, -rate, -t.z[j])


cdef Range nonbasic_cost(Tableau t, int j) noexcept nogil:
    cdef Range span = Range(-INFINITY, INFINITY)
    keep_sign(&span, t, j, -1)
    return span


cdef Range basic_cost(Tableau t, int position) noexcept nogil:
    cdef Range span = Range(-INFINITY, INFINITY)
    cdef int k
    t.lu.solve_leaving(position, &t.inverse_row)
    t.price(t.inverse_row, &t.row)
    for k in range(t.row.count):
        keep_sign(&span, t, t.row.index[k], t.row.value[k])
    return span


cdef Range idle_side(Basic *basic) noexcept nogil:
    """The nearer side may come up to the value. Equal sides move together, so not at all."""
    if basic.lower == basic.upper:
        return Range(basic.lower, basic.upper)
    if basic.lower == -INFINITY and basic.upper == INFINITY:
        return Range(-INFINITY, INFINITY)
    if basic.value - basic.lower <= basic.upper - basic.value:
        return Range(-INFINITY, max(basic.value, basic.lower))
    return Range(min(basic.value, basic.upper), INFINITY)


cdef Range active_side(Tableau t, int j) noexcept nogil:
    cdef Range span = Range(-INFINITY, INFINITY)
    cdef Basic *basic
    cdef int k
    if t.moves[j] == RISE | FALL:
        return span
    t.lu.solve_entering(column_of(t, j), &t.column)
    for k in range(t.column.count):
        basic = t.basic + t.column.index[k]
        narrow(&span, t.column.value[k], basic.value - basic.lower)
        narrow(&span, -t.column.value[k], basic.upper - basic.value)
    return Range(max(t.x[j] + span.low, t.lower[j] if t.moves[j] == FALL else -INFINITY),
                 min(t.x[j] + span.high, t.upper[j] if t.moves[j] == RISE else INFINITY))
