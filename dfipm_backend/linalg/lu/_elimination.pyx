"""Gaussian elimination of any sparse matrix: first the singletons, which need no arithmetic.

Most of a simplex basis goes this way. What is left, the kernel, goes to Markowitz's rule.
"""

from libc.math cimport fabs

from ..._base.memory._arena cimport take, take_zeros
from ._lines cimport Sparse, packed_line, put
from ._markowitz cimport eliminate_kernel

cdef enum:
    DONE = -1  # in place of a count
    WORK_PER_ENTRY = 8


cdef struct Peeling:
    Packed *A
    const int *chosen
    Packed by_rows
    int *row_count  # of the entries not yet eliminated
    int *column_count
    int *queue


cdef int eliminate(Elimination *e, Packed *A, const int *chosen, Team team) except -1 nogil:
    """Pivot until no column has an entry above `least`. The earlier singletons are preferred."""
    cdef Peeling p
    p.A, p.chosen = A, chosen
    p.queue = <int *> take(e.scratch, max(e.rows, e.columns), sizeof(int))
    index_rows(e, &p)
    take_column_singletons(e, &p)
    take_row_singletons(e, &p)
    poll(team)
    if e.rank < min(e.rows, e.columns):
        eliminate_kernel(e, A, chosen, p.row_count, p.column_count, team)
    return 0


cdef int index_rows(Elimination *e, Peeling *p) except -1 nogil:
    cdef int i, j, k, at, entries = 0
    cdef Sparse column
    cdef int *end = <int *> take(e.scratch, e.rows, sizeof(int))
    p.row_count = <int *> take_zeros(e.scratch, e.rows, sizeof(int))
    p.column_count = <int *> take(e.scratch, e.columns, sizeof(int))
    for j in range(e.columns):
        column = packed_line(p.A, p.chosen[j])
        p.column_count[j] = column.count
        for k in range(column.count):
            p.row_count[column.index[k]] += 1
    for i in range(e.rows):
        entries += p.row_count[i]
        end[i] = entries
    end[e.rows] = entries
    p.by_rows = Packed(end, <int *> take(e.scratch, entries, sizeof(int)),
                       <double *> take(e.scratch, entries, sizeof(double)))
    for j in range(e.columns - 1, -1, -1):
        column = packed_line(p.A, p.chosen[j])
        for k in range(column.count):
            at = end[column.index[k]] - 1
            end[column.index[k]] = at
            p.by_rows.index[at], p.by_rows.value[at] = j, column.value[k]
    e.work += WORK_PER_ENTRY * <double> entries
    return 0


cdef inline int list_singletons(const int *count, int length, int *queue) noexcept nogil:
    cdef int k, listed = 0
    for k in range(length):
        queue[listed] = k
        listed += count[k] == 1
    return listed


cdef inline int first_live(Sparse line, const int *count) noexcept nogil:
    cdef int k = 0
    while count[line.index[k]] == DONE:
        k += 1
    return k


cdef inline int strike(Sparse line, double factor, int *count, Lines *lines, int pivot, int *queue,
                       int listed) noexcept nogil:
    """Move the live entries of a line into a factor, and queue the lines that become singletons."""
    cdef int k, crossing
    for k in range(line.count):
        crossing = line.index[k]
        if count[crossing] != DONE:
            put(lines, pivot, crossing, line.value[k] * factor)
            count[crossing] -= 1
            if count[crossing] == 1:
                queue[listed] = crossing
                listed += 1
    return listed


cdef int take_column_singletons(Elimination *e, Peeling *p) except -1 nogil:
    cdef int i, j, k, taken = 0, listed = list_singletons(p.column_count, e.columns, p.queue)
    cdef Sparse column
    while taken < listed:
        j = p.queue[taken]
        taken += 1
        if p.column_count[j] != 1:
            continue
        column = packed_line(p.A, p.chosen[j])
        k = first_live(column, p.row_count)
        if fabs(column.value[k]) > e.least:
            i = column.index[k]
            k = record_pivot(e, i, j, column.value[k], 0, p.row_count[i] - 1)
            p.row_count[i] = p.column_count[j] = DONE
            listed = strike(packed_line(&p.by_rows, i), 1, p.column_count, e.upper, k, p.queue,
                            listed)
    return 0


cdef int take_row_singletons(Elimination *e, Peeling *p) except -1 nogil:
    cdef int i, j, k, taken = 0, listed = list_singletons(p.row_count, e.rows, p.queue)
    cdef Sparse row, column
    cdef double pivot, largest
    while taken < listed:
        i = p.queue[taken]
        taken += 1
        if p.row_count[i] != 1:
            continue
        row = packed_line(&p.by_rows, i)
        k = first_live(row, p.column_count)
        j, pivot, largest = row.index[k], row.value[k], 0
        column = packed_line(p.A, p.chosen[j])
        for k in range(column.count):
            if p.row_count[column.index[k]] != DONE:
                largest = max(largest, fabs(column.value[k]))
        if fabs(pivot) > e.least and fabs(pivot) >= e.threshold * largest:
            k = record_pivot(e, i, j, pivot, p.column_count[j] - 1, 0)
            p.row_count[i] = p.column_count[j] = DONE
            listed = strike(column, 1 / pivot, p.row_count, e.lower, k, p.queue, listed)
    return 0
