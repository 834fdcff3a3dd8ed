# Rules that read one row: empty, singleton, redundant and forcing rows.

# A forcing row must pin each column to this many times its round-off.
cdef const double FORCING_CLEARANCE = 1e6


cdef bint row_needs_visit(Work w, int i) noexcept nogil:
    """False if each finite side lies well inside the row's range, so that no rule applies."""
    cdef Line *row = &w.lines[i]
    cdef Activity *activity = &w.activities[i]
    cdef int side, end
    if row.border:
        return False  # So its activity is never current, and it is never a pivot.
    if row.count <= 1 + is_equality(row) or has_no_bounds(row):
        return True
    measure_activity(w, i)
    for side in range(2):
        for end in range(2):
            if finite(row.side[side]) and activity.unbounded[end] == 0:
                if outward(end) * (activity.total[end] - row.side[side]) <= MAX_SLOP:
                    return True
    return False


cdef int visit_row(Work w, int i) except -1 nogil:
    cdef Line *row = &w.lines[i]
    cdef Activity *activity = &w.activities[i]
    cdef int side
    cdef double excess, size
    if row.border:
        return 0
    if row.count == 0:
        return remove_empty_row(w, i)
    if row.count == 1:
        return remove_singleton_row(w, i)

    measure_activity(w, i)
    for side in range(2):
        if finite(row.side[side]) and activity.unbounded[1 - side] == 0:
            # By how much the row passes this side where it is furthest from it.
            excess = outward(side) * (activity.total[1 - side] - row.side[side])
            size = activity.size[1 - side] + side_size(row, side)
            if proves(excess, size):
                return w.conclude(INFEASIBLE, i, -outward(side))
            if fabs(excess) <= slop(size) and can_force(w, i, slop(size)):
                return remove_forcing_row(w, i, side)
    if is_equality(row):
        return substitute_doubleton(w, i) if row.count == 2 else 0

    for side in range(2):
        if finite(row.side[side]) and activity.unbounded[side] == 0:
            excess = outward(side) * (activity.total[side] - row.side[side])
            if excess <= slop(activity.size[side] + side_size(row, side)):
                row.side[side] = outward(side) * INFINITY
                w.touch_crossing(i)
    if not (finite(row.side[LOWER]) or finite(row.side[UPPER])):
        w.tally(REDUNDANT_ROWS)
        w.remove(i)
    return 0


cdef inline bint is_unbounded(Line *column, int side) noexcept nogil:
    """Whether a bound is left out of activities. Tightening never makes this true."""
    return outward(side) * column.side[side] > LARGE_BOUND


cdef void measure_activity(Work w, int i) noexcept nogil:
    cdef Line *row = &w.lines[i]
    cdef Activity *activity = &w.activities[i]
    cdef Line *column
    cdef int k, side, bound
    cdef double value, largest = 0
    cdef double total[2]
    cdef double size[2]
    cdef int unbounded[2]
    for side in range(2):
        total[side], size[side], unbounded[side] = 0, 0, 0
    for k in range(row.start, row.start + row.count):
        column, value = &w.lines[w.entries[k].line], w.entries[k].value
        largest = max(largest, fabs(value))
        for bound in range(2):
            side = through(bound, value)
            if is_unbounded(column, bound):
                unbounded[side] += 1
            else:
                total[side] += value * column.side[bound]
                size[side] += fabs(value) * side_size(column, bound)
    for side in range(2):
        activity.total[side], activity.size[side] = total[side], size[side]
        activity.unbounded[side] = unbounded[side]
    activity.largest, activity.current = largest, True


cdef int remove_empty_row(Work w, int i) except -1 nogil:
    cdef Line *row = &w.lines[i]
    cdef int side
    for side in range(2):
        if proves(-outward(side) * row.side[side], side_size(row, side)):
            return w.conclude(INFEASIBLE, i, -outward(side))
    w.tally(EMPTY_ROWS)
    w.remove(i)
    return 0


cdef enum Overlap:
    MEET
    IN_DOUBT  # they miss by too little to prove anything, or the row's side is too inexact
    MISS_BELOW  # the row's lower side is out of reach
    MISS_ABOVE


