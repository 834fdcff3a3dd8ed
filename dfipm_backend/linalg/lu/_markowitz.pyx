"""Sparse elimination by Markowitz's rule with threshold pivoting, after Suhl and Suhl (1990).

The active matrix is kept by columns, and its pattern by rows. Once it has filled in, the dense
kernel finishes it.

A step must not cost the length of a long line that it barely touches, or an arrowhead would take
quadratic time. So rows shed their dead columns only now and then, and a long column is hashed.
"""

from libc.math cimport INFINITY, fabs

from ..._base.memory._arena cimport take, take_zeros
from ._bump cimport eliminate_bump, work_of_bump
from ._elimination cimport poll, record_pivot
from ._finder cimport Finder, find, note, prepare
from ._lines cimport (
    Line, Lines, Sparse, entry_of, line_of, make_room, new_lines, open_line, packed_line, put,
)

cdef enum:
    SEARCHED_LINES = 4
    SPARE_ROOM = 4  # entries of fill that a line can take before it must move
    LEAST_BUMP = 24  # rows and columns
    LONG_LINE = 200  # entries
    SPARSE_CHANGE = 16  # a long column is hashed for a step that changes one entry in so many,
    DENSE_CHANGE = 3  # until one that changes more than one in these
    WORK_PER_LINE = 25
    WORK_PER_LOOKUP = 10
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
    Lines rows  # These may still list columns that have no entries left.
    int *row_count  # of the live entries
    Finder *finder  # of each column
    Buckets columns_by_count
    Buckets rows_by_count
    Py_ssize_t entries
    int longest  # no line can be longer
    double *largest  # in each column; of a hashed one, an upper bound
    double *multiplier  # of each row; zero outside a step
    int *met_in  # for each row, the last column in which a step met it


cdef struct Choice:
    int row
    int column
    double cost


cdef int eliminate_kernel(Elimination *e, Packed *A, const int *chosen, int *row_count,
                          const int *column_count, Team team) except -1 nogil:
    """The counts are of the entries left in each line, and negative for one that is done."""
    cdef Kernel kernel
    cdef Choice choice
    cdef double rows, columns, work, polled = e.work
    load(&kernel, e, A, chosen, row_count, column_count)
    while kernel.entries and e.work <= e.most_work:
        rows, columns = kernel.rows_by_count.live, kernel.columns_by_count.live
        if min(rows, columns) >= LEAST_BUMP and kernel.entries >= BUMP_DENSITY * rows * columns:
            work = work_of_bump(rows, columns, min(rows, columns))
            if e.work + work <= e.most_work:
                return eliminate_bump(e, &kernel.columns, row_count, team)
            e.work = e.most_work  # The rest of the budget is given up.
            break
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


