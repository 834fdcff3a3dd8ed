# Models often define their objective in rows: total = Σ subtotals, and each of those = Σ price × x.
# Such a row only hands a cost on, so its entries may have any size. It goes first, since it is
# long, and hides the true costs from the other rules. The undo is that of a substitution.


cdef int remove_totals(Work w) except -1 nogil:
    cdef int j, depth = 0
    cdef unsigned int *stack = w.codes  # A column joins it once, when it has one entry left.
    if not sweep(w, is_total, w.rows, w.line_count):
        return 0
    for j in range(w.rows, w.line_count):
        stack[depth] = j
        depth += w.marked[j]
    while depth and w.running(0):
        depth -= 1
        if is_total(w, stack[depth]):
            depth += remove_total(w, stack[depth], stack + depth)
    return 0


cdef int remove_total(Work w, int j, unsigned int *freed) except -1 nogil:
    """Lists the columns that it leaves with one entry, and returns their number."""
    cdef int k, count = 0, position = w.lines[j].start, i = w.entries[position].line
    for k in range(w.lines[i].start, end_of(&w.lines[i])):
        freed[count] = w.entries[k].line
        count += w.lines[w.entries[k].line].count == 2
    w.tally(TOTALS)
    close_at(&w.lines[i], pressed_side(w, j))
    substitute(w, j, position)
    w.remove(i)
    return count


cdef bint is_total(Work w, int j) noexcept nogil:
    """Whether a column has a cost and one row, which can never take it out of its bounds."""
    cdef Line *column = &w.lines[j]
    if column.count != 1 or column.curved or w.cost(j).value == 0:
        return False
    cdef Entry pivot = w.entries[column.start]
    cdef Line *row = &w.lines[pivot.line]
    cdef double side = row.side[pressed_side(w, j)]
    if row.border or not fabs(side) <= LARGE_BOUND * fabs(pivot.value):
        return False
    if has_no_bounds(column):
        return True
    if column.side[LOWER] > 0 or finite(column.side[UPPER]) or side * pivot.value < 0:
        return False
    return only_adds(w, j, pivot)


cdef inline int pressed_side(Work w, int j) noexcept nogil:
    """Of its only row, by a column's cost."""
    return through(faced_by(w.cost(j).value), w.entries[w.lines[j].start].value)


cdef bint only_adds(Work w, int j, Entry pivot) noexcept nogil:
    """Whether the row adds to column j only terms that are never negative, and cannot cancel."""
    cdef Line *row = &w.lines[pivot.line]
    cdef Entry entry
    cdef int k, side
    for k in range(row.start, end_of(row)):
        entry = w.entries[k]
        side = through(UPPER, entry.value * pivot.value)
        if entry.line != j and outward(side) * w.lines[entry.line].side[side] > 0:
            return False
    return True
