"""Starting from a given basis, with whatever an earlier solve has left that still holds."""

cimport cython

from .._base.memory._arena cimport Arena, release, take, take_copy
from ..linalg.lu._lines cimport Sparse, packed_line, push
from ..linalg.lu._lu cimport LU
from ._scaled cimport ScaledMatrix
from ._tableau cimport BASIC, Basic, Tableau, column_of

cdef enum:
    MOST_NEW_ROWS = 30  # that border a kept LU


@cython.final
cdef class Kept:
    """The scaling, the LU and the weights of a finished tableau, which gives up its LU.

    It is only ever read, so any number of solves and threads may start from it.
    """

    cdef readonly ScaledMatrix matrix
    cdef LU lu
    cdef Arena arena
    cdef int *head
    cdef Basic *basic
    cdef double *edge
    cdef double *y

    def __cinit__(self, Tableau t not None):
        self.matrix, self.lu, t.lu, t.own_work = t.matrix, t.lu, None, t.work
        release(&self.lu.scratch)
        self.head = <int *> take_copy(&self.arena, t.head, t.rows, t.rows, sizeof(int))
        self.basic = <Basic *> take_copy(&self.arena, t.basic, t.rows, t.rows, sizeof(Basic))
        self.edge = <double *> take_copy(&self.arena, t.edge, t.size, t.size, sizeof(double))
        self.y = <double *> take_copy(&self.arena, t.y, t.rows, t.rows, sizeof(double))

    def __dealloc__(self):
        release(&self.arena)


def start(Tableau t not None, const signed char[::1] status, Kept kept, const int[::1] origin):
    """Any statuses will do. `origin` names each variable's number in what was kept, or is −1."""
    cdef int j, count = 0
    cdef int *successor = NULL
    cdef bint has_kept = kept is not None
    if status.shape[0] != t.size or (has_kept and origin.shape[0] != t.size):
        raise ValueError("the start has another number of rows and columns than the LP")
    with nogil:
        for j in range(t.size - 1, -1, -1):
            t.rest(j, status[j])
            if status[j] == BASIC:
                t.status[j], t.moves[j], t.head[count] = BASIC, 0, j
                count += 1
        if has_kept:
            successor = <int *> take(&t.arena, kept.matrix.size, sizeof(int))
            invert(origin, successor, kept.matrix.size)
    if has_kept and count == t.rows and has_same_basis(t, kept, successor):
        t.lu = kept.lu.copy(t.rows - kept.matrix.rows)
    if t.lu is None:
        t.new_lu()
        with nogil:
            t.factor(count, t.least_pivot)
    else:
        with nogil:
            border(t, kept, successor)
    with nogil:
        t.spread()
        for j in range(t.rows):
            t.basic[j].weight = 1
        if has_kept:
            inherit_values(t, kept, origin, successor)


cdef void invert(const int[::1] origin, int *successor, int size) noexcept nogil:
    cdef int j
    for j in range(size):
        successor[j] = -1
    for j in range(origin.shape[0]):
        if origin[j] >= 0:
            successor[origin[j]] = j


cdef bint has_same_basis(Tableau t, Kept kept, const int *successor) noexcept nogil:
    """Whether the kept B is the leading block of the new one, whose other columns are slacks."""
    cdef int i, j, k, rows = kept.matrix.rows
    if not rows <= t.rows <= rows + MOST_NEW_ROWS:
        return False
    for i in range(t.rows):
        if i < rows and successor[kept.matrix.columns + i] != t.columns + i:
            return False
        if i >= rows and t.status[t.columns + i] != BASIC:
            return False
    for k in range(rows):
        j = successor[kept.head[k]]
        if j < 0 or t.status[j] != BASIC:
            return False
        if t.matrix is not kept.matrix or j != kept.head[k]:
            if not begins_with(column_of(t, j), packed_line(&kept.matrix.by_columns, kept.head[k]),
                               rows):
                return False
    return True


cdef inline bint begins_with(Sparse new, Sparse old, int rows) noexcept nogil:
    cdef int p
    if new.count < old.count or (new.count > old.count and new.index[old.count] < rows):
        return False
    for p in range(old.count):
        if new.index[p] != old.index[p] or new.value[p] != old.value[p]:
            return False
    return True


cdef int border(Tableau t, Kept kept, const int *successor) except -1 nogil:
    """Put the variables in their old positions, and add the new rows to the LU."""
    cdef int i, k, rows = kept.matrix.rows
    cdef int *position = t.candidates
    cdef Sparse row
    for k in range(t.rows):
        t.head[k] = successor[kept.head[k]] if k < rows else t.columns + k
        position[t.head[k]] = k
    for i in range(rows, t.rows):
        row, t.spare.count = packed_line(&t.matrix.by_rows, i), 0
        for k in range(row.count):
            if row.index[k] < t.columns and t.status[row.index[k]] == BASIC:
                push(&t.spare, position[row.index[k]], row.value[k])
        t.lu.add_row(t.spare)
    return 0


cdef void inherit_values(Tableau t, Kept kept, const int[::1] origin,
                         const int *successor) noexcept nogil:
    """The weights, and the old values as the point that refinement starts from."""
    cdef int j, k
    cdef int *position = t.candidates
    for j in range(t.size):
        if origin[j] >= 0:
            t.edge[j] = kept.edge[origin[j]]
            if j >= t.columns:
                t.y[j - t.columns] = kept.y[origin[j] - kept.matrix.columns]
    for k in range(t.rows):
        position[t.head[k]] = k
    for k in range(kept.matrix.rows):
        j = successor[kept.head[k]]
        if j >= 0 and t.status[j] == BASIC:
            t.basic[position[j]].value = kept.basic[k].value
            t.basic[position[j]].weight = kept.basic[k].weight