cdef int load(Kernel *kernel, Elimination *e, Packed *A, const int *chosen, int *row_count,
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
    kernel.row_count = row_count
    kernel.finder = <Finder *> take_zeros(e.scratch, e.columns, sizeof(Finder))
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
        if 4 * (row.count - kernel.row_count[i]) > row.count:
            shed(kernel, i)
        make_room(&kernel.rows, i, 1)
    kernel.rows.index[row.start + row.count] = j
    row.count += 1
    return 0


cdef inline void remove_from_row(Kernel *kernel, int i, int j) noexcept nogil:
    cdef Line *row = kernel.rows.line + i
    cdef int *index = kernel.rows.index + row.start
    cdef int k = 0
    if row.count > 2 * LONG_LINE:
        shed(kernel, i)
    while index[k] != j:
        k += 1
    row.count -= 1
    index[k] = index[row.count]
    kernel.row_count[i] -= 1
    kernel.entries -= 1


cdef inline Line shed(Kernel *kernel, int i) noexcept nogil:
    """Row i without its dead columns."""
    cdef Line *row = kernel.rows.line + i
    cdef int *index = kernel.rows.index + row.start
    cdef int k, kept = 0
    if row.count > kernel.row_count[i]:
        for k in range(row.count):
            index[kept] = index[k]
            kept += kernel.columns.line[index[k]].count > 0
        row.count = kept
    return row[0]


cdef void remove_column(Kernel *kernel, int j) noexcept nogil:
    cdef Sparse column = line_of(&kernel.columns, j)
    cdef int i, k
    for k in range(column.count):
        i = column.index[k]
        kernel.row_count[i] -= 1
        refile(&kernel.rows_by_count, i, kernel.row_count[i])
    kernel.entries -= column.count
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
            if kernel.finder[line].cells:
                kernel.largest[line] = largest_in(line_of(&kernel.columns, line))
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


cdef double largest_in(Sparse column) noexcept nogil:
    cdef double largest = 0
    cdef int k
    for k in range(column.count):
        largest = max(largest, fabs(column.value[k]))
    return largest


cdef inline bint is_stable(Kernel *kernel, Elimination *e, int j, double value) noexcept nogil:
    return fabs(value) >= e.threshold * kernel.largest[j] and fabs(value) > e.least


cdef inline bint search_column(Kernel *kernel, Elimination *e, int j, Choice *best) noexcept nogil:
    cdef Sparse column = line_of(&kernel.columns, j)
    cdef int k
    cdef double cost
    for k in range(column.count):
        # The last term breaks ties in favour of the larger pivot.
        cost = (column.count - 1.0) * (kernel.row_count[column.index[k]] - 1.0)
        if cost - 0.5 < best.cost and is_stable(kernel, e, j, column.value[k]):
            cost -= 0.5 * fabs(column.value[k]) / kernel.largest[j]
            if cost < best.cost:
                best[0] = Choice(column.index[k], j, cost)
    e.work += WORK_PER_LINE + column.count
    return best.row >= 0


cdef inline bint search_row(Kernel *kernel, Elimination *e, int i, Choice *best) noexcept nogil:
    """False if the row proves to have no stable pivot."""
    cdef Line row = shed(kernel, i)
    cdef int j, k, unstable = 0
    cdef double cost, value
    cdef Sparse column
    for k in range(row.start, row.start + row.count):
        j = kernel.rows.index[k]
        cost = (row.count - 1.0) * (kernel.columns.line[j].count - 1.0)
        if cost < best.cost:
            column = line_of(&kernel.columns, j)
            if kernel.finder[j].cells:
                value = column.value[find(kernel.finder + j, column, i)]
            else:
                value = entry_of(column, i)
                e.work += column.count
            if is_stable(kernel, e, j, value):
                best[0] = Choice(i, j, cost - 0.5 * fabs(value) / kernel.largest[j])
            else:
                unstable += 1
    return unstable < row.count


cdef int step(Kernel *kernel, Elimination *e, int i, int j) except -1 nogil:
    """Eliminate with the pivot in row i and column j."""
    cdef Sparse column = line_of(&kernel.columns, j), multipliers
    cdef Line row = shed(kernel, i)
    cdef double pivot = entry_of(column, i)
    cdef int k, other, number = record_pivot(e, i, j, pivot, column.count - 1, row.count - 1)
    for k in range(column.count):
        other = column.index[k]
        if other != i:
            kernel.multiplier[other], kernel.met_in[other] = column.value[k] / pivot, j
            put(e.lower, number, other, kernel.multiplier[other])
            kernel.row_count[other] -= 1
    e.work += WORK_PER_LINE * <double> column.count
    kernel.entries -= column.count + row.count - 1
    kernel.columns.line[j].count = 0
    multipliers = line_of(e.lower, number)
    for k in range(row.start, row.start + row.count):
        other = kernel.rows.index[k]
        if other == j:
            continue
        if is_barely_touched(kernel, other, column.count):
            update_hashed_column(kernel, e, other, number)
        else:
            update_column(kernel, e, other, number)
        refile(&kernel.columns_by_count, other, kernel.columns.line[other].count)
    for k in range(multipliers.count):
        other = multipliers.index[k]
        kernel.multiplier[other] = 0
        refile(&kernel.rows_by_count, other, kernel.row_count[other])
    kernel.row_count[i] = 0
    refile(&kernel.rows_by_count, i, 0)
    refile(&kernel.columns_by_count, j, 0)
    return 0


cdef inline bint is_barely_touched(Kernel *kernel, int j, int changes) noexcept nogil:
    cdef int count = kernel.columns.line[j].count
    return count > LONG_LINE and changes < count // (
        DENSE_CHANGE if kernel.finder[j].cells else SPARSE_CHANGE)


