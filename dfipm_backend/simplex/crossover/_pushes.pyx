"""Megiddo's pushes, which turn an optimal x and z and any basis into an optimal basis.

x and z stay feasible and complementary throughout. Dual pushes take each basic variable's z to
zero, and primal pushes take each loose variable to a bound. A push that is blocked makes a pivot.

A variable with z = 0 can go either way and leave x optimal. It goes the way that lessens the noise:
the sum of |x| over the scaled columns. So flows that only cancel each other, such as those of a
battery that charges and discharges at once, are taken out.
"""

from libc.math cimport INFINITY, fabs

from ...linalg.lu._elimination cimport poll
from ...linalg.lu._lines cimport Sparse, push
from .._pricing cimport NONE
from .._ratios cimport Blocker, dual_ratio_test, primal_ratio_test
from .._safety cimport SOUND, TOLERABLE
from .._tableau cimport AT_LOWER, AT_UPPER, LOOSE, Tableau, column_of, may_move, uniform, work_done

cdef enum:
    PASSES = 3  # a basis that turns singular undoes some pushes
    WORK_PER_PUSH = 200
cdef double LEAST_PUSH = 1e-6  # a smaller entry blocks no push
cdef double STEADY = 0.5  # a pivot this large is as good as any
cdef double LEVEL = 1e-7  # a slope of the noise that counts as none
cdef double FIRM = 0.01  # no smaller pivot is made for the sake of quiet alone
cdef double QUIET_BUDGET = 100  # work for each entry and each variable: a few iterations' worth,
cdef double QUIET_SHARE = 0.25  # but at most this of what is left for the simplex method


def push_all(Tableau t not None):
    """Whatever is left undone, the simplex method can finish."""
    cdef int j, k, count, _
    cdef long long before
    with nogil:
        for _ in range(PASSES):
            before, count = t.pushes, 0
            for k in range(t.rows):
                while t.z[t.head[k]] != 0 and may_push(t) and not push_dual(t, k):
                    t.refactor()
            for j in range(t.size):
                if t.status[j] == LOOSE:
                    count = shuffle_in(t, count, j)
            for k in range(count):
                j = t.candidates[k]
                while t.status[j] == LOOSE and may_push(t) and not push_primal(t, j):
                    t.refactor()
            if t.pushes == before:
                break
        quieten(t)


cdef inline int shuffle_in(Tableau t, int count, int j) noexcept nogil:
    """Add to `candidates` at a random place, and return their count. Pushes in the model's order
    would string its periods into one chain, along which each later push would have to run."""
    cdef int place = <int> ((uniform(t) - 1) * (count + 1))
    t.candidates[count] = j
    t.candidates[count], t.candidates[place] = t.candidates[place], j
    return count + 1


cdef inline int may_push(Tableau t) except -1 nogil:
    poll(t.team)
    t.own_work += WORK_PER_PUSH
    return work_done(t) <= t.work_limit


cdef inline double checked_pivot(Tableau t, int position, double pivot) noexcept nogil:
    return t.sound_pivot(position, pivot, SOUND if t.lu.updates else TOLERABLE)


cdef int push_dual(Tableau t, int position) except -1 nogil:
    """False if it needs a new LU first."""
    cdef int j = t.head[position]
    cdef double pivot, direction = 1 if t.z[j] > 0 else -1
    if t.lu.is_worn():
        return False
    t.lu.solve_leaving(position, &t.inverse_row)
    t.price(t.inverse_row, &t.row)
    cdef Blocker block = dual_ratio_test(t, direction, fabs(t.z[j]), 0, LEAST_PUSH)
    if block.index == NONE:
        t.step_duals(position, t.z[j])
    else:
        t.lu.make_spike(column_of(t, block.index))
        pivot = checked_pivot(t, position, block.pivot)
        if pivot == 0:
            return t.lu.updates == 0
        if block.step > 0:
            t.step_duals(position, direction * block.step)
        t.exchange(position, block.index, pivot, AT_LOWER if direction > 0 else AT_UPPER)
    t.pushes += 1
    return True


cdef inline double steadiness(Blocker block) noexcept nogil:
    """What a push would multiply det B by; zero if it has no end."""
    return fabs(block.pivot) if block.index != NONE else block.step < INFINITY


cdef struct Push:
    double direction
    Blocker block
    double noise  # what it adds


