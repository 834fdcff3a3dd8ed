"""Sparse elimination by Markowitz's rule with threshold pivoting, after Suhl and Suhl (1990).

The active matrix is kept by columns, and its pattern by rows. Once it has filled in, the dense
kernel finishes it.
"""

from libc.math cimport INFINITY, fabs

from ..._base.memory._arena cimport take, take_zeros
from ._bump cimport eliminate_bump
from ._elimination cimport poll, record_pivot
from ._lines cimport (
    Line, Lines, Sparse, entry_of, line_of, make_room, new_lines, open_line, packed_line, put,
)

cdef enum:
    SEARCHED_LINES = 4
    SPARE_ROOM = 4  # entries of fill that a line can take before it must move
    LEAST_BUMP = 24  # rows and columns
    WORK_PER_LINE = 25
    WORK_PER_POLL = 1000000
cdef double BUMP_DENSITY = 0.4


cdef struct Buckets:
    # Rings of the lines with each count. The ring for a count hangs on node `lines + count`.
    int lines
    int live  # lines with entries
    int *after
    int *before


cdef struct Kernel:
    Lines columns
    Lines rows
    Buckets columns_by_count
    Buckets rows_by_count
    Py_ssize_t entries
    int longest  # no line can be longer
    double *largest  # in each column
    double *multiplier  # of each row; zero outside a step
    int *met_in  # for each row, the last column in which a step met it


cdef struct Choice:
    int row
    int column
    double cost


cdef int eliminate_kernel(Elimination *e, Packed *A, const int *chosen, const int *row_count,
                          const int *column_count, Team team) except -1 nogil:
    """The counts are of the entries left in each line, and negative for one that is done."""
    cdef Kernel kernel
    cdef Choice choice
    cdef double rows, columns, polled = e.work
    load(&kernel, e, A, chosen, row_count, column_count)
    while kernel.entries:
        rows, columns = kernel.rows_by_count.live, kernel.columns_by_count.live
        if min(rows, columns) >= LEAST_BUMP and kernel.entries >= BUMP_DENSITY * rows * columns:
            return eliminate_bump(e, &kernel.columns, &kernel.rows, team)
        choice = search(&kernel, e)
        if choice.row >= 0:
            step(&kernel, e, choice.row, choice.column)
        else:
            remove_column(&kernel, choice.column)
        if e.work > polled + WORK_PER_POLL:
            polled = e.work
            poll(team)
    return 0


cdef int new_buckets(Buckets *b, Elimination *e, int lines, int longest) except -1 nogil:
    cdef int node, nodes = lines + longest + 1
    b.lines, b.live = lines, 0
    b.after = <int *> take(e.scratch, nodes, sizeof(int))
    b.before = <int *> take(e.scratch, nodes, sizeof(int))
    for node in range(lines, nodes):
        b.after[node] = b.before[node] = node
    return 0


cdef inline void file_line(Buckets *b, int line, int count) noexcept nogil:
    cdef int ring = b.lines + count
    b.after[line], b.before[line] = b.after[ring], ring
    b.before[b.after[ring]] = line
    b.after[ring] = line


cdef inline void unfile(Buckets *b, int line) noexcept nogil:
    b.after[b.before[line]] = b.after[line]
    b.before[b.after[line]] = b.before[line]


cdef inline void refile(Buckets *b, int line, int count) noexcept nogil:
    unfile(b, line)
    if count:
        file_line(b, line, count)
    else:
        b.live -= 1


cdef int load(Kernel *kernel, Elimination *e, Packed *A, const int *chosen, const int *row_count,
              const int *column_count) except -1 nogil:
    cdef int i, j, k
    cdef Sparse column
    cdef Py_ssize_t size
    kernel.entries, kernel.longest = 0, max(e.rows, e.columns) - e.rank
    for j in range(e.columns):
        kernel.entries += max(column_count[j], 0)
    size = 3 * kernel.entries + SPARE_ROOM * <Py_ssize_t> kernel.longest
    new_lines(&kernel.columns, e.scratch, e.columns, size, True)
    new_lines(&kernel.rows, e.scratch, e.rows, size, False)
    new_buckets(&kernel.columns_by_count, e, e.columns, kernel.longest)
    new_buckets(&kernel.rows_by_count, e, e.rows, kernel.longest)
    kernel.largest = <double *> take_zeros(e.scratch, e.columns, sizeof(double))
    kernel.multiplier = <double *> take_zeros(e.scratch, e.rows, sizeof(double))
    kernel.met_in = <int *> take(e.scratch, e.rows, sizeof(int))
    for i in range(e.rows):
        admit(&kernel.rows, &kernel.rows_by_count, i, row_count[i])
    for j in range(e.columns - 1, -1, -1):
        if admit(&kernel.columns, &kernel.columns_by_count, j, column_count[j]):
            column = packed_line(A, chosen[j])
            for k in range(column.count):
                if row_count[column.index[k]] > 0:
                    add_entry(kernel, column.index[k], j, column.value[k])
    return 0


