# From a Minimisation to the work arrays, and back.

cdef enum:
    MOST_BANDS = 16  # of columns, which threads load side by side
    SHORT_COLUMN = 32  # is sorted by insertion


@cython.final
cdef class Loader:
    cdef Work w
    cdef const int[::1] start, row
    cdef const double[::1] value, c, row_lower, row_upper, col_lower, col_upper
    cdef int bands
    cdef int[:, ::1] cursors  # by band and row: a count, and then where its next entry goes

    def __cinit__(self, Work w, model):
        self.w, self.c = w, model.c
        self.start, self.row, self.value = model.A.start, model.A.row, model.A.value
        self.row_lower, self.row_upper = model.row_lower, model.row_upper
        self.col_lower, self.col_upper = model.col_lower, model.col_upper
        cdef Py_ssize_t stored = self.start[self.c.shape[0]]
        self.bands = max(min(stored // max(w.rows, <int> LEAST_SHARE), <int> MOST_BANDS), 1)
        self.cursors = np.zeros((self.bands, w.rows + 1), np.int32)

    cdef inline int first_of(self, int band) noexcept nogil:
        return self.c.shape[0] * band // self.bands

    cdef void count(self, int band) noexcept nogil:
        cdef int k
        for k in range(self.start[self.first_of(band)], self.start[self.first_of(band + 1)]):
            self.cursors[band, self.row[k]] += self.value[k] != 0

    cdef void place_rows(self) noexcept nogil:
        """The columns keep their places in the input, and the rows follow."""
        cdef int i, band, count, stored = self.start[self.c.shape[0]], used = stored
        cdef Line *line
        for i in range(self.w.rows):
            line = open_line(self.w, i, used, self.row_lower[i], self.row_upper[i])
            for band in range(self.bands):
                count, self.cursors[band, i] = self.cursors[band, i], used
                used += count
            line.count = line.capacity = used - line.start
            self.w.activities[i].current = False
        self.w.entries_used, self.w.nonzeros = used, used - stored

    cdef void fill(self, int band) noexcept nogil:
        cdef int *cursor = &self.cursors[band, 0]
        cdef Entry *entries = &self.w.entries[0]
        cdef int i, j, k, at, index
        cdef double largest
        cdef Line *line
        for j in range(self.first_of(band), self.first_of(band + 1)):
            index, at, largest = self.w.rows + j, self.start[j], 1
            for k in range(self.start[j], self.start[j + 1]):
                if k % POLL_EFFORT == 0 and self.w.watch.expired():
                    return
                i = self.row[k]
                if self.value[k] == 0 or (k > self.start[j] and i < self.row[k - 1]):
                    dfipm_store(&self.w.untidy, True)
                if self.value[k] != 0:
                    entries[at] = Entry(i, cursor[i], self.value[k])
                    entries[cursor[i]] = Entry(index, at, self.value[k])
                    cursor[i] += 1
                    at += 1
                    largest = max(largest, fabs(self.value[k]))
            line = open_line(self.w, index, self.start[j], self.col_lower[j], self.col_upper[j])
            line.count = line.capacity = at - line.start
            self.w.costs[j] = Cost(self.c[j], fabs(self.c[j]), largest)


cdef Line *open_line(Work w, int index, int start, double lower, double upper) noexcept nogil:
    cdef Line *line = &w.lines[index]
    memset(line, 0, sizeof(Line))
    line.start, line.side[LOWER], line.side[UPPER] = start, lower, upper
    return line


cdef void count_band(void *loader, int band, int _worker) noexcept nogil:
    (<Loader> loader).count(band)


cdef void fill_band(void *loader, int band, int _worker) noexcept nogil:
    (<Loader> loader).fill(band)


cdef Work load(model, Team team):
    cdef Work w = Work.__new__(Work)
    cdef Py_ssize_t rows = model.A.rows, columns = model.A.columns, lines = rows + columns
    cdef Py_ssize_t stored = model.A.start[columns], j
    w.rows, w.line_count, w.live_lines = rows, lines, lines
    w.offset, w.team, w.watch = model.offset, team, team.watch
    w.blocks, w.scratch, w.entry_block = [], [], new_block()
    # Pages that are never written cost nothing. A view cannot be empty, hence the spare items.
    w.log = Log.__new__(Log, lines + 1, stored + lines + 1)
    w.resize_entries(max(min(3 * stored + 2 * lines, INT_MAX - 1), 2 * stored) + 1)
    w.lines = <Line[:lines + 1]> <Line *> w.allocate(lines + 1, sizeof(Line))
    w.costs = <Cost[:columns + 1]> <Cost *> w.allocate(columns + 1, sizeof(Cost))
    w.activities = <Activity[:rows + 1]> <Activity *> w.borrow(rows + 1, sizeof(Activity))
    w.meetings = <Meeting *> w.borrow(lines, sizeof(Meeting))
    w.notes = <Note *> w.borrow(lines, sizeof(Note))
    w.queue = <int *> w.allocate(lines, sizeof(int))
    w.codes = <unsigned int *> w.borrow(lines, sizeof(int))
    w.marked = <char *> w.allocate(lines, sizeof(char))
    cdef Loader loader = Loader.__new__(Loader, w, model)
    with nogil:
        dfipm_map_pages(&w.entries[0], 2 * stored * sizeof(Entry))
        dfipm_map_pages(&w.lines[0], lines * sizeof(Line))
        dfipm_map_pages(&w.costs[0], columns * sizeof(Cost))
        dfipm_map_pages(&w.activities[0], rows * sizeof(Activity))
        dfipm_map_pages(w.notes, lines * sizeof(Note))
        team.run(count_band, <void *> loader, loader.bands)
        loader.place_rows()
        team.run(fill_band, <void *> loader, loader.bands)
    w.watch.check()
    cdef const int[::1] curve_start
    if model.P is not None:
        curve_start = model.P.start
        for j in range(columns):
            w.lines[rows + j].curved = curve_start[j] < curve_start[j + 1]
    for j in model.whole.border_rows:
        w.lines[j].border = True
    for j in model.whole.border_columns:
        w.lines[rows + j].border = w.lines[rows + j].curved = True
    return w


cdef tuple unload(Work w, same_matrix):
    """The reduced Minimisation, and the line that each of its rows and then its columns came from.

    `same_matrix` is the input's if it can stand as it is, and otherwise None.
    """
    cdef Py_ssize_t i, at = 0, m = 0, lines = w.live_lines
    cdef Py_ssize_t nonzeros = 0 if same_matrix else w.nonzeros
    w.scratch.clear()  # to make room for the copy
    for i in range(w.rows):
        m += not w.lines[i].removed
    cdef Py_ssize_t n = lines - m
    # Two arrays hold everything, since each new buffer costs as much as reducing ten entries.
    cdef Py_ssize_t at_cost = 2 * lines, at_value = at_cost + n, at_row = lines + n + 1
    real_array = np.empty(at_value + nonzeros + 1)
    index_array = np.empty(at_row + nonzeros + 1, np.int32)
    cdef double[::1] reals = real_array
    cdef int[::1] indices = index_array
    w.reduced = Reduced(
        m, nonzeros, &indices[0], &indices[lines], &indices[at_row],
        &reals[0], &reals[lines], &reals[at_cost], &reals[at_value],
    )
    with nogil:
        dfipm_map_pages(&reals[0], reals.shape[0] * sizeof(double))
        dfipm_map_pages(&indices[0], indices.shape[0] * sizeof(int))
        w.reduced.start[0] = 0
        for i in range(w.line_count):
            if not w.lines[i].removed:
                w.queue[i] = at
                if at >= m:
                    w.reduced.start[at - m + 1] = w.reduced.start[at - m] + w.lines[i].count
                at += 1
        sweep(w, unload_line, 0, w.line_count)
    w.watch.check()
    row, value = index_array[at_row:][:nonzeros], real_array[at_value:][:nonzeros]
    model = Minimisation(
        real_array[at_cost:at_value],
        same_matrix or Matrix(m, n, index_array[lines:at_row], row, value),
        real_array[:m],
        real_array[lines:lines + m],
        real_array[m:lines],
        real_array[lines + m:at_cost],
        w.offset,
    )
    return model, indices[:lines]


cdef bint unload_line(Work w, int index) noexcept nogil:
    """The queue holds each line's new number. Sorting a column leaves the work arrays useless."""
    cdef Line *line = &w.lines[index]
    cdef Entry *entries = &w.entries[line.start]
    cdef Reduced *out = &w.reduced
    cdef int k, at = w.queue[index]
    out.origin[at], out.lower[at], out.upper[at] = index, line.side[LOWER], line.side[UPPER]
    if index >= w.rows:
        out.cost[at - out.rows] = w.cost(index).value
    if index >= w.rows and out.nonzeros:
        at = out.start[at - out.rows]
        sort_entries(entries, line.count)
        for k in range(line.count):
            out.row[at + k], out.value[at + k] = w.queue[entries[k].line], entries[k].value
    return False


cdef inline void sort_entries(Entry *entries, int count) noexcept nogil:
    cdef int k, at
    cdef Entry entry
    for k in range(1, count):
        if entries[k].line > entries[k - 1].line:
            continue
        if count > SHORT_COLUMN:
            qsort(entries, count, sizeof(Entry), compare_entries)
            return
        entry, at = entries[k], k
        while at and entries[at - 1].line > entry.line:
            entries[at] = entries[at - 1]
            at -= 1
        entries[at] = entry


cdef int compare_entries(const void *first, const void *second) noexcept nogil:
    return (<Entry *> first).line - (<Entry *> second).line
