# Clearing a column by adding multiples of one equation to its other rows.

# An entry that falls to this share of itself is mostly round-off, so it must vanish exactly.
cdef const double CANCELLED = 1e-9

cdef enum:
    LONG_COLUMN = 40  # short columns are not joined into one longer than this
    READ_WHOLE = 6  # a row up to this many times as long as the pivot's is read, not searched


cdef void find_meetings(Work w, int i, int target) noexcept nogil:
    """For each column of row i, note where it keeps its entry in the target row, or −1."""
    cdef Line *row = &w.lines[i]
    cdef Line *other = &w.lines[target]
    cdef int k, position
    cdef bint whole = other.count // READ_WHOLE <= row.count
    for k in range(row.start, row.start + row.count):
        position = -1 if whole else w.find(target, w.entries[k].line)
        if position >= 0 and w.entries[position].line != target:
            position = w.entries[position].twin
        w.meetings[w.entries[k].line].position = position
    if whole:
        w.search(other.count)
        for k in range(other.start, other.start + other.count):
            w.meetings[w.entries[k].line].position = w.entries[k].twin
    w.search(row.count)


cdef bint may_eliminate(Work w, int j, int position, Py_ssize_t fill) noexcept nogil:
    """Whether a pivot in column j adds at most `fill` entries, and leaves none in doubt."""
    cdef Line *column = &w.lines[j]
    cdef Entry target, entry, pivot = w.entries[position]
    cdef Line *row = &w.lines[pivot.line]
    cdef Meeting *meeting
    cdef int across, down, length
    cdef double value
    for across in range(row.start, row.start + row.count):
        w.meetings[w.entries[across].line].growth = 0
    for down in range(column.start, column.start + column.count):
        target = w.entries[down]
        if down == position:
            continue
        if w.lines[target.line].border:
            return False
        find_meetings(w, pivot.line, target.line)
        for across in range(row.start, row.start + row.count):
            entry = w.entries[across]
            meeting = &w.meetings[entry.line]
            if meeting.position < 0:
                fill -= 1
                meeting.growth += 1
                if meeting.growth > 1:
                    length = w.lines[entry.line].count
                    if max(length, column.count) <= LONG_COLUMN < length + meeting.growth - 1:
                        return False
                continue
            value = w.entries[meeting.position].value
            if cancels(value, -target.value / pivot.value * entry.value):
                if not equal_products(value, pivot.value, target.value, entry.value):
                    return False
        if fill < 0 or w.search_budget < 0:
            return False
    return True


cdef inline bint cancels(double value, double term) noexcept nogil:
    return fabs(value + term) <= CANCELLED * fabs(term)


cdef int eliminate(Work w, int j, Entry pivot) except -1 nogil:
    """Clear a column's cost and other entries by adding multiples of the pivot's equation.

    The step holds the multiple that was taken from the cost, and those added to each row.
    """
    cdef Line *column = &w.lines[j]
    cdef Entry target
    cdef int k, i = pivot.line
    cdef Step *step = w.log.add(ELIMINATION, i, 0)
    step.value = w.cost(j).value / pivot.value
    if step.value != 0:
        subtract_from_cost(w, i, step.value, w.cost(j).size / fabs(pivot.value))
    while column.count > 1:
        k = column.start + column.count - 1
        k -= w.entries[k].line == i
        target = w.entries[k]
        w.delete_entry(k)
        add_equation(w, pivot, j, target)
        target.value /= -pivot.value
        w.log.save(target)
    return 0


cdef void undo_elimination(Trace p, Step *step) noexcept nogil:
    p.add_dual(step.line, p.weight * step.value)
    p.add_saved_duals(step.line, 1)


cdef void subtract_from_cost(Work w, int i, double multiple, double size) noexcept nogil:
    cdef Line *row = &w.lines[i]
    cdef Cost *cost
    cdef int k
    w.offset += multiple * row.side[LOWER]
    for k in range(row.start, row.start + row.count):
        cost = w.cost(w.entries[k].line)
        cost.size = max(<double> cost.size, size * fabs(w.entries[k].value))
        cost.value -= multiple * w.entries[k].value
        if fabs(cost.value) < slop(cost.size):
            cost.value = 0


cdef int add_equation(Work w, Entry pivot, int j, Entry target) except -1 nogil:
    """Add to the target's row the multiple of the pivot's that clears column j, in all but j."""
    cdef Line *row = &w.lines[pivot.line]
    cdef Entry entry
    cdef int k, position
    cdef double term, multiple = -target.value / pivot.value
    shift_sides(
        &w.lines[target.line], multiple * row.side[LOWER], fabs(multiple) * side_size(row, LOWER)
    )
    find_meetings(w, pivot.line, target.line)
    for k in range(row.start, row.start + row.count):
        entry = w.entries[k]
        term, position = multiple * entry.value, w.meetings[entry.line].position
        if entry.line == j or term == 0:
            continue
        if position < 0:
            w.insert_entry(target.line, entry.line, term)
        elif cancels(w.entries[position].value, term):
            w.delete_entry(position)
        else:
            w.entries[position].value += term
            w.entries[w.entries[position].twin].value = w.entries[position].value
    w.touch_entries(target.line)
    return 0