cdef inline int admit(Lines *lines, Buckets *b, int line, int count) except -1 nogil:
    open_line(lines, line, count + SPARE_ROOM if count > 0 else 0)
    if count > 0:
        file_line(b, line, count)
        b.live += 1
    return count > 0


cdef inline int add_entry(Kernel *kernel, int i, int j, double value) except -1 nogil:
    """The column must have room."""
    cdef Line *row = kernel.rows.line + i
    put(&kernel.columns, j, i, value)
    kernel.largest[j] = max(kernel.largest[j], fabs(value))
    if row.count == row.room:
        make_room(&kernel.rows, i, 1)
    kernel.rows.index[row.start + row.count] = j
    row.count += 1
    return 0


cdef inline void remove_from_row(Kernel *kernel, int i, int j) noexcept nogil:
    cdef Line *row = kernel.rows.line + i
    cdef int *index = kernel.rows.index + row.start
    cdef int k = 0
    while index[k] != j:
        k += 1
    row.count -= 1
    index[k] = index[row.count]
    kernel.entries -= 1


cdef void remove_column(Kernel *kernel, int j) noexcept nogil:
    cdef Sparse column = line_of(&kernel.columns, j)
    cdef int i, k
    for k in range(column.count):
        i = column.index[k]
        remove_from_row(kernel, i, j)
        refile(&kernel.rows_by_count, i, kernel.rows.line[i].count)
    kernel.columns.line[j].count = 0
    refile(&kernel.columns_by_count, j, 0)


cdef Choice search(Kernel *kernel, Elimination *e) noexcept nogil:
    """The stable pivot of least fill in a few of the shortest lines; or, with a row of −1, a column
    that has become negligible."""
    cdef Choice best = Choice(-1, -1, INFINITY)
    cdef int count, line, following, searched = 0
    for count in range(1, kernel.longest + 1):
        line = kernel.columns_by_count.after[e.columns + count]
        while line < e.columns:
            if not e.least < kernel.largest[line] < INFINITY or not search_column(
                    kernel, e, line, &best):
                return Choice(-1, line, 0)
            searched += 1
            if searched >= SEARCHED_LINES or best.cost <= (count - 1.0) * (count - 1.0):
                return best
            line = kernel.columns_by_count.after[line]
        line = kernel.rows_by_count.after[e.rows + count]
        while line < e.rows:
            following = kernel.rows_by_count.after[line]
            if search_row(kernel, e, line, &best):
                searched += 1
                if searched >= SEARCHED_LINES or best.cost <= count * (count - 1.0):
                    return best
            else:  # It waits, under the count 0, until a step changes it.
                unfile(&kernel.rows_by_count, line)
                file_line(&kernel.rows_by_count, line, 0)
            line = following
    return best


cdef inline bint is_stable(Kernel *kernel, Elimination *e, int j, double value) noexcept nogil:
    return fabs(value) >= e.threshold * kernel.largest[j] and fabs(value) > e.least


cdef inline bint search_column(Kernel *kernel, Elimination *e, int j, Choice *best) noexcept nogil:
    cdef Sparse column = line_of(&kernel.columns, j)
    cdef int k
    cdef double cost
    for k in range(column.count):
        # The last term breaks ties in favour of the larger pivot.
        cost = (column.count - 1.0) * (kernel.rows.line[column.index[k]].count - 1.0)
        if cost - 0.5 < best.cost and is_stable(kernel, e, j, column.value[k]):
            cost -= 0.5 * fabs(column.value[k]) / kernel.largest[j]
            if cost < best.cost:
                best[0] = Choice(column.index[k], j, cost)
    e.work += WORK_PER_LINE + column.count
    return best.row >= 0


