# Parallel rows and parallel columns, found by a hash that ignores scale and the order of entries.

cdef const double MAX_MERGE_FACTOR = 1e4  # past this, one column would be lost in their sum

cdef enum:
    MAX_COMPARISONS = 8  # a line meets at most so many earlier ones with its hash

cdef struct Slot:
    int line
    unsigned int hash


@cython.final
cdef class Table:
    cdef Slot[::1] slots
    cdef double[::1] scattered  # by line; zero between comparisons
    cdef Block slot_block, scatter_block

    def __cinit__(self, Py_ssize_t members, Py_ssize_t lines):
        cdef Py_ssize_t count = table_size(members)
        self.slot_block, self.scatter_block = new_block(), new_block()
        self.slots = <Slot[:count]> <Slot *> self.slot_block.resize(count, sizeof(Slot))
        self.scattered = <double[:lines]> <double *> self.scatter_block.resize(
            lines, sizeof(double)
        )
        memset(&self.scattered[0], 0, lines * sizeof(double))


cdef inline Py_ssize_t table_size(Py_ssize_t members) noexcept nogil:
    cdef Py_ssize_t count = 2
    while count < 2 * members:
        count *= 2
    return count


cdef unsigned int hash_line(Work w, Line *line) noexcept nogil:
    cdef int k, lead = line.start
    cdef uint64_t bits = 0, total = 0
    cdef double ratio
    for k in range(line.start + 1, line.start + line.count):
        if w.entries[k].line < w.entries[lead].line:
            lead = k
    for k in range(line.start, line.start + line.count):
        ratio = w.entries[k].value / w.entries[lead].value  # equal ratios round alike
        memcpy(&bits, &ratio, sizeof(double))
        bits ^= bits >> 32
        # The multipliers are those of Steele, Lea and Flood's SplitMix generator.
        bits = (bits + w.entries[k].line * 0x9E3779B97F4A7C15ULL) * 0xBF58476D1CE4E5B9ULL
        total += (bits ^ (bits >> 31)) * 0x94D049BB133111EBULL
    return total >> 32


cdef double parallel_factor(Work w, Table table, Line *line, Line *kept) noexcept nogil:
    """The f with line = f × kept exactly, or 0 if there is none."""
    cdef int k
    if line.count != kept.count:
        return 0
    for k in range(kept.start, kept.start + kept.count):
        table.scattered[w.entries[k].line] = w.entries[k].value
    cdef double own = w.entries[line.start].value
    cdef double other = table.scattered[w.entries[line.start].line]
    cdef double factor = own / other
    for k in range(line.start, line.start + line.count):
        if not equal_products(w.entries[k].value, other, own, table.scattered[w.entries[k].line]):
            factor = 0
            break
    for k in range(kept.start, kept.start + kept.count):
        table.scattered[w.entries[k].line] = 0
    return factor if finite(factor) else 0


cdef int merge_parallel_lines(Work w, Table table, int first, int last) except -1 nogil:
    """Lines first to last − 1 are all the rows, or all the columns."""
    cdef Py_ssize_t at, mask = table_size(min(last - first, w.live_lines)) - 1
    cdef int index, kept, met
    cdef unsigned int code
    cdef double factor
    cdef Line *line
    for at in range(mask + 1):
        table.slots[at].line = -1
    for index in range(first, last):
        line = &w.lines[index]
        if line.count == 0:
            continue
        if not w.running(line.count):
            break
        code = hash_line(w, line)
        at, met = code & mask, 0
        while table.slots[at].line >= 0:
            if table.slots[at].hash == code:
                kept = table.slots[at].line
                factor = parallel_factor(w, table, line, &w.lines[kept])
                if factor != 0 and index < w.rows:
                    merge_rows(w, index, kept, factor)
                elif factor != 0:
                    merge_columns(w, index, kept, factor)
                met += 1
                if line.removed or w.lines[kept].removed or met == MAX_COMPARISONS or w.verdict:
                    break
            at = (at + 1) & mask
        if not line.removed:
            table.slots[at].line, table.slots[at].hash = index, code
    return 0


cdef int merge_rows(Work w, int i, int kept, double factor) except -1 nogil:
    """Row i is factor × the kept row. Its undo is that of a singleton row."""
    cdef Overlap found = overlap(&w.lines[i], &w.lines[kept], factor)
    cdef double sign = 1 if found == MISS_BELOW else -1
    if found == IN_DOUBT:
        return 0
    if found != MEET:
        return w.conclude(INFEASIBLE, i, sign, kept, -sign * factor)
    w.tally(PARALLEL_ROWS)
    return absorb_row(w, i, kept, factor)


cdef int merge_columns(Work w, int j, int kept, double factor) except -1 nogil:
    """Column j is factor × the kept one. If its cost is too, the kept one stands for their sum."""
    cdef double extra = w.cost(j).value - factor * w.cost(kept).value
    cdef double size = w.cost(j).size + fabs(factor) * w.cost(kept).size
    if fabs(extra) > slop(size):
        if not fix_dearer(w, j, kept, factor, extra, size):
            fix_dearer(w, kept, j, 1 / factor, -extra / factor, size / fabs(factor))
        return 0
    if max(fabs(factor), 1 / fabs(factor)) > MAX_MERGE_FACTOR:
        return 0
    cdef Step *step = w.log.add(PARALLEL_COLUMN, j, kept)
    step.factor, step.value = -factor, max(w.cost(j).leverage, w.cost(kept).leverage)
    copy_sides(step.bound, &w.lines[j])
    copy_sides(step.side, &w.lines[kept])
    widen(&w.lines[kept], &w.lines[j], factor)
    w.tally(PARALLEL_COLUMNS)
    w.remove(j)
    w.enqueue(kept)
    return 0


cdef void undo_parallel_column(Point p, Step *step) noexcept nogil:
    cdef double total = p.x[step.other]
    p.x[step.line] = p.fit(step, p.nearest_zero(step.bound), total, fabs(total))
    cdef double share = step.factor * p.x[step.line]
    p.x[step.other] = p.settle(total + share, fabs(total) + fabs(share), step.value, step.side)
    p.add_dual(step.line, -step.factor * p.clean_dual(step.other))


cdef int fix_dearer(
    Work w, int j, int other, double factor, double extra, double size
) except -1 nogil:
    """Fix column j, if the other can take over any amount of it for less. Return whether so."""
    cdef int side = faced_by(extra)
    if finite(w.lines[other].side[through(1 - side, factor)]):
        return False
    if may_rest_on(&w.lines[j], side, extra, size):
        fix_at_bound(w, j, side, DOMINATED_COLUMNS)
    elif proves(fabs(extra), size):
        w.conclude(IMPROVING_RAY, j, outward(side), other, -outward(side) * factor)
    return True
