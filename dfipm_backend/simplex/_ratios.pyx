"""Ratio tests after Harris (1973): find how far a step may go if bounds give by the tolerance,
then take the largest pivot within that reach. No pivot is under `least`."""

from libc.math cimport INFINITY, fabs

from ..linalg.lu._lines cimport Sparse
from ._pricing cimport NONE
from ._tableau cimport Basic, Breakpoint, may_move

cdef enum:
    WORK_PER_ENTRY = 4
cdef double GOOD_SHARE = 0.1  # of the largest pivot passed: a long step backs off to one this good,
cdef double GOOD_PIVOT = 1.0  # or to one this large


cdef inline int steadiest(Breakpoint *points, int count, double reach) noexcept nogil:
    cdef int k, best = NONE
    cdef double largest = 0
    for k in range(count):
        if points[k].ratio <= reach and fabs(points[k].pivot) > largest:
            best, largest = k, fabs(points[k].pivot)
    return best


cdef Blocker primal_ratio_test(Tableau t, double direction, double limit,
                               double least) noexcept nogil:
    """The position that blocks the variable of `column`. The step is negative if that position is
    already a little past its bound."""
    cdef Sparse column = t.column
    cdef Breakpoint *points = t.breakpoints
    cdef Basic *basic
    cdef double room, size, reach = limit, tolerance = t.primal_tolerance
    cdef int k, count = 0
    t.own_work += WORK_PER_ENTRY * <double> column.count
    for k in range(column.count):
        basic, size = t.basic + column.index[k], fabs(column.value[k])
        room = (basic.value - basic.lower if direction * column.value[k] > 0
                else basic.upper - basic.value)
        if room < reach * size and size > least:
            reach = min(reach, max(room + tolerance, 0.0) / size)
            points[count] = Breakpoint(room / size, column.value[k], column.index[k])
            count += 1
    if reach == limit:
        return Blocker(NONE, 0, limit, 0)
    k = steadiest(points, count, reach)
    return Blocker(points[k].variable, points[k].pivot, points[k].ratio, 0)


cdef Blocker dual_ratio_test(Tableau t, double direction, double limit, double slope,
                             double least) noexcept nogil:
    """The variable that blocks z −= step × direction × `row`.

    While the dual objective's `slope` lasts, the step passes boxed variables, which must flip.
    """
    cdef Sparse row = t.row
    cdef Breakpoint *points = t.breakpoints
    cdef double rate, room, size, reach = limit, tolerance = t.dual_tolerance
    cdef int j, k, count = 0
    cdef bint may_flip = False
    t.own_work += WORK_PER_ENTRY * <double> row.count
    for k in range(row.count):
        j, rate = row.index[k], direction * row.value[k]
        size, room = fabs(rate), t.z[j] if rate > 0 else -t.z[j]
        if (may_move(t, j, rate) != 0) & (room < reach * size) & (size > least):
            points[count] = Breakpoint(room / size, row.value[k], j)
            if spending(t, points + count) >= slope:
                reach = min(reach, max(room + tolerance, 0.0) / size)
            else:
                may_flip = True
            count += 1
    if may_flip:
        return long_step(t, keep_within(points, count, reach), slope)
    if reach == limit:
        return Blocker(NONE, 0, limit, 0)
    k = steadiest(points, count, reach)
    return Blocker(points[k].variable, points[k].pivot, points[k].ratio, 0)


cdef inline double spending(Tableau t, Breakpoint *point) noexcept nogil:
    return fabs(point.pivot) * (t.upper[point.variable] - t.lower[point.variable])


cdef inline int keep_within(Breakpoint *points, int count, double reach) noexcept nogil:
    cdef int k, kept = 0
    for k in range(count):
        points[kept] = points[k]
        kept += points[k].ratio <= reach
    return kept


cdef Blocker long_step(Tableau t, int count, double slope) noexcept nogil:
    """Pass the breakpoints in order. The heap grows down from the last, so those passed lead."""
    cdef Breakpoint *points = t.breakpoints
    cdef Breakpoint *root = points + count - 1
    cdef double reach = INFINITY, largest = 0
    cdef int k, passed = 0
    for k in range(count // 2 - 1, -1, -1):
        sift(root, k, count)
    while passed < count and spending(t, root) < slope - t.primal_tolerance:
        slope -= spending(t, root)
        largest = max(largest, fabs(root.pivot))
        root[0], points[passed] = points[passed], root[0]
        passed += 1
        sift(root, 0, count - passed)
    t.own_work += 10 * count + 50 * passed
    if passed == count:
        return Blocker(NONE, 0, INFINITY, 0)
    for k in range(passed, count):
        reach = min(reach, max(points[k].ratio + t.dual_tolerance / fabs(points[k].pivot), 0.0))
    k = passed + steadiest(points + passed, count - passed, reach)
    while fabs(points[k].pivot) < min(GOOD_PIVOT, GOOD_SHARE * largest):
        k = passed = passed - 1
    return Blocker(points[k].variable, points[k].pivot, points[k].ratio, passed)


cdef inline void sift(Breakpoint *root, int node, int count) noexcept nogil:
    cdef Breakpoint moved = root[-node]
    cdef int child
    while node < count // 2:
        child = 2 * node + 1
        child += child + 1 < count and root[-child - 1].ratio < root[-child].ratio
        if moved.ratio <= root[-child].ratio:
            break
        root[-node], node = root[-child], child
    root[-node] = moved