cdef inline bint search_row(Kernel *kernel, Elimination *e, int i, Choice *best) noexcept nogil:
    """False if the row proves to have no stable pivot."""
    cdef Line row = kernel.rows.line[i]
    cdef int j, k, unstable = 0
    cdef double cost, value
    for k in range(row.start, row.start + row.count):
        j = kernel.rows.index[k]
        cost = (row.count - 1.0) * (kernel.columns.line[j].count - 1.0)
        if cost < best.cost:
            value = entry_of(line_of(&kernel.columns, j), i)
            e.work += kernel.columns.line[j].count
            if is_stable(kernel, e, j, value):
                best[0] = Choice(i, j, cost - 0.5 * fabs(value) / kernel.largest[j])
            else:
                unstable += 1
    return unstable < row.count


cdef int step(Kernel *kernel, Elimination *e, int i, int j) except -1 nogil:
    """Eliminate with the pivot in row i and column j."""
    cdef Sparse column = line_of(&kernel.columns, j), multipliers
    cdef Line row = kernel.rows.line[i]
    cdef double pivot = entry_of(column, i), entry
    cdef int k, other, number = record_pivot(e, i, j, pivot, column.count - 1, row.count - 1)
    for k in range(column.count):
        other = column.index[k]
        if other != i:
            kernel.multiplier[other], kernel.met_in[other] = column.value[k] / pivot, j
            put(e.lower, number, other, kernel.multiplier[other])
            e.work += WORK_PER_LINE + kernel.rows.line[other].count // 2
            remove_from_row(kernel, other, j)
    multipliers = line_of(e.lower, number)
    for k in range(row.start, row.start + row.count):
        other = kernel.rows.index[k]
        if other != j:
            entry = take_entry(&kernel.columns, other, i)
            put(e.upper, number, other, entry)
            update_column(kernel, e, other, entry, multipliers)
    for k in range(multipliers.count):
        other = multipliers.index[k]
        kernel.multiplier[other] = 0
        refile(&kernel.rows_by_count, other, kernel.rows.line[other].count)
    kernel.entries -= row.count
    kernel.rows.line[i].count = kernel.columns.line[j].count = 0
    refile(&kernel.rows_by_count, i, 0)
    refile(&kernel.columns_by_count, j, 0)
    return 0


cdef inline double take_entry(Lines *columns, int j, int i) noexcept nogil:
    cdef Sparse column = line_of(columns, j)
    cdef int k = 0, last = column.count - 1
    while column.index[k] != i:
        k += 1
    cdef double value = column.value[k]
    column.index[k], column.value[k] = column.index[last], column.value[last]
    columns.line[j].count = last
    return value


cdef inline int update_column(Kernel *kernel, Elimination *e, int j, double entry,
                              Sparse multipliers) except -1 nogil:
    """Column j −= entry × multipliers."""
    cdef Sparse column = line_of(&kernel.columns, j)
    cdef int i, k, kept = 0
    cdef double value, largest = 0, tiny = e.tiny
    for k in range(column.count):
        i = column.index[k]
        value = column.value[k] - entry * kernel.multiplier[i]
        kernel.met_in[i] = j
        if fabs(value) <= tiny and kernel.multiplier[i] != 0:
            remove_from_row(kernel, i, j)
        else:
            column.index[kept], column.value[kept] = i, value
            largest = max(largest, fabs(value))
            kept += 1
    kernel.columns.line[j].count, kernel.largest[j] = kept, largest
    for k in range(multipliers.count):
        i = multipliers.index[k]
        if kernel.met_in[i] != j and fabs(entry * multipliers.value[k]) > tiny:
            if kernel.columns.line[j].count == kernel.columns.line[j].room:
                make_room(&kernel.columns, j, multipliers.count - k)
            add_entry(kernel, i, j, -entry * multipliers.value[k])
            kernel.entries += 1
    refile(&kernel.columns_by_count, j, kernel.columns.line[j].count)
    e.work += WORK_PER_LINE + 2 * (column.count + multipliers.count)
    return 0
