# Substitution of a column through an equation: doubleton equations, and free or implied free
# columns. It is an elimination, which leaves the column as a slack, and then that slack's removal.

cdef const double PIVOT_THRESHOLD = 0.01  # of the largest entry in the pivot's row or column
cdef const double WORST_PIVOT = 1e-6  # of the largest in each of them
cdef const double CANCELLED = 1e-11  # an entry that falls to this share of itself is deleted
cdef const double COST_GROWTH = 1e6  # limits what a substitution adds to costs and offset

cdef enum:
    EXTRA_FILL = 4  # entries that a substitution may add beyond those it removes
    EXTRA_FILL_IF_FREE = 10  # the same for a column without bounds, which the solver likes least
    LONG_COLUMN = 40  # short columns are not joined into one longer than this


cdef int substitute_doubleton(Work w, int i) except -1 nogil:
    """Remove a column of a·x + b·y = side. Its bounds pass to the other, as a singleton row."""
    cdef int k, start = w.lines[i].start
    cdef Entry entry
    cdef int shorter = (
        w.lines[w.entries[start + 1].line].count < w.lines[w.entries[start].line].count
    )
    for k in range(2):
        entry = w.entries[start + (shorter ^ k)]
        if is_sound(w, entry.line, entry.twin, LOWER, largest_entry(w, entry.line)):
            if fill_is_low(w, entry.line, i):
                w.tally(DOUBLETON_EQUATIONS)
                substitute(w, entry.line, entry.twin)
                # At once, or a chain of doubletons would pile these rows up in one column.
                return remove_singleton_row(w, i)
    return 0


cdef int substitute_free_columns(Work w, int shortest, int longest) except -1 nogil:
    """Try each column whose length is in a range."""
    cdef int j
    for j in range(w.rows, w.line_count):
        if shortest <= w.lines[j].count <= longest:
            if not w.running(w.lines[j].count):
                break
            if is_implied_free(w, j) and substitute_free_column(w, j):
                drain(w)
    return 0


cdef inline bint is_implied_free(Work w, int j) noexcept nogil:
    return is_implied(w, j, UPPER) and is_implied(w, j, LOWER)


cdef bint is_implied(Work w, int j, int bound) noexcept nogil:
    """Whether a bound is absent, or follows from one row and the bounds of its other columns."""
    cdef Line *column = &w.lines[j]
    cdef Line *row
    cdef Activity *activity
    cdef Entry entry
    cdef int k, side
    cdef double rest, excess, size
    if not finite(column.side[bound]):
        return True
    cdef int own_unbounded = is_unbounded(column, 1 - bound)
    for k in range(column.start, column.start + column.count):
        entry = w.entries[k]
        activity, side = &w.activities[entry.line], through(bound, entry.value)
        if activity.unbounded[1 - side] != own_unbounded or not activity.current:
            continue
        row = &w.lines[entry.line]
        rest = activity.total[1 - side]
        if not own_unbounded:
            rest -= entry.value * column.side[1 - bound]
        # With the column on its bound, the row is at or past its side wherever the rest are.
        excess = outward(side) * (rest + entry.value * column.side[bound] - row.side[side])
        size = activity.size[1 - side] + side_size(row, side)
        if excess >= -slop(size) and ROUND_OFF * size <= PROOF_ABSOLUTE * fabs(entry.value):
            return True
    return False


cdef int sole_lock(Work w, int j, int direction) noexcept nogil:
    """The position of the only row that can stop a column's move in a direction, or −1."""
    cdef Line *column = &w.lines[j]
    cdef int k, found = -1
    for k in range(column.start, column.start + column.count):
        if finite(w.lines[w.entries[k].line].side[through(direction, w.entries[k].value)]):
            if found >= 0:
                return -1
            found = k
    return found


