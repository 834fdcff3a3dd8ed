"""Megiddo's pushes, which turn an optimal x and z and any basis into an optimal basis.

x and z stay feasible and complementary throughout. Dual pushes take each basic variable's z to
zero, and primal pushes take each loose variable to a bound. A push that is blocked makes a pivot.
"""

from libc.math cimport INFINITY, fabs

from ...linalg.lu._elimination cimport poll
from .._pricing cimport NONE
from .._ratios cimport Blocker, dual_ratio_test, primal_ratio_test
from .._safety cimport SOUND, TOLERABLE
from .._tableau cimport AT_LOWER, AT_UPPER, LOOSE, Tableau, column_of, work_done

cdef enum:
    PASSES = 3  # a basis that turns singular undoes some pushes
    WORK_PER_PUSH = 200
cdef double LEAST_PUSH = 1e-6  # a smaller entry blocks no push
cdef double STEADY = 0.5  # with a smaller pivot, the other direction is looked at too


def push_all(Tableau t not None):
    """Whatever is left undone, the simplex method can finish."""
    cdef int j, k, _
    cdef long long before
    with nogil:
        for _ in range(PASSES):
            before = t.pushes
            for k in range(t.rows):
                while t.z[t.head[k]] != 0 and may_push(t) and not push_dual(t, k):
                    t.refactor()
            for j in range(t.size):
                while t.status[j] == LOOSE and may_push(t) and not push_primal(t, j):
                    t.refactor()
            if t.pushes == before:
                break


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


cdef int push_primal(Tableau t, int j) except -1 nogil:
    """False if it needs a new LU first. A free variable stays out only if nothing blocks it.

    Either direction keeps x optimal. Small pivots would add up to a nearly singular basis.
    """
    cdef double pivot, x = t.x[j], below = x - t.lower[j], above = t.upper[j] - x
    cdef bint is_free = below == above == INFINITY
    cdef double direction = (-1 if x > 0 else 1) if is_free else (-1 if below <= above else 1)
    if t.lu.is_worn():
        return False
    t.lu.solve_entering(column_of(t, j), &t.column)
    cdef Blocker back, block = primal_ratio_test(t, direction, min(below, above), LEAST_PUSH)
    if steadiness(block) < STEADY:
        back = primal_ratio_test(t, -direction, max(below, above), LEAST_PUSH)
        if steadiness(back) > steadiness(block):
            direction, block = -direction, back
    if block.index == NONE:
        t.move(j, -x if is_free else direction * block.step)
        t.rest_near(j, t.x[j])
    else:
        pivot = checked_pivot(t, block.index, block.pivot)
        if pivot == 0:
            return t.lu.updates == 0
        t.move(j, direction * max(block.step, 0.0))
        t.exchange(block.index, j, pivot, AT_LOWER if direction * pivot > 0 else AT_UPPER)
    t.pushes += block.index != NONE or x != t.x[j]
    return True
