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
    substitute(w, j, position)
    w.remove(i)
    return count


cdef bint is_total(Work w, int j) noexcept nogil:
    """Whether a column has a cost and one equation, which can never take it out of its bounds."""
    cdef Line *column = &w.lines[j]
    if column.count != 1 or column.curved or w.cost(j).value == 0:
        return False
    cdef Entry pivot = w.entries[column.start]
    cdef Line *row = &w.lines[pivot.line]
    if row.border or not is_equality(row):
        return False
    if fabs(row.side[LOWER]) > LARGE_BOUND * fabs(pivot.value):
        return False
    if has_no_bounds(column):
        return True
    return column.side[LOWER] <= 0 and not finite(column.side[UPPER]) and only_adds(w, j, pivot)


cdef bint only_adds(Work w, int j, Entry pivot) noexcept nogil:
    """Whether the row makes column j a sum of terms that are never negative, and cannot cancel."""
    cdef Line *row = &w.lines[pivot.line]
    cdef Entry entry
    cdef int k, side
    if row.side[LOWER] * pivot.value < 0:
        return False
    for k in range(row.start, end_of(row)):
        entry = w.entries[k]
        side = through(UPPER, entry.value * pivot.value)
        if entry.line != j and outward(side) * w.lines[entry.line].side[side] > 0:
            return False
    return True
