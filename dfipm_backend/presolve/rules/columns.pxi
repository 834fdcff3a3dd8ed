# Rules that read one column: fixed and empty columns, dual fixing, and slacks.

# An equation is not turned into a range narrower than this, relative to its side.
cdef const double NARROWEST_RANGE = 1e-6


cdef bint column_needs_visit(Work w, int j) noexcept nogil:
    """False if the column has room, and a row or its cost opposes each move, and it is no slack."""
    cdef Line *column = &w.lines[j]
    cdef double cost = w.cost(j).value
    if column.count == 0 or column.side[UPPER] - column.side[LOWER] <= MAX_SLOP:
        return True
    if column.curved:
        return False
    if column.count == 1 and (cost == 0 or not finite(column.side[faced_by(cost)])):
        return True
    return find_locks(w, j) | (cost < 0) << LOWER | (cost > 0) << UPPER != BOTH_SIDES


cdef int visit_column(Work w, int j) except -1 nogil:
    cdef Line *column = &w.lines[j]
    cdef Cost *cost = w.cost(j)
    cdef int side, locks
    if column.border:
        return 0
    w.marked[j] = True  # a pass that is under way must look at it again
    close_if_narrow(column)
    if is_equality(column):
        return fix_at_bound(w, j, LOWER, FIXED_COLUMNS)
    if column.count == 0 and not column.curved:
        return remove_empty_column(w, j)
    if column.tightened:
        column.tightened = False
        w.touch_crossing(j)
    if column.curved:
        return 0

    locks = find_locks(w, j)
    for side in range(2):
        if locks & (1 << side) or outward(side) * cost.value > 0:
            continue
        # No row objects to a move towards this side, nor does the cost.
        if may_rest_on(column, side, cost.value, cost.size):
            return fix_at_bound(w, j, side, DOMINATED_COLUMNS)
        if cost.value == 0 and not finite(column.side[side]):
            return 0 if meets_border(w, j) else remove_relieving_column(w, j)
        if proves(fabs(cost.value), cost.size):
            return w.conclude(IMPROVING_RAY, j, outward(side))
    if column.count > 1 or meets_border(w, j):
        return 0
    if cost.value != 0:
        close_if_tight(w, j)
    elif leaves_room(w, j):
        w.tally(SLACK_COLUMNS)
        remove_slack(w, j)
    return 0


cdef bint meets_border(Work w, int j) noexcept nogil:
    cdef int k
    for k in range(w.lines[j].start, end_of(&w.lines[j])):
        if w.lines[w.entries[k].line].border:
            return True
    return False


cdef inline int find_locks(Work w, int j) noexcept nogil:
    """A bit for each side of the column towards which some row can stop it."""
    cdef Line *column = &w.lines[j]
    cdef Line *row
    cdef int k, side, locks = 0
    for k in range(column.start, column.start + column.count):
        row = &w.lines[w.entries[k].line]
        for side in range(2):
            locks |= finite(row.side[through(side, w.entries[k].value)]) << side
        if locks == BOTH_SIDES:
            break
    return locks


cdef inline bint may_rest_on(Line *column, int side, double cost, double size) noexcept nogil:
    """A column goes to a huge bound only if a cost that is surely not round-off drives it there."""
    if is_unbounded(column, side):
        return finite(column.side[side]) and fabs(cost) > PROOF_RELATIVE * size
    return True


cdef inline double nearest_zero(Line *column) noexcept nogil:
    return clip(0, column.side[LOWER], column.side[UPPER])


cdef int remove_empty_column(Work w, int j) except -1 nogil:
    cdef Line *column = &w.lines[j]
    cdef Cost *cost = w.cost(j)
    cdef int side = faced_by(cost.value)
    if cost.value != 0 and may_rest_on(column, side, cost.value, cost.size):
        return fix_at_bound(w, j, side, EMPTY_COLUMNS)
    if proves(fabs(cost.value), cost.size):
        return w.conclude(IMPROVING_RAY, j, outward(side))
    w.tally(EMPTY_COLUMNS)
    return fix_column(w, j, nearest_zero(column), 0)


