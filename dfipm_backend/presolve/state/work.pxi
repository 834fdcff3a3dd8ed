# The LP while it is being reduced: every entry is kept in its row and in its column, so that it
# can be deleted in constant time. A change puts its lines on a work list.

cdef enum:
    # A line is visited again once a share 1 / REVISIT of it has changed, which keeps the time
    # linear on long lines. The rest wait for `catch_up`.
    REVISIT = 16
    POLL_EFFORT = 100000  # entries read between two looks at the clock
    LINE_EFFORT = 8  # what a visit costs, in entries

cdef enum Verdict:
    UNDECIDED
    INFEASIBLE
    IMPROVING_RAY
    OUT_OF_TIME


@cython.final
cdef class Work:
    cdef int rows, line_count
    cdef Line[::1] lines
    cdef Entry[::1] entries
    cdef Cost[::1] costs  # by column: see `cost`
    cdef Activity[::1] activities
    cdef int *queue
    # By line, for the pass that is running.
    cdef char *marked
    cdef Meeting *meetings
    cdef Note *notes
    cdef unsigned int *codes
    cdef Reduced reduced
    cdef Py_ssize_t entries_used, queue_head, queue_length
    cdef Py_ssize_t nonzeros, live_lines
    cdef Py_ssize_t effort, next_poll
    cdef Py_ssize_t search_budget, save_budget  # entries that may still be searched, and saved
    cdef double offset, typical_cost
    cdef int untidy  # the input has stored zeros, or columns out of order
    cdef Verdict verdict
    cdef int witness[2]  # a verdict's certificate: at most two lines, and their multipliers
    cdef double multiplier[2]
    cdef Py_ssize_t counts[RULE_COUNT]
    cdef Log log
    cdef Team team
    cdef Watch watch
    cdef Buffer entry_block
    cdef list blocks
    cdef list scratch  # the memory that only the rules use

    cdef void *allocate(self, Py_ssize_t count, size_t item_size) except NULL:
        return reserve(self.blocks, count, item_size)

    cdef void *borrow(self, Py_ssize_t count, size_t item_size) except NULL:
        return reserve(self.scratch, count, item_size)

    cdef int resize_entries(self, Py_ssize_t count) except -1 with gil:
        if count > INT_MAX:
            raise MemoryError("the matrix has too many entries for presolve")
        self.entries = <Entry[:count]> <Entry *> self.entry_block.resize(count, sizeof(Entry))
        return 0

    cdef inline Cost *cost(self, int column) noexcept nogil:
        return &self.costs[column - self.rows]

    cdef inline void tally(self, Rule rule) noexcept nogil:
        self.counts[<int> rule] += 1

    cdef inline bint running(self, Py_ssize_t effort) noexcept nogil:
        """Account for some work, and say whether to go on."""
        self.effort += effort + LINE_EFFORT
        if self.effort > self.next_poll:
            self.next_poll = self.effort + POLL_EFFORT
            if self.verdict == UNDECIDED and self.watch.expired():
                self.verdict = OUT_OF_TIME
        return self.verdict == UNDECIDED

    cdef inline bint search(self, int entries) noexcept nogil:
        """Account for a search, and say whether the budget covers it."""
        self.effort += entries
        self.search_budget -= entries
        return self.search_budget >= 0

    cdef int conclude(
        self, Verdict verdict, int line, double multiplier, int other=0, double other_multiplier=0
    ) noexcept nogil:
        self.verdict = verdict
        self.witness[0], self.multiplier[0] = line, multiplier
        self.witness[1], self.multiplier[1] = other if other_multiplier else line, other_multiplier
        return 0

    cdef inline void enqueue(self, int index) noexcept nogil:
        cdef Line *line = &self.lines[index]
        cdef Py_ssize_t tail = self.queue_head + self.queue_length
        if not (line.queued or line.removed):
            line.queued = True
            self.queue[tail if tail < self.line_count else tail - self.line_count] = index
            self.queue_length += 1

    cdef inline int dequeue(self) noexcept nogil:
        cdef int index = self.queue[self.queue_head]
        self.queue_head = self.queue_head + 1 if self.queue_head + 1 < self.line_count else 0
        self.queue_length -= 1
        self.lines[index].queued = False
        self.lines[index].changes = 0
        return index

    cdef inline void touch(self, int index) noexcept nogil:
        cdef Line *line = &self.lines[index]
        line.changes += 1
        if line.changes >= line.count // REVISIT:
            self.enqueue(index)

    cdef inline void touch_entries(self, int index) noexcept nogil:
        if index < self.rows:
            self.activities[index].current = False
        self.touch(index)

    cdef void touch_crossing(self, int index) noexcept nogil:
        cdef Line *line = &self.lines[index]
        cdef int k
        for k in range(line.start, line.start + line.count):
            self.touch(self.entries[k].line)

    cdef inline void unlink(self, int index, int position) noexcept nogil:
        """Take an entry out of one line, whose last entry fills the gap."""
        cdef Line *line = &self.lines[index]
        line.count -= 1
        if position != line.start + line.count:
            self.entries[position] = self.entries[line.start + line.count]
            self.entries[self.entries[position].twin].twin = position
        self.touch_entries(index)

    cdef void delete_entry(self, int position) noexcept nogil:
        cdef Entry entry = self.entries[position]
        self.unlink(self.entries[entry.twin].line, position)
        self.unlink(entry.line, entry.twin)
        self.nonzeros -= 1

    cdef void remove(self, int index) noexcept nogil:
        cdef Line *line = &self.lines[index]
        cdef int k
        for k in range(line.start, line.start + line.count):
            self.unlink(self.entries[k].line, self.entries[k].twin)
        self.nonzeros -= line.count
        self.live_lines -= 1
        line.count = 0
        line.removed = True

    cdef int append(self, int index) except -1 nogil:
        """The position of a new entry of a line, which moves to the end of the pool when full."""
        cdef Line *line = &self.lines[index]
        cdef Py_ssize_t k, capacity = line.count + line.count // 2 + 2
        if line.count == line.capacity:
            if self.entries_used + capacity > self.entries.shape[0]:
                self.resize_entries(self.entries_used + self.entries_used // 2 + capacity)
            for k in range(line.count):
                self.entries[self.entries_used + k] = self.entries[line.start + k]
                self.entries[self.entries[line.start + k].twin].twin = self.entries_used + k
            line.start, line.capacity = self.entries_used, capacity
            self.entries_used += capacity
        line.count += 1
        self.touch_entries(index)
        return line.start + line.count - 1

    cdef int insert_entry(self, int row, int column, double value) except -1 nogil:
        cdef int in_row = self.append(row), in_column = self.append(column)
        self.entries[in_row] = Entry(column, in_column, value)
        self.entries[in_column] = Entry(row, in_row, value)
        self.nonzeros += 1
        return 0

    cdef inline int find(self, int first, int second) noexcept nogil:
        """A position of the entry where two lines cross, or −1. It searches the shorter."""
        cdef int k
        if self.lines[first].count > self.lines[second].count:
            first, second = second, first
        cdef Line *line = &self.lines[first]
        self.search(line.count)
        for k in range(line.start, line.start + line.count):
            if self.entries[k].line == second:
                return k
        return -1

    cdef int save_line(self, int index, int leave_out) except -1 nogil:
        """Keep a line's entries with the latest step of the log."""
        cdef Line *line = &self.lines[index]
        cdef int k
        for k in range(line.start, line.start + line.count):
            if self.entries[k].line != leave_out:
                self.log.save(self.entries[k])
        return 0


cdef inline int end_of(Line *line) noexcept nogil:
    return line.start + line.count


cdef inline bint is_equality(Line *line) noexcept nogil:
    return line.side[LOWER] == line.side[UPPER]


cdef inline bint has_no_bounds(Line *line) noexcept nogil:
    return not (finite(line.side[LOWER]) or finite(line.side[UPPER]))


cdef inline double side_size(Line *line, int side) noexcept nogil:
    return max(fabs(line.side[side]), <double> line.size[side])


cdef inline void shift_side(Line *line, int side, double amount, double size) noexcept nogil:
    if finite(line.side[side]):
        size = max(size, side_size(line, side))
        line.side[side] += amount
        line.size[side] = size
        if fabs(line.side[side]) < min(LAST_DIGITS * size, MAX_SLOP):
            line.side[side] = 0


cdef inline void shift_sides(Line *line, double amount, double size) noexcept nogil:
    cdef bint equality = is_equality(line)
    shift_side(line, LOWER, amount, size)
    shift_side(line, UPPER, amount, size)
    if equality or line.side[LOWER] > line.side[UPPER]:
        close_at(line, UPPER)


cdef inline void close_at(Line *line, int side) noexcept nogil:
    """Move the other side onto this one."""
    line.side[1 - side], line.size[1 - side] = line.side[side], line.size[side]


cdef inline void close_if_narrow(Line *line) noexcept nogil:
    cdef double size = min(side_size(line, LOWER), side_size(line, UPPER))
    if line.side[UPPER] - line.side[LOWER] <= slop(size):
        close_at(line, line.size[UPPER] < line.size[LOWER])


cdef inline void widen(Line *line, Line *column, double factor) noexcept nogil:
    """Add to a line's sides the range of factor × x over a column's bounds."""
    cdef int side, bound
    for side in range(2):
        bound = through(side, factor)
        shift_side(line, side, factor * column.side[bound], fabs(factor) * side_size(column, bound))
    close_if_narrow(line)
