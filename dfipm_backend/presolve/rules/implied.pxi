# Rules that use bounds which one line implies for the variables in it: on x by a row, and on y by
# a column. Such bounds never enter the LP. They show that another row, or another column's dual
# constraint, is redundant, and as its source stays, that needs no undo of its own.

# An implied bound that is smaller than its terms by more than this is not accurate enough.
cdef const double MAX_CANCELLATION = 1e3

cdef enum:
    NO_TERM = -1
    MANY_TERMS = -2


cdef bint note_given_range(Work w, int index) noexcept nogil:
    cdef Line *line = &w.lines[index]
    cdef Range *limits = &w.notes[index].range
    cdef int side
    for side in range(2):
        limits.given[side] = outward(side) * INFINITY
        if index < w.rows and not finite(line.side[1 - side]):
            limits.given[side] = 0
        elif index >= w.rows and not is_unbounded(line, side):
            limits.given[side] = line.side[side]
    return True


cdef inline double limit_of(Work w, int index, int side) noexcept nogil:
    """On Σ entry × variable. With no upper bound a column demands (Aᵀy)ⱼ ≤ cⱼ; with no lower, ≥."""
    if index < w.rows:
        return outward(side) * INFINITY if w.lines[index].border else w.lines[index].side[side]
    if w.lines[index].curved or finite(w.lines[index].side[side]):
        return outward(side) * INFINITY
    return w.cost(index).value


cdef bint note_room(Work w, int index) noexcept nogil:
    """What each limit leaves when every term is furthest from it. True if that bounds any."""
    cdef Line *line = &w.lines[index]
    cdef Room *room = w.notes[index].room
    cdef int k, side, unbounded
    cdef double term, value, left, size
    for side in range(2):
        left = limit_of(w, index, side)
        size, unbounded = fabs(left), NO_TERM if finite(left) else MANY_TERMS
        for k in range(line.start, end_of(line)):
            if unbounded == MANY_TERMS:
                break
            value = w.entries[k].value
            term = value * w.notes[w.entries[k].line].range.given[through(1 - side, value)]
            if finite(term):
                left -= term
                size += fabs(term)
            else:
                unbounded = w.entries[k].line if unbounded == NO_TERM else MANY_TERMS
        room[side] = Room(left, size, unbounded)
    return room[LOWER].unbounded != MANY_TERMS or room[UPPER].unbounded != MANY_TERMS


cdef bint note_implied_range(Work w, int index) noexcept nogil:
    """True if a crossing line bounds this one's variable better than it is given."""
    cdef Line *line = &w.lines[index]
    cdef Range *limits = &w.notes[index].range
    cdef Room *room
    cdef Entry entry
    cdef int k, side, bound
    cdef double value
    for bound in range(2):
        limits.implied[bound], limits.source[bound] = limits.given[bound], -1
    for k in range(line.start, end_of(line)):
        entry = w.entries[k]
        for side in range(2 * w.marked[entry.line]):
            room, bound = &w.notes[entry.line].room[side], through(side, entry.value)
            if room.unbounded != NO_TERM and room.unbounded != index:
                continue
            value = room.left / entry.value
            value += limits.given[1 - bound] if room.unbounded == NO_TERM else 0
            if outward(bound) * (value - limits.implied[bound]) < 0:
                if room.size <= MAX_CANCELLATION * fabs(entry.value) * (1 + fabs(value)):
                    limits.implied[bound], limits.source[bound] = value, entry.line
    return limits.source[LOWER] >= 0 or limits.source[UPPER] >= 0


cdef bint propagate(Work w, int first, int last, int first_variable, int end) noexcept nogil:
    """Draw bounds from the lines first to last − 1. True if any is new."""
    return (
        sweep(w, note_given_range, first_variable, end)
        and sweep(w, note_room, first, last)
        and sweep(w, note_implied_range, first_variable, end)
    )


cdef bint stays_within(Work w, int index, int side, double limit) noexcept nogil:
    """Whether the bounds that other lines imply keep Σ entry × variable inside a limit."""
    cdef Line *line = &w.lines[index]
    cdef Range *limits
    cdef int k, bound, source
    cdef double term, excess = -limit, size = fabs(limit)
    for k in range(line.start, end_of(line)):
        limits, bound = &w.notes[w.entries[k].line].range, through(side, w.entries[k].value)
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


cdef bint is_inequality(Work w, int i) noexcept nogil:
    return w.lines[i].count > 0 and not (is_equality(&w.lines[i]) or w.lines[i].border)


cdef bint is_implied_row(Work w, int i) noexcept nogil:
    cdef int side
    cdef bint implied = is_inequality(w, i)
    for side in range(2):
        if implied and finite(w.lines[i].side[side]):
            implied = stays_within(w, i, side, w.lines[i].side[side])
    return implied


cdef int remove_implied_rows(Work w) except -1 nogil:
    cdef int i
    if sweep(w, is_inequality, 0, w.rows) and propagate(w, 0, w.rows, w.rows, w.line_count):
        for i in range(w.rows * sweep(w, is_implied_row, 0, w.rows)):
            # Asked again, since the source of a bound may have gone.
            if w.marked[i] and w.running(w.lines[i].count) and is_implied_row(w, i):
                w.tally(REDUNDANT_ROWS)
                w.remove(i)
    return 0


cdef inline bint is_driven_to(Work w, int j, int side) noexcept nogil:
    if w.lines[j].count == 0 or w.lines[j].curved or is_unbounded(&w.lines[j], side):
        return False
    return stays_within(w, j, 1 - side, w.cost(j).value)


cdef bint is_dominated(Work w, int j) noexcept nogil:
    return is_driven_to(w, j, LOWER) or is_driven_to(w, j, UPPER)


cdef int fix_dominated_columns(Work w) except -1 nogil:
    cdef int j, side
    if propagate(w, w.rows, w.line_count, 0, w.rows):
        if sweep(w, is_dominated, w.rows, w.line_count):
            for j in range(w.rows, w.line_count):
                for side in range(2 * w.marked[j]):
                    if w.running(w.lines[j].count) and is_driven_to(w, j, side):
                        fix_at_bound(w, j, side, DOMINATED_COLUMNS)
    return 0
