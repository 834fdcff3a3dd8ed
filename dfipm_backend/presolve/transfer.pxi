# From a Model to the work arrays, and back.

cdef enum:
    INITIAL_STEPS = 4096  # the log doubles from here


cdef Work load(model, Watch watch):
    cdef Work w = Work.__new__(Work)
    matrix = model.A
    cdef const int[::1] start = matrix.start, row = matrix.row
    cdef const double[::1] value = matrix.value, c = model.c
    cdef const double[::1] row_lower = model.row_lower, row_upper = model.row_upper
    cdef const double[::1] col_lower = model.col_lower, col_upper = model.col_upper
    cdef int i, j, rows = matrix.rows, columns = matrix.columns
    cdef Py_ssize_t lines = <Py_ssize_t> rows + columns, stored = start[columns]

    w.rows, w.line_count, w.live_lines = rows, lines, lines
    w.offset, w.watch = model.offset, watch
    w.blocks, w.entry_block = [], new_block()
    w.log = Log.__new__(Log, min(lines + 1, INITIAL_STEPS))
    # A view cannot be empty, hence the spare items.
    w.resize_entries(2 * stored + stored // 2 + lines + 1)
    w.lines = <Line[:lines + 1]> <Line *> w.allocate(lines + 1, sizeof(Line))
    w.queue = <int[:lines + 1]> <int *> w.allocate(lines + 1, sizeof(int))
    w.meetings = <Meeting[:lines + 1]> <Meeting *> w.allocate(lines + 1, sizeof(Meeting))
    w.costs = <Cost[:columns + 1]> <Cost *> w.allocate(columns + 1, sizeof(Cost))
    w.activities = <Activity[:rows + 1]> <Activity *> w.allocate(rows + 1, sizeof(Activity))
    with nogil:
        memset(&w.lines[0], 0, lines * sizeof(Line))
        for i in range(rows):
            w.lines[i].side[LOWER], w.lines[i].side[UPPER] = row_lower[i], row_upper[i]
            w.activities[i].current = False
        for j in range(columns):
            w.lines[rows + j].side[LOWER] = col_lower[j]
            w.lines[rows + j].side[UPPER] = col_upper[j]
            w.costs[j].value, w.costs[j].size, w.costs[j].leverage = c[j], fabs(c[j]), 1
        load_entries(w, start, row, value)
    return w


cdef int load_entries(
    Work w, const int[::1] start, const int[::1] row, const double[::1] value
) except -1 nogil:
    cdef int i, j, k, columns = w.line_count - w.rows
    cdef Line *across
    cdef Line *down
    for k in range(start[columns]):
        w.lines[row[k]].capacity += 1
    for j in range(columns):
        w.lines[w.rows + j].capacity = start[j + 1] - start[j]
    for i in range(w.line_count):
        w.lines[i].start = w.entries_used
        w.entries_used += w.lines[i].capacity
    for j in range(columns):
        down = &w.lines[w.rows + j]
        if not w.running(down.capacity):
            break
        for k in range(start[j], start[j + 1]):
            if value[k] != 0:
                across = &w.lines[row[k]]
                w.link(
                    row[k], across.start + across.count, w.rows + j, down.start + down.count,
                    value[k],
                )
                across.count += 1
                down.count += 1
                w.costs[j].leverage = max(w.costs[j].leverage, <float> fabs(value[k]))
    return 0


cdef tuple unload(Work w):
    """The reduced Model, and the line that each of its rows and then its columns came from."""
    cdef Py_ssize_t i, k, at, m = 0, lines = w.live_lines, nonzeros = w.nonzeros
    cdef Line *line
    for i in range(w.rows):
        m += not w.lines[i].removed
    cdef Py_ssize_t n = lines - m
    # Two arrays hold everything, since each new buffer costs as much as reducing ten entries.
    cdef Py_ssize_t at_cost = 2 * lines, at_value = at_cost + n, at_row = lines + n + 1
    real_array = np.empty(at_value + nonzeros)
    index_array = np.empty(at_row + nonzeros, np.int32)
    cdef double[::1] reals = real_array
    cdef int[::1] indices = index_array
    cdef int[::1] cursor = w.queue

    with nogil:
        at = 0
        indices[lines] = 0
        for i in range(w.line_count):
            line = &w.lines[i]
            if line.removed:
                continue
            indices[at], reals[at], reals[lines + at] = i, line.side[LOWER], line.side[UPPER]
            if at >= m:
                reals[at_cost + at - m] = w.cost(i).value
                cursor[i] = indices[lines + at - m]
                indices[lines + at - m + 1] = cursor[i] + line.count
            at += 1
        for i in range(m):
            line = &w.lines[indices[i]]
            for k in range(line.start, line.start + line.count):
                at = cursor[w.entries[k].line]
                cursor[w.entries[k].line] += 1
                indices[at_row + at], reals[at_value + at] = i, w.entries[k].value

    model = Model(
        real_array[at_cost:at_value],
        Matrix(m, n, index_array[lines:at_row], index_array[at_row:], real_array[at_value:]),
        real_array[:m],
        real_array[lines:lines + m],
        real_array[m:lines],
        real_array[lines + m:at_cost],
        w.offset,
    )
    return model, indices[:lines]
