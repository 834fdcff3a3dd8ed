"""The primal simplex method, with steepest edges.

Bounds are shifted until the basis is feasible, with a random margin against stalling, and the dual
simplex later mends what undoing that breaks.
"""

from libc.math cimport INFINITY, fabs

from ._pricing cimport (
    NONE, choose_column, list_columns, list_repriced_columns, postpone_column, update_edges,
)
from ._ratios cimport Blocker, primal_ratio_test
from ._safety cimport CLEAR, STALL, Ruling, rule_on
from ._tableau cimport AT_LOWER, AT_UPPER, Basic, Outcome, Tableau, uniform, violation
from ._values cimport recompute, refresh


def primal_simplex(Tableau t not None):
    """Pivot until each z has the right sign. If nothing blocks a variable, it is the culprit."""
    cdef int outcome
    with nogil:
        outcome = iterate(t)
    return outcome


cdef int iterate(Tableau t) except -1 nogil:
    cdef int entering, outcome, stalled = 0
    cdef bint is_last_resort
    cdef double direction, pivot
    cdef Blocker block
    cdef Ruling ruling
    begin(t)
    while True:
        if t.lu.is_worn():
            refresh(t)
            begin(t)
        entering = choose_column(t, &is_last_resort)
        if entering == NONE:
            return Outcome.OPTIMAL
        outcome = t.must_stop()
        if outcome != Outcome.GOING:
            return outcome
        direction = 1 if t.z[entering] < 0 else -1
        block = primal_ratio_test(t, direction, t.upper[entering] - t.lower[entering],
                                  t.least_pivot)
        if block.step == INFINITY:
            if t.is_exact:
                t.culprit = entering
                return Outcome.UNBLOCKED
            recompute(t)
            begin(t)
            continue
        if block.index == NONE:
            t.move(entering, direction * block.step)
            t.rest(entering, AT_UPPER if direction > 0 else AT_LOWER)
            continue
        ruling = rule_on(t, block.index, block.pivot, is_last_resort, &pivot)
        if ruling == Ruling.TAKE:
            take_step(t, entering, direction, block, pivot)
            stalled = stalled + 1 if block.step <= 0 else 0
            if stalled % STALL == STALL - 1:
                shift_bounds(t)
        elif ruling == Ruling.POSTPONE:
            postpone_column(t, entering)
        elif ruling == Ruling.REFACTOR:
            refresh(t)
            begin(t)
        else:
            return Outcome.UNSTABLE


cdef void begin(Tableau t) noexcept nogil:
    shift_bounds(t)
    list_columns(t)


cdef int take_step(Tableau t, int entering, double direction, Blocker block,
                   double pivot) except -1 nogil:
    cdef int position = block.index, leaving = t.head[position]
    cdef bint falls = direction * pivot > 0
    if block.step < 0:  # It is slightly past its bound, and the step must not go back.
        if falls or t.true_lower[leaving] == t.true_upper[leaving]:
            t.lower[leaving] = t.basic[position].value
        if not falls or t.true_lower[leaving] == t.true_upper[leaving]:
            t.upper[leaving] = t.basic[position].value
    t.move(entering, direction * max(block.step, 0.0))
    t.lu.finish_row(t.lu.eta, &t.inverse_row)
    t.price(t.inverse_row, &t.row)
    update_edges(t, entering, pivot)
    t.step_duals(position, t.z[entering] / pivot)
    t.exchange(position, entering, pivot, AT_LOWER if falls else AT_UPPER)
    list_repriced_columns(t)
    t.pivots += 1
    return 0


cdef void shift_bounds(Tableau t) noexcept nogil:
    """Put each basic variable within its bounds, and clear of them unless it is fixed."""
    cdef int j, k
    cdef Basic *basic
    cdef double margin
    for k in range(t.rows):
        j, basic = t.head[k], t.basic + k
        margin = t.perturbation * (t.primal_unit + fabs(basic.value))
        if basic.lower == basic.upper:
            if violation(basic) > t.primal_tolerance:
                t.lower[j] = t.upper[j] = basic.lower = basic.upper = basic.value
            continue
        if basic.value - basic.lower < CLEAR * margin:
            t.lower[j] = basic.lower = basic.value - margin * uniform(t)
        if basic.upper - basic.value < CLEAR * margin:
            t.upper[j] = basic.upper = basic.value + margin * uniform(t)
    t.own_work += 4.0 * t.rows