cdef Push look(Tableau t, int j, double direction) noexcept nogil:
    """Where a push of the variable of `column` would end."""
    cdef double value, step, room = t.upper[j] - t.x[j] if direction > 0 else t.x[j] - t.lower[j]
    cdef Push end
    cdef int k
    end.direction, end.noise = direction, INFINITY
    end.block = primal_ratio_test(t, direction, room, LEAST_PUSH)
    if end.block.step == INFINITY:
        return end
    step = direction * max(end.block.step, 0.0)
    end.noise = fabs(t.x[j] + step) - fabs(t.x[j]) if j < t.columns else 0
    for k in range(t.column.count if step else 0):
        if t.head[t.column.index[k]] < t.columns:
            value = t.basic[t.column.index[k]].value
            end.noise += fabs(value - step * t.column.value[k]) - fabs(value)
    t.own_work += 2 * t.column.count
    return end


cdef int push_primal(Tableau t, int j) except -1 nogil:
    """False if it needs a new LU first. A free variable stays out only if nothing blocks it.

    Steadiness comes before quiet: small pivots would add up to a nearly singular basis.
    """
    if t.lu.is_worn():
        return False
    t.lu.solve_entering(column_of(t, j), &t.column)
    cdef Push down = look(t, j, -1), up = look(t, j, 1)
    cdef double falling = min(STEADY, steadiness(down.block))
    cdef double rising = min(STEADY, steadiness(up.block))
    cdef bint rises = up.noise < down.noise if rising == falling else rising > falling
    cdef Push best = up if rises else down
    if best.block.step == INFINITY:
        best.block.step = -best.direction * t.x[j]
    return take_step(t, j, best.direction, best.block)


cdef int take_step(Tableau t, int j, double direction, Blocker block) except -1 nogil:
    """False if it needs a new LU first."""
    cdef double pivot
    if block.index == NONE:
        t.move(j, direction * block.step)
        t.rest_near(j, t.x[j])
    else:
        pivot = checked_pivot(t, block.index, block.pivot)
        if pivot == 0:
            return t.lu.updates == 0
        t.move(j, direction * max(block.step, 0.0))
        t.exchange(block.index, j, pivot, AT_LOWER if direction * pivot > 0 else AT_UPPER)
    t.pushes += block.index != NONE or block.step != 0
    return True


cdef int quieten(Tableau t) except -1 nogil:
    """Go on from vertex to tied vertex while the noise falls, within a budget."""
    cdef double budget = QUIET_BUDGET * (<double> t.matrix.entries + t.size)
    cdef double limit = work_done(t) + min(budget, QUIET_SHARE * (t.work_limit - work_done(t)))
    cdef long long before = -1
    cdef int k, count
    while t.pushes > before and work_done(t) < limit and may_push(t):
        before, count = t.pushes, list_quieter_ties(t)
        for k in range(count):
            while work_done(t) < limit and may_push(t) and not push_tie(t, t.candidates[k]):
                if t.refactor():
                    return 0
    return 0


cdef inline double loudness(Tableau t, int j, double value) noexcept nogil:
    """The slope of the noise in one variable."""
    if j >= t.columns:
        return 0
    if fabs(value) > t.primal_tolerance:
        return 1 if value > 0 else -1
    return (t.lower[j] == 0) - <double> (t.upper[j] == 0)


cdef int list_quieter_ties(Tableau t) noexcept nogil:
    """The variables on a bound with z = 0 that may lessen the noise. Returns their count."""
    cdef double slope
    cdef int j, k, count = 0
    t.spare.count = 0
    for k in range(t.rows):
        if slope := loudness(t, t.head[k], t.basic[k].value):
            push(&t.spare, k, slope)
    t.lu.solve_row(t.spare, &t.spare)
    for k in range(t.spare.count):
        t.dense[t.spare.index[k]] = t.spare.value[k]
    for j in range(t.size):
        if t.moves[j] and t.status[j] != LOOSE and fabs(t.z[j]) <= t.dual_tolerance:
            slope = loudness(t, j, t.x[j]) - priced(t, column_of(t, j))
            if fabs(slope) > LEVEL and may_move(t, j, -slope):
                count = shuffle_in(t, count, j)
    for k in range(t.spare.count):
        t.dense[t.spare.index[k]] = 0
    t.own_work += 2.0 * (t.size + t.rows)
    return count


cdef inline double priced(Tableau t, Sparse column) noexcept nogil:
    """Its product with `dense`."""
    cdef double total = 0
    cdef int k
    for k in range(column.count):
        total += column.value[k] * t.dense[column.index[k]]
    t.own_work += 2 * column.count
    return total


cdef int push_tie(Tableau t, int j) except -1 nogil:
    """False if it needs a new LU first."""
    if t.lu.is_worn():
        return False
    t.lu.solve_entering(column_of(t, j), &t.column)
    cdef Push best = look(t, j, 1 if t.status[j] == AT_LOWER else -1)
    if best.noise > -t.primal_tolerance or steadiness(best.block) < FIRM:
        return True
    return take_step(t, j, best.direction, best.block)
