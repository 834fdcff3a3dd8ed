"""A first basis for crossover, from an optimal x and z.

Variables between their bounds should be basic, and those with z ≠ 0 should not. Each that is on the
wrong side will cost a push. So a rank-revealing LU takes all that it can of the first kind, then of
those that are on a bound with z = 0, and slacks fill the rest.
"""

from libc.math cimport INFINITY, fabs

from ..._base.memory._arena cimport take
from ...linalg.lu._elimination cimport poll
from ...linalg.lu._lines cimport Lines, Packed, Sparse, new_lines, open_line, put
from ...linalg.lu._lu cimport LU
from .._pricing cimport NONE
from .._tableau cimport AT_LOWER, AT_UPPER, BASIC, LOOSE, Tableau, column_of, uniform, work_done

cdef enum:
    MOST_FILL = 5  # times the matrix's entries: the most that the second choice may look at
    REPAIR_ROUNDS = 10
cdef double FIRM_PIVOT = 1e-3  # a column with no larger pivot is left to the pushes
cdef double KEPT_PIVOT = 1e-6  # the same, for a column that has been chosen once
cdef double NEGLIGIBLE = 1e-11
cdef double HUGE_INVERSE = 1e6  # an entry of B⁻¹ so large is removed by a slack


def guess_basis(Tableau t not None, const double[::1] x, const double[::1] y, const double[::1] z,
                double trust):
    """A variable goes onto the bound that its z faces if that is nearer than `trust` × |z|.

    Once the budget is spent, slacks stand in for whatever has not been factored.
    """
    cdef int k
    t.new_lu()
    t.lu.work_limit = t.work_limit - t.own_work
    with nogil:
        load_point(t, x, y, z)
        t.factor(snap(t, trust), FIRM_PIVOT)
    if t.lu.rank < t.rows and has_budget(t):
        replace_slacks(t, LU(t.rows - t.lu.rank, NEGLIGIBLE))
    with nogil:
        t.spread()
        repair(t)
        for k in range(t.rows):
            t.basic[k].weight = 1
    t.lu.work_limit = INFINITY


cdef inline bint has_budget(Tableau t) noexcept nogil:
    return work_done(t) <= t.work_limit


cdef void load_point(Tableau t, const double[::1] x, const double[::1] y,
                     const double[::1] z) noexcept nogil:
    cdef Sparse column
    cdef int i, j, p, n = t.columns
    for j in range(n):
        t.x[j], t.z[j], column = x[j] / t.matrix.scale[j], z[j] * t.matrix.scale[j], column_of(t, j)
        t.x[j] = min(max(t.x[j], t.lower[j]), t.upper[j])
        for p in range(column.count):
            t.x[n + column.index[p]] += column.value[p] * t.x[j]
    for i in range(t.rows):
        t.y[i] = t.z[n + i] = y[i] * t.matrix.scale[n + i]


cdef int snap(Tableau t, double trust) noexcept nogil:
    """Make x and z complementary. List the variables between their bounds, slacks first."""
    cdef int j, k, count = 0
    cdef double x, z, distance
    for k in range(t.size):
        j = t.columns + k if k < t.rows else k - t.rows
        x, z = t.x[j], t.z[j] if fabs(t.z[j]) > t.dual_tolerance else 0
        distance = x - t.lower[j] if z > 0 else t.upper[j] - x
        if z != 0 and (distance < trust * fabs(z) or t.lower[j] == t.upper[j]):
            t.rest(j, AT_LOWER if z > 0 else AT_UPPER)
            continue
        t.z[j] = 0
        if min(x - t.lower[j], t.upper[j] - x) <= t.primal_tolerance:
            t.rest_near(j, x)
        else:
            t.status[j], t.head[count] = LOOSE, j
            count += 1
    return count


cdef int replace_slacks(Tableau t, LU second) except -1:
    """Choose among the variables on a bound with z = 0, by what the LU leaves of their columns."""
    cdef Packed remainders
    cdef int k, count
    cdef int *variable = t.candidates
    cdef int *chosen = t.row.index
    with nogil:
        count = collect_remainders(t, second, &remainders, variable)
        for k in range(count):
            chosen[k] = k
        second.work_limit = t.work_limit - work_done(t)
        second.factor(&remainders, chosen, count, FIRM_PIVOT, t.team)
        t.own_work += second.x.work
        t.lu.work_limit -= second.x.work
        if second.rank and has_budget(t):
            for k in range(second.rows):
                t.loosen(t.head[t.lu.position_of_slot[t.lu.rank + k]])
            for k in range(second.rows):
                t.head[t.lu.position_of_slot[t.lu.rank + k]] = (
                    variable[chosen[k]] if chosen[k] >= 0
                    else t.columns + t.lu.row_of_slot[t.lu.rank - 1 - chosen[k]]
                )
            t.factor(t.rows, KEPT_PIVOT)
    return 0


