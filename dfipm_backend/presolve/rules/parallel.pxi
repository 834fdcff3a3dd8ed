# Parallel rows and parallel columns, found by a hash that ignores scale and the order of entries.

cdef const double MAX_MERGE_FACTOR = 1e4  # past this, one column would be lost in their sum

cdef enum:
    MAX_COMPARISONS = 8  # a line meets at most so many earlier ones with its hash
    SIEVE_BITS = 16  # for each line

cdef struct Slot:
    int line
    unsigned int hash


cdef inline Py_ssize_t power_above(Py_ssize_t least) noexcept nogil:
    cdef Py_ssize_t count = 2
    while count < least:
        count *= 2
    return count


cdef bint hash_line(Work w, int index) noexcept nogil:
    cdef Line *line = &w.lines[index]
    cdef int k, lead = line.start
    cdef uint64_t bits = 0, total = 0
    cdef double ratio
    if line.curved or line.border:
        return False
    for k in range(line.start + 1, line.start + line.count):
        if w.entries[k].line < w.entries[lead].line:
            lead = k
    for k in range(line.start, line.start + line.count):
        ratio = w.entries[k].value / w.entries[lead].value  # equal ratios round alike
        memcpy(&bits, &ratio, sizeof(double))
        total += mixed(bits + w.entries[k].line * GOLDEN_STEP)
    w.codes[index] = total >> 32
    return line.count > 0


cdef Py_ssize_t sift(Work w, int first, int last) noexcept nogil:
    """Unmark most lines whose hash is their own, and count the rest.

    Two bits for each hash, "seen" and "seen again", stay in a cache that a table would not.
    """
    cdef uint64_t *sieve = <uint64_t *> w.notes  # which no other pass is using
    cdef Py_ssize_t index, count = 0
    cdef Py_ssize_t words = power_above((last - first) * <size_t> SIEVE_BITS // 64)
    cdef uint64_t *word
    cdef uint64_t seen
    memset(sieve, 0, words * sizeof(uint64_t))
    for index in range(first, last):
        if w.marked[index]:
            word, seen = &sieve[w.codes[index] >> 5 & words - 1], 1ULL << 2 * (w.codes[index] & 31)
            word[0] |= seen | (word[0] & seen) << 1
    for index in range(first, last):
        if w.marked[index]:
            word = &sieve[w.codes[index] >> 5 & words - 1]
            w.marked[index] = word[0] >> 2 * (w.codes[index] & 31) + 1 & 1
            count += w.marked[index]
    return count


cdef double parallel_factor(Work w, Line *line, Line *kept) noexcept nogil:
    """The f with line = f × kept exactly, or 0 if there is none."""
    cdef int k, position
    cdef double own = w.entries[line.start].value, other = 0
    if line.count != kept.count:
        return 0
    for k in range(line.start, end_of(line)):
        w.meetings[w.entries[k].line].position = -1
    for k in range(kept.start, end_of(kept)):
        w.meetings[w.entries[k].line].position = k
    for k in range(line.start, end_of(line)):
        if (position := w.meetings[w.entries[k].line].position) < 0:
            return 0
        if k == line.start:
            other = w.entries[position].value
        if not equal_products(w.entries[k].value, other, own, w.entries[position].value):
            return 0
    return own / other if finite(own / other) else 0


cdef int merge_parallel_lines(Work w, int first, int last) except -1 nogil:
    """Lines first to last − 1 are all the rows, or all the columns."""
    if not sweep(w, hash_line, first, last):
        return 0
    cdef Py_ssize_t at, mask = power_above(2 * sift(w, first, last)) - 1
    cdef Slot *slots = <Slot *> w.notes
    cdef int index, kept, met
    cdef unsigned int code
    cdef double factor
    cdef Line *line
    for at in range(mask + 1):
        slots[at].line = -1
    for index in range(first, last):
        line = &w.lines[index]
        if not (w.marked[index] and w.running(line.count)):
            continue
        code = w.codes[index]
        at, met = mixed(code) & mask, 0
        while slots[at].line >= 0:
            if slots[at].hash == code:
                kept = slots[at].line
                factor = parallel_factor(w, line, &w.lines[kept])
                if factor != 0 and index < w.rows:
                    merge_rows(w, index, kept, factor)
                elif factor != 0:
                    merge_columns(w, index, kept, factor)
                met += 1
                if line.removed or w.lines[kept].removed or met == MAX_COMPARISONS or w.verdict:
                    break
            at = (at + 1) & mask
        if not line.removed:
            slots[at] = Slot(index, code)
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
    w.log.save_limits(&w.lines[kept], &w.lines[j])
    widen(&w.lines[kept], &w.lines[j], factor)
    w.tally(PARALLEL_COLUMNS)
    w.remove(j)
    w.enqueue(kept)
    return 0


cdef void undo_parallel_column(Trace p, Step *step) noexcept nogil:
    cdef double total = p.x[step.other]
    p.x[step.line] = p.fit(step, p.nearest_zero(p.bounds), total, fabs(total))
    cdef double share = step.factor * p.x[step.line]
    p.x[step.other] = p.settle(total + share, fabs(total) + fabs(share), step.value, p.sides)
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