cdef inline double take_entry(Lines *columns, int j, int place) noexcept nogil:
    """The last entry takes its place."""
    cdef Sparse column = line_of(columns, j)
    cdef int last = column.count - 1
    cdef double value = column.value[place]
    column.index[place], column.value[place] = column.index[last], column.value[last]
    columns.line[j].count = last
    return value


cdef inline int fill_in(Kernel *kernel, int i, int j, double value, int more) except -1 nogil:
    """The column may need room for so many `more` entries."""
    if kernel.columns.line[j].count == kernel.columns.line[j].room:
        make_room(&kernel.columns, j, more)
    add_entry(kernel, i, j, value)
    kernel.row_count[i] += 1
    kernel.entries += 1
    return 0


cdef inline int update_column(Kernel *kernel, Elimination *e, int j, int number) except -1 nogil:
    """Give column j the pivot of that number. What cancels in a long row stays, as a zero."""
    cdef Sparse column = line_of(&kernel.columns, j), multipliers = line_of(e.lower, number)
    cdef int i, k = 0, kept = 0
    while column.index[k] != e.pivot_row[number]:
        k += 1
    cdef double value, largest = 0, tiny = e.tiny, entry = take_entry(&kernel.columns, j, k)
    put(e.upper, number, j, entry)
    for k in range(column.count - 1):
        i = column.index[k]
        value = column.value[k] - entry * kernel.multiplier[i]
        kernel.met_in[i] = j
        if fabs(value) <= tiny and kernel.multiplier[i] != 0:
            if kernel.row_count[i] <= LONG_LINE:
                remove_from_row(kernel, i, j)
                continue
            value = 0
        column.index[kept], column.value[kept] = i, value
        largest = max(largest, fabs(value))
        kept += 1
    kernel.columns.line[j].count, kernel.largest[j], kernel.finder[j].cells = kept, largest, 0
    for k in range(multipliers.count):
        i, value = multipliers.index[k], -entry * multipliers.value[k]
        if kernel.met_in[i] != j and fabs(value) > tiny:
            fill_in(kernel, i, j, value, multipliers.count - k)
    e.work += WORK_PER_LINE + 2 * (column.count + multipliers.count)
    return 0


cdef int update_hashed_column(Kernel *kernel, Elimination *e, int j, int number) except -1 nogil:
    """The same, in time that does not depend on its length. All that cancels stays."""
    cdef Sparse column = line_of(&kernel.columns, j), multipliers = line_of(e.lower, number)
    cdef Finder *finder = kernel.finder + j
    prepare(finder, column, multipliers.count + 1, e.scratch)
    cdef int i, k, place = find(finder, column, e.pivot_row[number])
    cdef double value, entry = take_entry(&kernel.columns, j, place)
    note(finder, column.index[place], place)
    put(e.upper, number, j, entry)
    for k in range(multipliers.count):
        i, value = multipliers.index[k], -entry * multipliers.value[k]
        column = line_of(&kernel.columns, j)
        place = find(finder, column, i)
        if place >= 0:
            value += column.value[place]
            column.value[place] = 0 if fabs(value) <= e.tiny else value
            kernel.largest[j] = max(kernel.largest[j], fabs(value))
        elif fabs(value) > e.tiny:
            note(finder, i, column.count)
            fill_in(kernel, i, j, value, multipliers.count - k)
    e.work += WORK_PER_LINE + WORK_PER_LOOKUP * <double> multipliers.count
    return 0
