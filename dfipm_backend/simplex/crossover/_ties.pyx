"""Chooses among optimal bases one that other solvers will also find optimal.

A nonbasic variable with z = 0 is a tie. If the terms of that z are huge, their round-off in plain
doubles looks like a wrong sign. Two kinds of pivot lessen it, and neither moves the objective:

- A basic variable that is on a bound leaves, if that shortens y. The interior point lies in the
  middle of the optimal duals, and the vertex near it can be far larger than need be.
- A tie enters, if the pivot exceeds 1 in the user's units. The variable that leaves is then a tie
  with less round-off.
"""

from libc.math cimport fabs

from ...linalg.lu._elimination cimport poll
from ...linalg.lu._lines cimport Sparse
from .._pricing cimport NONE
from .._ratios cimport Blocker, dual_ratio_test, primal_ratio_test
from .._safety cimport SOUND
from .._tableau cimport AT_LOWER, AT_UPPER, Basic, Tableau, column_of, violation, work_done
from .._values cimport recompute

cdef enum:
    PASSES = 12
cdef double LARGE_TERMS = 3e5  # in the user's units: their round-off can reach the usual 1e-7
cdef double HUGE_TERMS = 1e7  # These repay shortening y, which is dear.
cdef double LEAST_FALL = 1e-2  # the least share of ‖y‖² that an edge must be able to take away
cdef double HEADWAY = 0.98  # a pass that leaves more of ‖y‖² is the last
cdef double LEAST_GAIN = 1.1
cdef double LEAST_BLOCK = 1e-6
cdef double FIRM_PIVOT = 0.1
cdef double SHORTENING_BUDGET = 4.0  # times the work so far
cdef double SWAPPING_BUDGET = 2.0


def settle_ties(Tableau t not None):
    """For an optimal basis. Returns whether it has changed."""
    cdef long long before = t.pushes
    cdef double work = work_done(t)
    with nogil:
        if has_huge_tie(t):
            shorten_duals(t, limit_after(t, SHORTENING_BUDGET * work))
            recompute(t)  # Updated from a huge y, z would hide its ties.
        swap_ties(t, limit_after(t, SWAPPING_BUDGET * work))
    return t.pushes > before


cdef inline double limit_after(Tableau t, double work) noexcept nogil:
    """Most of the budget is kept for the simplex method."""
    return work_done(t) + min(work, (t.work_limit - work_done(t)) / 4)


cdef bint has_huge_tie(Tableau t) noexcept nogil:
    cdef int j
    for j in range(t.columns):
        if tied_terms(t, j) > HUGE_TERMS:
            return True
    return False


cdef inline double tied_terms(Tableau t, int j) noexcept nogil:
    """Zero unless it is a tie."""
    cdef bint rests = t.status[j] == AT_LOWER or t.status[j] == AT_UPPER
    if not (rests and t.moves[j] and fabs(t.z[j]) <= t.dual_tolerance):
        return 0
    cdef Sparse column = column_of(t, j)
    cdef double terms = fabs(t.cost[j])
    cdef int p
    for p in range(column.count):
        terms += fabs(column.value[p] * t.y[column.index[p]])
    return terms / t.matrix.scale[j]


cdef inline int is_ready(Tableau t) except -1 nogil:
    """False if a new LU has brought slacks in, so that x and z are out of date."""
    poll(t.team)
    if t.lu.is_worn() and t.refactor():
        t.pushes += 1
        return False
    return True


