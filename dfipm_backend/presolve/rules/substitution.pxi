# Substitution of a column through an equation: doubleton equations, and free or implied free
# columns. It is an elimination, which leaves the column as a slack, and then that slack's removal.

cdef const double PIVOT_THRESHOLD = 0.01  # of the largest entry in the pivot's row or column
cdef const double WORST_PIVOT = 1e-6  # of the largest in each of them
cdef const double COST_GROWTH = 1e6  # limits what a substitution adds to costs and offset

cdef enum:
    EXTRA_FILL = 4  # entries that a substitution may add beyond those it removes
    EXTRA_FILL_IF_FREE = 10  # the same for a column without bounds, which the solver likes least
    DENSE = 15  # entries in both the row and the column: the factor does such a pivot far faster
    LONGEST_TRADE = 4  # a longer free column would change many rows to save one


cdef int substitute_doubleton(Work w, int i) except -1 nogil:
    """Remove a column of a·x + b·y = side. Its bounds pass to the other, as a singleton row."""
    cdef int k, start = w.lines[i].start
    cdef Entry entry
    cdef int shorter = (
        w.lines[w.entries[start + 1].line].count < w.lines[w.entries[start].line].count
    )
    for k in range(2):
        entry = w.entries[start + (shorter ^ k)]
        if w.lines[entry.line].curved:
            continue
        if is_sound(w, entry.line, entry.twin, LOWER, largest_entry(w, entry.line)):
            if may_eliminate(w, entry.line, entry.twin, fill_allowed(w, entry.line, i)):
                w.tally(DOUBLETON_EQUATIONS)
                substitute(w, entry.line, entry.twin)
                # At once, or a chain of doubletons would pile these rows up in one column.
                return remove_singleton_row(w, i)
    return 0


cdef int substitute_free_columns(Work w) except -1 nogil:
    cdef int j, longest, turn
    for turn in range(2 * sweep(w, is_implied_free, w.rows, w.line_count)):
        longest = INT_MAX if turn else 2  # first those that cannot cause fill
        for j in range(w.rows, w.line_count):
            if w.marked[j] and 0 < w.lines[j].count <= longest and w.running(w.lines[j].count):
                w.marked[j] = False
                if is_implied_free(w, j):
                    if substitute_free_column(w, j) or trade_for_slack(w, j):
                        drain(w)
    return 0


cdef bint is_implied_free(Work w, int j) noexcept nogil:
    """The lower bound is the likelier to be given, and so to fail."""
    return not w.lines[j].curved and is_implied(w, j, LOWER) and is_implied(w, j, UPPER)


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
    if min(column.count, w.lines[i].count) > DENSE or (column.count > 1 and holds_curved(w, i)):
        return False
    if not may_eliminate(w, j, best, fill_allowed(w, j, i)):
        return False
    w.tally(FREE_COLUMN_SINGLETONS if column.count == 1 else SUBSTITUTIONS)
    close_at(&w.lines[i], side)
    substitute(w, j, best)
    w.remove(i)
    return True


cdef bint holds_curved(Work w, int i) noexcept nogil:
    """Such a row defines a residual, as in least squares. Eliminating by those rows would put a
    few residuals in the place of the unknowns, and spoil the conditioning."""
    cdef Line *column
    cdef int k
    for k in range(w.lines[i].start, end_of(&w.lines[i])):
        column = &w.lines[w.entries[k].line]
        if column.curved and not column.border:
            return True
    return False


cdef double largest_entry(Work w, int index) noexcept nogil:
    cdef Line *line = &w.lines[index]
    cdef double largest = 0
    cdef int k
    if not w.search(line.count):
        return INFINITY
    for k in range(line.start, line.start + line.count):
        largest = max(largest, fabs(w.entries[k].value))
    return largest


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


cdef inline Py_ssize_t fill_allowed(Work w, int j, int i) noexcept nogil:
    cdef Py_ssize_t removed = <Py_ssize_t> w.lines[i].count + w.lines[j].count - 1
    return removed + (EXTRA_FILL_IF_FREE if has_no_bounds(&w.lines[j]) else EXTRA_FILL)


cdef int substitute(Work w, int j, int position) except -1 nogil:
    eliminate(w, j, w.entries[position])
    return remove_slack(w, j)


cdef int trade_for_slack(Work w, int j) except -1 nogil:
    """Let a free column stand for the slack of one of its inequalities, and drop that row.

    So t ≥ d and t ≥ −d, which is how modelling tools write |d|, become one row. The column keeps
    its cost and other entries. The step holds the row, and the side that it is measured from.
    """
    cdef Line *column = &w.lines[j]
    cdef Line *row
    cdef int k, side, best = -1, shortest = INT_MAX
    if not has_no_bounds(column) or column.count > LONGEST_TRADE:
        return False
    cdef double largest = largest_entry(w, j)
    for k in range(column.start, column.start + column.count):
        row = &w.lines[w.entries[k].line]
        if row.count < shortest and not is_equality(row):
            if is_sound(w, j, k, nearer_side(row), largest):
                best, shortest = k, row.count
    if best < 0 or not may_eliminate(w, j, best, shortest - 1):
        return False
    cdef Entry target, pivot = w.entries[best]
    row = &w.lines[pivot.line]
    cdef Line slack = row[0]
    side = nearer_side(row)
    close_at(row, side)
    log_row_for_column(w, TRADED_COLUMN, j, pivot)
    shift_side(&slack, 1 - side, -row.side[side], side_size(row, side))
    slack.side[side] = slack.size[side] = 0
    tighten(column, &slack, pivot.value)

    cdef Cost cost = w.cost(j)[0]
    subtract_from_cost(w, pivot.line, cost.value / pivot.value, cost.size / fabs(pivot.value))
    w.cost(j)[0] = cost
    for k in range(column.count):
        target = w.entries[column.start + k]
        if target.line != pivot.line:
            add_equation(w, pivot, j, target)
    w.remove(pivot.line)
    w.tally(FREE_COLUMNS_AS_SLACKS)
    return True


cdef inline int nearer_side(Line *row) noexcept nogil:
    return fabs(row.side[UPPER]) < fabs(row.side[LOWER])


cdef void undo_traded_column(Trace p, Step *step) noexcept nogil:
    cdef double size, side = p.side(p.sides[LOWER]), slack = p.x[step.line]
    cdef double value = slack + (side - p.saved_activity(&size)) / step.factor
    size = fabs(slack) + (size + fabs(side)) / fabs(step.factor)
    p.x[step.line] = p.settle(value, size, step.value, p.bounds)
    p.add_dual(step.other, p.clean_dual(step.line) / step.factor)
    p.dual[step.line] = 0
