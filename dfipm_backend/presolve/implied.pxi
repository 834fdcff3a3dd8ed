# Rules that use bounds which one line implies for the variables in it: on x by a row, and on y by
# a column. Such bounds never enter the LP. They show that another row, or another column's dual
# constraint, is redundant, and as its source stays, that needs no undo of its own.

# An implied bound that is smaller than its terms by more than this is not accurate enough.
cdef const double MAX_CANCELLATION = 1e3

# Limits on the x of a column or the y of a row.
cdef struct Range:
    double given[2]
    double implied[2]
    int source[2]  # the line that implied each, or −1


@cython.final
cdef class Ranges:
    cdef Range[::1] of
    cdef Block block

    def __cinit__(self, Py_ssize_t lines):
        self.block = new_block()
        self.of = <Range[:lines]> <Range *> self.block.resize(lines, sizeof(Range))

    cdef inline void give(self, int index, int side, double value) noexcept nogil:
        cdef Range *limits = &self.of[index]
        limits.given[side] = limits.implied[side] = value
        limits.source[side] = -1


cdef bint propagate(Work w, Ranges ranges, int index, int side, double limit) noexcept nogil:
    """Draw bounds from Σ entry × variable along a line, limited on one side. True if any is new."""
    cdef Line *line = &w.lines[index]
    cdef Range *limits
    cdef int k, bound, first = line.start, last = line.start + line.count, unbounded = -1
    cdef double term, value, room = limit, size = fabs(limit)
    cdef bint moved = False
    for k in range(first, last):
        value = w.entries[k].value
        term = value * ranges.of[w.entries[k].line].given[through(1 - side, value)]
        if finite(term):
            room -= term
            size += fabs(term)
        elif unbounded < 0:
            unbounded = k
        else:
            return False
    if unbounded >= 0:
        first, last = unbounded, unbounded + 1
    for k in range(first, last):
        limits, value = &ranges.of[w.entries[k].line], w.entries[k].value
        bound = through(side, value)
        term = room / value + (limits.given[1 - bound] if unbounded < 0 else 0)
        if outward(bound) * (term - limits.implied[bound]) < 0:
            if size <= MAX_CANCELLATION * fabs(value) * (1 + fabs(term)):
                limits.implied[bound], limits.source[bound] = term, index
                moved = True
    return moved


cdef bint stays_within(Work w, Ranges ranges, int index, int side, double limit) noexcept nogil:
    """Whether the bounds that other lines imply keep Σ entry × variable inside a limit."""
    cdef Line *line = &w.lines[index]
    cdef Range *limits
    cdef int k, bound, source
    cdef double term, excess = -limit, size = fabs(limit)
    for k in range(line.start, line.start + line.count):
        limits, bound = &ranges.of[w.entries[k].line], through(side, w.entries[k].value)
        source = limits.source[bound]
        if source < 0 or source == index or w.lines[source].removed:
            term = w.entries[k].value * limits.given[bound]
        else:
            term = w.entries[k].value * limits.implied[bound]
        if not finite(term):
            return False
        excess += term
        size += fabs(term)
    return outward(side) * excess <= slop(size)


cdef int remove_implied_rows(Work w, Ranges ranges) except -1 nogil:
    cdef int i, j, side
    cdef Line *line
    cdef bint moved = False, candidates = False, redundant
    for i in range(w.rows):
        candidates |= w.lines[i].count > 0 and not is_equality(&w.lines[i])
    if not candidates:
        return 0
    for j in range(w.rows, w.line_count):
        line = &w.lines[j]
        for side in range(2 * (line.count > 0)):
            ranges.give(
                j, side, outward(side) * INFINITY if is_unbounded(line, side) else line.side[side]
            )
    for i in range(w.rows):
        line = &w.lines[i]
        for side in range(2):
            if line.count and finite(line.side[side]) and w.running(line.count):
                moved |= propagate(w, ranges, i, side, line.side[side])
    for i in range(w.rows if moved else 0):
        line = &w.lines[i]
        redundant = line.count > 0 and not is_equality(line) and w.running(line.count)
        for side in range(2):
            if redundant and finite(line.side[side]):
                redundant = stays_within(w, ranges, i, side, line.side[side])
        if redundant:
            w.tally(REDUNDANT_ROWS)
            w.remove(i)
    return 0


cdef int fix_dominated_columns(Work w, Ranges ranges) except -1 nogil:
    """Without an upper bound a column demands (Aᵀy)ⱼ ≤ cⱼ, and without a lower one, ≥."""
    cdef int i, j, side
    cdef Line *line
    cdef bint moved = False
    for i in range(w.rows):
        line = &w.lines[i]
        for side in range(2 * (line.count > 0)):
            ranges.give(i, side, outward(side) * INFINITY if finite(line.side[1 - side]) else 0)
    for j in range(w.rows, w.line_count):
        line = &w.lines[j]
        for side in range(2):
            if line.count and not finite(line.side[side]) and w.running(line.count):
                moved |= propagate(w, ranges, j, side, w.cost(j).value)
    if not moved:
        return 0
    for j in range(w.rows, w.line_count):
        line = &w.lines[j]
        for side in range(2):
            if line.count and not is_unbounded(line, side) and w.running(line.count):
                if stays_within(w, ranges, j, 1 - side, w.cost(j).value):
                    fix_at_bound(w, j, side, DOMINATED_COLUMNS)
    return 0