cdef int shorten_duals(Tableau t, double limit) except -1 nogil:
    """B⁻¹y holds the slope of ‖y‖² along each position's edge."""
    cdef Sparse *slopes = &t.spare
    cdef double square, before = 0, slope, room
    cdef Basic *basic
    cdef int i, k, turn
    for turn in range(PASSES):
        slopes.count, square = t.rows, 0
        for i in range(t.rows):
            slopes.index[i], slopes.value[i] = i, t.y[i]
            square += t.y[i] * t.y[i]
        if turn and square >= HEADWAY * before:
            break
        before = square
        t.lu.load(slopes[0], 1)
        t.lu.solve_loaded(slopes)
        for k in range(slopes.count):
            basic, slope = t.basic + slopes.index[k], slopes.value[k]
            room = basic.value - basic.lower if slope > 0 else basic.upper - basic.value
            if room <= t.primal_tolerance and slope * slope > LEAST_FALL * square * basic.weight:
                if work_done(t) > limit or not is_ready(t):
                    return 0
                swap_out(t, slopes.index[k], -1 if slope > 0 else 1, LEAST_FALL * square)
    return 0


cdef int swap_out(Tableau t, int position, double direction, double least_fall) except -1 nogil:
    """Go to the end of this edge, if y is shorter there."""
    cdef Sparse *edge = &t.inverse_row
    cdef double descent = 0, weight = 0, pivot
    cdef int k
    t.lu.solve_leaving(position, edge)
    for k in range(edge.count):
        descent -= direction * edge.value[k] * t.y[edge.index[k]]
        weight += edge.value[k] * edge.value[k]
    t.basic[position].weight = weight
    if descent <= 0 or descent * descent <= least_fall * weight:
        return 0
    t.price(edge[0], &t.row)
    cdef Blocker block = dual_ratio_test(t, direction, 2 * descent / weight, 0, LEAST_BLOCK)
    if block.index == NONE or block.step <= 0 or fabs(block.pivot) < FIRM_PIVOT:
        return 0
    t.lu.make_spike(column_of(t, block.index))
    if pivot := t.sound_pivot(position, block.pivot, SOUND):
        t.step_duals(position, direction * block.step)
        t.exchange(position, block.index, pivot, AT_UPPER if direction > 0 else AT_LOWER)
        t.pushes += 1
    return 0


cdef int swap_ties(Tableau t, double limit) except -1 nogil:
    cdef long long before
    cdef int j, _
    for _ in range(PASSES):
        before = t.pushes
        for j in range(t.columns):
            if tied_terms(t, j) > LARGE_TERMS:
                if work_done(t) > limit or not is_ready(t):
                    return 0
                swap_in(t, j)
        if t.pushes == before:
            break
    return 0


cdef int swap_in(Tableau t, int j) except -1 nogil:
    cdef double pivot, direction = 1 if t.status[j] == AT_LOWER else -1
    t.lu.solve_entering(column_of(t, j), &t.column)
    cdef Blocker block = primal_ratio_test(t, direction, t.upper[j] - t.lower[j], LEAST_BLOCK)
    block = largest_pivot(t, j, direction, max(block.step, 0.0))
    if block.index == NONE:
        return 0
    cdef Basic *basic = t.basic + block.index
    if pivot := t.sound_pivot(block.index, block.pivot, SOUND):
        t.move(j, direction * block.step)
        t.exchange(block.index, j, pivot,
                   AT_LOWER if basic.value - basic.lower <= basic.upper - basic.value else AT_UPPER)
        t.pushes += 1
    return 0


cdef Blocker largest_pivot(Tableau t, int j, double direction, double step) noexcept nogil:
    """In the user's units, of the positions that are on a bound now or after this step."""
    cdef Blocker best = Blocker(NONE, 0, 0, 0)
    cdef Basic *basic
    cdef double rate, room, size, largest = LEAST_GAIN * t.matrix.scale[j]
    cdef int k, position
    for k in range(t.column.count):
        position, rate = t.column.index[k], direction * t.column.value[k]
        basic, size = t.basic + position, fabs(rate) * t.matrix.scale[t.head[position]]
        if fabs(rate) < FIRM_PIVOT or size <= largest:
            continue
        room = basic.value - basic.lower if rate > 0 else basic.upper - basic.value
        if -violation(basic) <= t.primal_tolerance / 2:
            best, largest = Blocker(position, t.column.value[k], 0, 0), size
        elif room - step * fabs(rate) <= t.primal_tolerance / 2:
            best, largest = Blocker(position, t.column.value[k], step, 0), size
    return best
