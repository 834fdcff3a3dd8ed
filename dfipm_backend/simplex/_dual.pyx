"""The dual simplex method, with steepest edges and bound flipping.

It needs no first phase. Costs are shifted until the basis is dual feasible, with a random margin
against stalling, and the primal simplex later mends what undoing that breaks.
"""

from libc.math cimport INFINITY, fabs

from ._pricing cimport (
    NONE, choose_row, list_moved_rows, list_rows, postpone_row, update_row_weights,
)
from ._ratios cimport Blocker, dual_ratio_test
from ._safety cimport CLEAR, STALL, Ruling, rule_on
from ._tableau cimport (
    AT_LOWER, AT_UPPER, FALL, RISE, Basic, Outcome, Tableau, attraction, column_of, is_boxed,
    uniform, violation,
)
from ._values cimport recompute, recompute_primal, refresh


def dual_simplex(Tableau t not None):
    """Pivot until x is within its bounds. If a position cannot be mended, it is the culprit."""
    cdef int outcome
    with nogil:
        flip_to_dual_feasibility(t)
        outcome = iterate(t)
    return outcome


cdef int iterate(Tableau t) except -1 nogil:
    cdef int position, outcome, stalled = 0
    cdef bint is_last_resort
    cdef double pivot
    cdef Blocker block
    cdef Ruling ruling
    begin(t)
    while True:
        if t.lu.is_worn():
            refresh(t)
            begin(t)
        position = choose_row(t, &is_last_resort)
        if position == NONE:
            return Outcome.OPTIMAL
        outcome = t.must_stop()
        if outcome != Outcome.GOING:
            return outcome
        t.price(t.inverse_row, &t.row)
        block = dual_ratio_test(t, excess_sign(t.basic + position), INFINITY,
                                violation(t.basic + position), t.least_pivot)
        if block.index == NONE:
            if t.is_exact:
                t.culprit = position
                return Outcome.UNBLOCKED
            recompute(t)
            begin(t)
            continue
        t.lu.make_spike(column_of(t, block.index))
        ruling = rule_on(t, position, block.pivot, is_last_resort, &pivot)
        if ruling == Ruling.TAKE:
            take_step(t, position, block, pivot)
            stalled = stalled + 1 if block.step <= 0 else 0
            if stalled % STALL == STALL - 1:
                shift_costs(t)
        elif ruling == Ruling.POSTPONE:
            postpone_row(t, position)
        elif ruling == Ruling.REFACTOR:
            refresh(t)
            begin(t)
        else:
            t.culprit = position
            return Outcome.UNSTABLE


cdef inline double excess_sign(Basic *basic) noexcept nogil:
    return 1 if basic.value > basic.upper else -1


cdef void begin(Tableau t) noexcept nogil:
    shift_costs(t)
    list_rows(t)


cdef int take_step(Tableau t, int position, Blocker block, double pivot) except -1 nogil:
    cdef Basic *basic = t.basic + position
    cdef int entering = block.index
    cdef bint too_high = basic.value > basic.upper
    if block.step < 0:  # Its z has a slightly wrong sign, and the step must not go back.
        t.cost[entering] -= t.z[entering]
        t.z[entering] = 0
    t.step_duals(position, t.z[entering] / block.pivot)
    if block.flips:
        flip(t, block.flips)
    t.lu.finish_column(t.lu.spike, &t.column)
    update_row_weights(t, position, pivot)
    t.move(entering, (basic.value - (basic.upper if too_high else basic.lower)) / pivot)
    t.exchange(position, entering, pivot, AT_UPPER if too_high else AT_LOWER)
    list_moved_rows(t)
    t.pivots += 1
    return 0


cdef void flip(Tableau t, int count) noexcept nogil:
    cdef int j, k
    cdef double before
    for k in range(count):
        j = t.breakpoints[k].variable
        before = t.x[j]
        t.rest(j, AT_LOWER + AT_UPPER - t.status[j])
        t.lu.load(column_of(t, j), t.x[j] - before)
    t.lu.solve_loaded(&t.column)
    for k in range(t.column.count):
        t.basic[t.column.index[k]].value -= t.column.value[k]
    list_moved_rows(t)


cdef void flip_to_dual_feasibility(Tableau t) noexcept nogil:
    cdef int j, flips = 0
    for j in range(t.size):
        if attraction(t, j) > t.perturbation * t.dual_unit and is_boxed(t, j):
            t.rest(j, AT_LOWER + AT_UPPER - t.status[j])
            flips += 1
    if flips:
        recompute_primal(t)


cdef void shift_costs(Tableau t) noexcept nogil:
    """Give each z the right sign, and keep it clear of zero."""
    cdef int j
    cdef double sign, margin, wanted
    for j in range(t.size):
        if t.moves[j]:
            sign = (t.moves[j] == RISE) - <double> (t.moves[j] == FALL)
            margin = t.perturbation * (t.dual_unit + (0 if t.is_aimless else fabs(t.true_cost[j])))
            if sign * t.z[j] < CLEAR * margin:
                wanted = sign * margin * uniform(t)
                t.cost[j] += wanted - t.z[j]
                t.z[j] = wanted
    t.own_work += 3.0 * t.size
