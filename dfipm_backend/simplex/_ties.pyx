"""Chooses among optimal vertices one that other solvers will also find optimal.

A nonbasic variable with z = 0 is a tie. If the terms of that z are huge, their round-off in plain
doubles looks like a wrong sign. So the variable enters the basis where one with smaller terms
would leave. y and the objective stay as they are.
"""

from libc.math cimport fabs

from ..linalg._elimination cimport poll
from ..linalg._lines cimport Sparse
from ._pricing cimport NONE
from ._ratios cimport Block, primal_ratio_test
from ._safety cimport SOUND
from ._tableau cimport AT_LOWER, AT_UPPER, Basic, Tableau, column_of, work_done

cdef enum:
    PASSES = 12
cdef double HUGE_TERMS = 1e6  # in the user's units: their round-off nears the usual 1e-7
cdef double SMALLER = 0.9
cdef double LEAST_BLOCK = 1e-6
cdef double FIRM_PIVOT = 0.1
cdef double BUDGET = 1.0  # times the work so far, and at most half of what is left


def settle_ties(Tableau t not None):
    """For an optimal basis. Returns whether it has changed."""
    cdef long long before = t.pushes
    cdef double limit = work_done(t)
    limit += min(BUDGET * limit, (t.work_limit - limit) / 2)
    cdef int j, swaps, _
    with nogil:
        for _ in range(PASSES):
            swaps = 0
            for j in range(t.columns):
                if is_tie(t, j) and terms_of(t, j) > HUGE_TERMS and work_done(t) < limit:
                    swaps += swap_in(t, j)
            if not swaps:
                break
    return t.pushes > before


cdef inline bint is_tie(Tableau t, int j) noexcept nogil:
    cdef bint rests = t.status[j] == AT_LOWER or t.status[j] == AT_UPPER
    return rests and t.moves[j] and fabs(t.z[j]) <= t.dual_tolerance


cdef double terms_of(Tableau t, int j) noexcept nogil:
    cdef Sparse column = column_of(t, j)
    cdef double terms = fabs(t.cost[j])
    cdef int p
    for p in range(column.count):
        terms += fabs(column.value[p] * t.y[column.index[p]])
    return terms / t.matrix.scale[j]


cdef int swap_in(Tableau t, int j) except -1 nogil:
    cdef double direction = 1 if t.status[j] == AT_LOWER else -1
    poll(t.team)
    if t.lu.is_worn() and t.refactor():
        t.pushes += 1  # slacks have come in
        return False
    t.lu.solve_entering(column_of(t, j), &t.column)
    cdef Block block = primal_ratio_test(t, direction, t.upper[j] - t.lower[j], LEAST_BLOCK)
    if block.index != NONE:
        block = lightest_block(t, direction, max(block.step, 0.0), SMALLER * terms_of(t, j))
    if block.index == NONE:
        return False
    cdef double pivot = t.sound_pivot(block.index, block.pivot, SOUND)
    if pivot:
        t.move(j, direction * block.step)
        t.exchange(block.index, j, pivot, AT_LOWER if direction * pivot > 0 else AT_UPPER)
        t.pushes += 1
    return pivot != 0


cdef Block lightest_block(Tableau t, double direction, double step, double most) noexcept nogil:
    """Of the positions that reach a bound at this step, the one whose terms are least."""
    cdef Block best = Block(NONE, 0, step, 0)
    cdef Basic *basic
    cdef double rate, room, terms
    cdef int k
    for k in range(t.column.count):
        basic, rate = t.basic + t.column.index[k], direction * t.column.value[k]
        room = basic.value - basic.lower if rate > 0 else basic.upper - basic.value
        if fabs(rate) >= FIRM_PIVOT and room - step * fabs(rate) <= t.primal_tolerance / 2:
            if (terms := terms_of(t, t.head[t.column.index[k]])) < most:
                best.index, best.pivot, most = t.column.index[k], t.column.value[k], terms
    return best
