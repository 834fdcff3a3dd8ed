# Columns whose reduced cost has one sign for every feasible dual. These need no undo of their own:
# the columns that bound the duals stay, so any feasible dual of the reduced LP obeys the bounds.

cdef struct DualRange:
    double side[2]
    int source[2]  # the column that gave each side, or −1


@cython.final
cdef class DualRanges:
    cdef DualRange[::1] of
    cdef Block block

    def __cinit__(self, Py_ssize_t rows):
        self.block = new_block()
        self.of = <DualRange[:rows]> <DualRange *> self.block.resize(rows, sizeof(DualRange))


cdef int fix_dominated_columns(Work w, DualRanges ranges) except -1 nogil:
    cdef int i, j, side
    cdef bint bounded = False
    cdef DualRange *dual
    for i in range(w.rows):
        for side in range(2):
            dual = &ranges.of[i]
            dual.source[side] = -1
            dual.side[side] = outward(side) * INFINITY if finite(w.lines[i].side[1 - side]) else 0
    for j in range(w.rows, w.line_count):
        if w.lines[j].count == 1:
            bounded |= bound_dual(w, ranges, j)
    if not bounded:
        return 0
    for j in range(w.rows, w.line_count):
        if w.lines[j].count and w.running(w.lines[j].count):
            fix_if_dominated(w, ranges, j)
    for i in range(w.rows):
        close_if_tight(w, i, &ranges.of[i])
    return 0


cdef bint bound_dual(Work w, DualRanges ranges, int j) noexcept nogil:
    """A column with one entry and a missing bound limits its row's dual. Return whether it did."""
    cdef Entry entry = w.entries[w.lines[j].start]
    cdef DualRange *dual = &ranges.of[entry.line]
    cdef double limit = w.cost(j).value / entry.value
    cdef int bound, side
    cdef bint moved = False
    for bound in range(2):
        side = through(bound, entry.value)
        if not finite(w.lines[j].side[bound]) and outward(side) * (limit - dual.side[side]) < 0:
            dual.side[side], dual.source[side] = limit, j
            moved = True
    return moved


cdef int fix_if_dominated(Work w, DualRanges ranges, int j) except -1 nogil:
    cdef Line *column = &w.lines[j]
    cdef DualRange *dual
    cdef int k, bound
    cdef double z, term, size
    if column.count == 1:
        dual = &ranges.of[w.entries[column.start].line]
        if dual.source[LOWER] == j or dual.source[UPPER] == j:
            return 0
    for bound in range(2):
        if is_unbounded(column, bound):
            continue
        # The reduced cost that presses least on this bound.
        z, size = w.cost(j).value, w.cost(j).size
        for k in range(column.start, column.start + column.count):
            dual = &ranges.of[w.entries[k].line]
            term = w.entries[k].value * dual.side[through(1 - bound, w.entries[k].value)]
            z -= term
            size += fabs(term)
            if not finite(term):
                break
        if outward(bound) * z <= slop(size):
            return fix_at_bound(w, j, bound, DOMINATED_COLUMNS)
    return 0


cdef void close_if_tight(Work w, int i, DualRange *dual) noexcept nogil:
    """A row whose dual cannot be zero is an equation."""
    cdef Line *row = &w.lines[i]
    cdef int side
    for side in range(2):
        if row.count and outward(side) * dual.side[side] < 0 and not is_equality(row):
            if fabs(row.side[side]) <= LARGE_BOUND:
                close_at(row, side)
                w.tally(TIGHT_ROWS)
                w.touch(i)