cdef int fix_at_bound(Work w, int j, int side, Rule rule) except -1 nogil:
    w.tally(rule)
    return fix_column(w, j, w.lines[j].side[side], side_size(&w.lines[j], side))


cdef int fix_column(Work w, int j, double value, double size) except -1 nogil:
    """The step holds the value, the cost as its factor, and the column."""
    cdef Line *column = &w.lines[j]
    cdef Step *step = w.log.add(FIXED_COLUMN, j, 0)
    cdef Entry entry
    cdef int k
    step.value, step.factor = value, w.cost(j).value
    w.save_line(j, -1)
    if value != 0 or size != 0:
        w.offset += step.factor * value
        for k in range(column.start, column.start + column.count):
            entry = w.entries[k]
            shift_sides(&w.lines[entry.line], -entry.value * value, fabs(entry.value) * size)
    w.remove(j)
    return 0


cdef void undo_fixed_column(Trace p, Step *step) noexcept nogil:
    p.x[step.line] = p.side(step.value) + 0.0
    p.add_dual(step.line, p.weight * step.factor)
    p.add_saved_duals(step.line, -1)


cdef int log_row_for_column(Work w, Undo undo, int j, Entry entry) except -1 nogil:
    """A step from which `Trace.fit` finds column j: the rest of the row, its sides, j's bounds."""
    cdef Step *step = w.log.add(undo, j, entry.line)
    step.factor, step.value = entry.value, w.cost(j).leverage
    w.log.save_limits(&w.lines[entry.line], &w.lines[j])
    return w.save_line(entry.line, j)


cdef int remove_relieving_column(Work w, int j) except -1 nogil:
    """At no cost, the column can move until all its rows hold. They go with it."""
    cdef Line *column = &w.lines[j]
    cdef Entry entry
    while column.count:
        entry = w.entries[column.start]
        log_row_for_column(w, RELIEVED_ROW, j, entry)
        w.remove(entry.line)
        w.tally(REDUNDANT_ROWS)
    w.tally(DOMINATED_COLUMNS)
    return fix_column(w, j, nearest_zero(column), 0)


cdef void undo_relieved_row(Trace p, Step *step) noexcept nogil:
    cdef double size
    cdef double rest = p.saved_activity(&size)
    p.x[step.line] = p.fit(step, p.x[step.line], rest, size)


cdef bint leaves_room(Work w, int j) noexcept nogil:
    """Whether a slack is worth removing, and its row short enough to save once more."""
    cdef Line *column = &w.lines[j]
    cdef Entry entry = w.entries[column.start]
    cdef Line *row = &w.lines[entry.line]
    cdef double reach = fabs(entry.value) * (column.side[UPPER] - column.side[LOWER])
    if is_equality(row) and reach < NARROWEST_RANGE * (1 + fabs(row.side[LOWER])):
        return False
    return row.count <= w.save_budget


cdef int remove_slack(Work w, int j) except -1 nogil:
    """A column with one entry and no cost only widens its row."""
    cdef Entry entry = w.entries[w.lines[j].start]
    cdef Line *row = &w.lines[entry.line]
    log_row_for_column(w, SLACK_COLUMN, j, entry)
    w.save_budget -= row.count
    widen(row, &w.lines[j], -entry.value)
    w.remove(j)
    w.enqueue(entry.line)
    w.touch_crossing(entry.line)
    return 0


cdef void undo_slack(Trace p, Step *step) noexcept nogil:
    p.x[step.line] = p.nearest_zero(p.bounds)
    undo_relieved_row(p, step)
    p.add_dual(step.line, -step.factor * p.dual[step.other])


cdef void close_if_tight(Work w, int j) noexcept nogil:
    """A row is an equation if a column in it alone would otherwise lower the cost without end."""
    cdef Entry entry = w.entries[w.lines[j].start]
    cdef Line *row = &w.lines[entry.line]
    cdef int direction = faced_by(w.cost(j).value)
    cdef int side = through(direction, entry.value)
    if not (is_equality(row) or finite(w.lines[j].side[direction])):
        if fabs(row.side[side]) <= LARGE_BOUND:
            close_at(row, side)
            w.tally(TIGHT_ROWS)
            w.touch(entry.line)