cdef int collect_remainders(Tableau t, LU second, Packed *out, int *variable) except -1 nogil:
    """Rows whose slack has z = 0 are left out: it may as well stay."""
    cdef Lines lines
    cdef Sparse *spike = &t.lu.spike
    cdef int j, k, slot, count = 0, rank = t.lu.rank
    new_lines(&lines, &second.fixed, t.size, t.rows, True)
    out.start = <int *> take(&second.fixed, t.size, sizeof(int))
    out.start[0] = 0
    for j in range(t.size - 1, -1, -1):
        if t.z[j] != 0 or t.status[j] == BASIC or t.status[j] == LOOSE or not t.moves[j]:
            continue
        t.lu.make_spike(column_of(t, j))
        open_line(&lines, count, spike.count)
        for k in range(spike.count):
            slot = spike.index[k]
            if slot >= rank and t.z[t.columns + t.lu.row_of_slot[slot]] != 0:
                if fabs(spike.value[k]) > NEGLIGIBLE:
                    put(&lines, count, slot - rank, spike.value[k])
        lines.used = out.start[count + 1] = out.start[count] + lines.line[count].count
        variable[count] = j
        count += lines.line[count].count > 0
        if lines.used > MOST_FILL * <double> t.matrix.entries or not has_budget(t):
            break
        poll(t.team)
    out.index, out.value = lines.index, lines.value
    return count


cdef int repair(Tableau t) except -1 nogil:
    """Good pivots can still make a huge inverse. A random solve shows the rows of it to look at.

    Long rows of modest entries show too. After each of those, only far larger ones are looked at.
    """
    cdef int i, k, swaps, _
    cdef double size, alarming = HUGE_INVERSE
    for _ in range(REPAIR_ROUNDS):
        t.column.count, swaps = t.rows, 0
        for i in range(t.rows):
            t.column.index[i], t.column.value[i] = i, 2 * uniform(t) - 3
        t.lu.load(t.column, 1)
        t.lu.solve_loaded(&t.column)
        for k in range(t.column.count - 1, -1, -1):
            size = fabs(t.column.value[k])
            if size > alarming and not t.lu.is_worn() and has_budget(t):
                i = find_huge_entry(t, t.column.index[k])
                if i == NONE:
                    alarming = min(2 * size, HUGE_INVERSE * t.rows)
                elif swap_in_slack(t, t.column.index[k], i):
                    swaps += 1
                    subtract_swap(t, k)
        if not (swaps and has_budget(t)):
            break
        t.refactor()
    return 0


cdef int find_huge_entry(Tableau t, int position) except -2 nogil:
    """Where that row of B⁻¹ has its largest entry, if that is huge; or else NONE."""
    cdef int k, best = 0
    poll(t.team)
    t.lu.solve_leaving(position, &t.inverse_row)
    cdef Sparse row = t.inverse_row
    for k in range(row.count):
        best = k if fabs(row.value[k]) > fabs(row.value[best]) else best
    return row.index[best] if row.count and fabs(row.value[best]) > HUGE_INVERSE else NONE


cdef int swap_in_slack(Tableau t, int position, int row) except -1 nogil:
    """True if it could. `spare` is then the slack's old column."""
    cdef int k = t.columns + row, leaving = t.head[position]
    t.lu.solve_entering(column_of(t, k), &t.spare)
    cdef double value = t.basic[position].value, z = t.z[k]
    cdef double pivot = t.lu.pivot_of_update(position)
    if t.status[k] == BASIC or not fabs(pivot) > 1:
        return False
    t.exchange(position, k, pivot, AT_LOWER)
    t.x[leaving], t.z[k] = value, z
    t.loosen(leaving)
    return True


cdef void subtract_swap(Tableau t, int at) noexcept nogil:
    """Bring the random solve up to date, since one swap often mends many rows."""
    cdef int k
    for k in range(t.spare.count):
        t.dense[t.spare.index[k]] = t.spare.value[k]
    cdef double step = t.column.value[at] / t.dense[t.column.index[at]]
    for k in range(t.column.count):
        t.column.value[k] -= step * t.dense[t.column.index[k]]
    for k in range(t.spare.count):
        t.dense[t.spare.index[k]] = 0
    t.own_work += t.column.count