cdef int substitute_free_column(Work w, int j) except -1 nogil:
    """Substitute through the shortest sound equation. Return whether that was done."""
    cdef Line *column = &w.lines[j]
    cdef Line *row
    cdef int k, direction, best = -1, side = LOWER, shortest = INT_MAX
    cdef double largest = largest_entry(w, j)
    for k in range(column.start, column.start + column.count):
        row = &w.lines[w.entries[k].line]
        if row.count < shortest and is_equality(row) and is_sound(w, j, k, LOWER, largest):
            best, shortest = k, row.count
    # An inequality serves too, if it alone stops a move that the cost does not oppose.
    for direction in range(2):
        if best < 0 and outward(direction) * w.cost(j).value <= 0:
            k = sole_lock(w, j, direction)
            if k >= 0:
                side = through(direction, w.entries[k].value)
                best = k if is_sound(w, j, k, side, largest) else -1
    if best < 0:
        return False
    cdef int i = w.entries[best].line
    if not fill_is_low(w, j, i):
        return False
    w.tally(FREE_COLUMN_SINGLETONS if column.count == 1 else SUBSTITUTIONS)
    close_at(&w.lines[i], side)
    substitute(w, j, best)
    w.remove(i)
    return True


cdef double largest_entry(Work w, int index) noexcept nogil:
    cdef Line *line = &w.lines[index]
    cdef double largest = 0
    cdef int k
    if not w.search(line.count):
        return INFINITY
    for k in range(line.start, line.start + line.count):
        largest = max(largest, fabs(w.entries[k].value))
    return largest


cdef inline bint has_no_bounds(Line *column) noexcept nogil:
    return not (finite(column.side[LOWER]) or finite(column.side[UPPER]))


cdef bint is_sound(Work w, int j, int position, int side, double in_column) noexcept nogil:
    """Whether the entry at a position of column j is a pivot that keeps the accuracy."""
    cdef Entry pivot = w.entries[position]
    cdef Activity *activity = &w.activities[pivot.line]
    cdef double size = fabs(pivot.value), in_row = activity.largest
    cdef double rhs = fabs(w.lines[pivot.line].side[side])
    if w.search_budget < 0 or w.save_budget < 0:
        return False
    if not activity.current or rhs > LARGE_BOUND * size:
        return False
    if size < PIVOT_THRESHOLD * min(in_row, in_column):
        return False
    if size < WORST_PIVOT * max(in_row, in_column):
        return False
    # A penalty on a column that ends at 0 would be spread over terms that must cancel.
    return (
        fabs(w.cost(j).value) * max(in_row, rhs) <= COST_GROWTH * w.typical_cost * size
        or has_no_bounds(&w.lines[j])
    )


cdef bint fill_is_low(Work w, int j, int i) noexcept nogil:
    cdef Line *column = &w.lines[j]
    cdef Line *row = &w.lines[i]
    cdef int across, down, other, growth, length
    cdef Py_ssize_t allowed = row.count + column.count - 1
    allowed += EXTRA_FILL_IF_FREE if has_no_bounds(column) else EXTRA_FILL
    if column.count <= 2:
        return True
    for across in range(row.start, row.start + row.count):
        other, growth = w.entries[across].line, 0
        if other == j:
            continue
        for down in range(column.start, column.start + column.count):
            if w.entries[down].line != i:
                growth += w.find(w.entries[down].line, other) < 0
                if growth > allowed or w.search_budget < 0:
                    return False
        allowed -= growth
        length = w.lines[other].count
        if max(length, column.count) <= LONG_COLUMN < length + growth - 1:
            return False
    return True


cdef int substitute(Work w, int j, int position) except -1 nogil:
    eliminate(w, j, w.entries[position])
    return remove_slack(w, j)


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
        target.value /= -pivot.value
        w.delete_entry(k)
        w.log.save(target)
        add_equation(w, i, target.line, target.value, j)
    return 0


cdef void undo_elimination(Point p, Step *step) noexcept nogil:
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


cdef int add_equation(Work w, int i, int target, double multiple, int leave_out) except -1 nogil:
    """Add a multiple of equation i to the target row, in all columns but one."""
    cdef Line *row = &w.lines[i]
    cdef Entry entry
    cdef int k, position
    cdef double term, total
    shift_sides(
        &w.lines[target], multiple * row.side[LOWER], fabs(multiple) * side_size(row, LOWER)
    )
    for k in range(row.start, row.start + row.count):
        entry = w.entries[k]
        term = multiple * entry.value
        if entry.line == leave_out or term == 0:
            continue
        position = w.find(target, entry.line)
        if position < 0:
            w.insert_entry(target, entry.line, term)
            continue
        total = w.entries[position].value + term
        if fabs(total) <= CANCELLED * fabs(term):
            w.delete_entry(position)
        else:
            w.entries[position].value = w.entries[w.entries[position].twin].value = total
    w.touch_entries(target)
    return 0