cdef Overlap overlap(Line *row, Line *line, double factor) noexcept nogil:
    """Compare the sides of a row, which is factor × another line, with that line's."""
    cdef int side, opposite
    cdef double gap, size, error
    for side in range(2):
        opposite = 1 - through(side, factor)
        if finite(row.side[side]):
            gap = outward(side) * (factor * line.side[opposite] - row.side[side])
            size = side_size(row, side) + fabs(factor) * side_size(line, opposite)
            if proves(gap, size):
                return MISS_BELOW if side == LOWER else MISS_ABOVE
            if gap > slop(size) or -outward(side) * row.side[side] >= LARGEST_SIDE * fabs(factor):
                return IN_DOUBT
            error = LAST_DIGITS * row.size[side]
            if error > PROOF_ABSOLUTE * (fabs(factor) + fabs(row.side[side])):
                return IN_DOUBT
    return MEET


cdef int tighten(Line *line, Line *row, double factor) noexcept nogil:
    """Give a line the sides of a row that is factor × it. Return a bit for each that moved."""
    cdef int side, source, moved = 0
    cdef double value
    for side in range(2):
        source = through(side, factor)
        value = row.side[source] / factor + 0.0  # never −0
        if outward(side) * value < outward(side) * line.side[side]:
            line.side[side] = clip(value, line.side[LOWER], line.side[UPPER])
            line.size[side] = row.size[source] / fabs(factor)
            moved |= 1 << side
    close_if_narrow(line)
    return moved


cdef int absorb_row(Work w, int i, int target, double factor) except -1 nogil:
    """Remove row i, which is factor × the target line. The step's flags are the sides it gave."""
    cdef Step *step
    cdef int moved = tighten(&w.lines[target], &w.lines[i], factor)
    if moved:
        step = w.log.add(ABSORBED_ROW, i, target)
        step.factor, step.flags = factor, moved
        w.lines[target].tightened = True
        if is_equality(&w.lines[target]):
            w.enqueue(target)
        w.touch(target)
    w.remove(i)
    return 0


cdef void undo_absorbed_row(Trace p, Step *step) noexcept nogil:
    """A dual that presses on a side which the row gave belongs to the row."""
    cdef double dual = p.clean_dual(step.other)
    if dual != 0 and step.flags & (1 << faced_by(dual)):
        p.add_dual(step.line, dual / step.factor)
        p.dual[step.other] = 0


cdef int remove_singleton_row(Work w, int i) except -1 nogil:
    cdef Entry entry = w.entries[w.lines[i].start]
    cdef Overlap found = overlap(&w.lines[i], &w.lines[entry.line], entry.value)
    if found == IN_DOUBT or w.lines[i].border or w.lines[entry.line].border:
        return 0
    if found != MEET:
        return w.conclude(INFEASIBLE, i, 1 if found == MISS_BELOW else -1)
    w.tally(SINGLETON_ROWS)
    return absorb_row(w, i, entry.line, entry.value)


cdef bint can_force(Work w, int i, double error) noexcept nogil:
    """False if some term is so small that the row's round-off would leave it room to move."""
    cdef Line *row = &w.lines[i]
    cdef Line *column
    cdef int k
    cdef double reach
    for k in range(row.start, row.start + row.count):
        column = &w.lines[w.entries[k].line]
        reach = min(column.side[UPPER] - column.side[LOWER], 1.0)
        if column.border or 0 < fabs(w.entries[k].value) * reach < FORCING_CLEARANCE * error:
            return False
    return True


cdef int remove_forcing_row(Work w, int i, int side) except -1 nogil:
    """The row meets this side only with every column on a bound. The step's flags are the side."""
    cdef Py_ssize_t k, first = w.log.saved_count, count = w.lines[i].count
    cdef Term entry
    w.log.add(FORCING_ROW, i, 0).flags = side
    w.save_line(i, -1)
    w.remove(i)
    w.tally(FORCING_ROWS)
    for k in range(first, first + count):
        entry = w.log.saved[k]
        fix_at_bound(w, entry.line, through(1 - side, entry.value), FIXED_COLUMNS)
    return 0


cdef void undo_forcing_row(Trace p, Step *step) noexcept nogil:
    """Take the least dual that gives each column's z the sign of its bound."""
    cdef Py_ssize_t k
    cdef double sign = -outward(step.flags), least = 0
    for k in range(p.first, p.last):
        least = max(least, sign * p.clean_dual(p.saved[k].line) / p.saved[k].value)
    if least > 0:
        p.add_dual(step.line, sign * least)
        for k in range(p.first, p.last):
            p.add_dual(p.saved[k].line, -p.saved[k].value * sign * least)
