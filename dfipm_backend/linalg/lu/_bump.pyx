"""Dense elimination of what Markowitz's rule has filled in, with partial pivoting.

It goes by halves, so that nearly all the work is in products. A column with no pivot is passed
over, and the later ones close up on it.
"""

from libc.math cimport fabs
from libc.string cimport memcpy

from ..._base._platform cimport vectorised
from ..._base.memory._arena cimport take, take_zeros
from ..kernels._dense cimport PACKED, chosen_kernels
from ._elimination cimport poll, record_pivot
from ._lines cimport Sparse, line_of, put

cdef enum:
    LEAST_FOR_HALVES = 96  # rows or columns
    LEAF_WIDTH = 8
    STRIP = 256  # columns updated between two looks at the clock


cdef struct Bump:
    int height
    int leaf_width
    double least
    double *entries  # by columns
    double *packed  # work space of the products
    int *row  # the names of the rows and of the columns
    int *column
    int *swapped_with  # the row that each pivot came from


cdef int eliminate_bump(Elimination *e, Lines *columns, const int *row_count,
                        Team team) except -1 nogil:
    cdef Bump bump
    cdef int width = load(&bump, e, columns, row_count)
    bump.leaf_width = width
    if min(bump.height, width) >= LEAST_FOR_HALVES:
        bump.leaf_width = LEAF_WIDTH
        bump.packed = <double *> take(e.scratch, PACKED, sizeof(double))
    cdef int rank = factor(&bump, 0, 0, width, team)
    e.work += work_of_bump(bump.height, width, rank)
    return unload(&bump, e, rank)


cdef inline double *column_at(Bump *bump, int j) noexcept nogil:
    return bump.entries + <size_t> j * bump.height


cdef int load(Bump *bump, Elimination *e, Lines *columns, const int *row_count) except -1 nogil:
    """Returns the width. The sparser columns come first, which keeps some zeros."""
    cdef int i, j, k, width = 0
    cdef int *place = <int *> take(e.scratch, e.rows, sizeof(int))
    cdef Sparse column
    bump.height, bump.least = 0, e.least
    bump.row = <int *> take(e.scratch, e.rows, sizeof(int))
    for i in range(e.rows):
        place[i], bump.row[bump.height] = bump.height, i
        bump.height += row_count[i] > 0
    cdef int *first = <int *> take_zeros(e.scratch, bump.height, sizeof(int))
    for j in range(e.columns):
        first[columns.line[j].count] += 1
    for k in range(1, bump.height + 1):
        first[k], width = width, width + first[k]
    bump.column = <int *> take(e.scratch, width, sizeof(int))
    bump.swapped_with = <int *> take(e.scratch, bump.height, sizeof(int))
    bump.entries = <double *> take_zeros(e.scratch, <size_t> bump.height * width, sizeof(double))
    for j in range(e.columns):
        column = line_of(columns, j)
        if column.count:
            bump.column[first[column.count]] = j
            for k in range(column.count):
                column_at(bump, first[column.count])[place[column.index[k]]] = column.value[k]
            first[column.count] += 1
    return width


cdef int factor(Bump *bump, int rank, int begin, int end, Team team) except -1 nogil:
    """Go on from `rank` pivots through the columns from `begin` to `end`. Returns the new rank."""
    cdef int j, middle = (begin + end) // 2, half, whole = rank
    if end - begin <= bump.leaf_width:
        for j in range(begin, end):
            if whole < bump.height:
                whole += take_column(bump, rank, whole, j)
        return whole
    half = factor(bump, rank, begin, middle, team)
    if half == bump.height:
        return half
    j = middle
    while half > rank and j < end:
        swap_rows(bump, rank, half, j, min(j + STRIP, end))
        update(bump, rank, half, bump.height, j, min(j + STRIP, end))
        j += STRIP
        poll(team)
    whole = factor(bump, half, middle, end, team)
    swap_rows(bump, half, whole, rank, half)
    return whole


cdef inline void swap_rows(Bump *bump, int first, int last, int begin, int end) noexcept nogil:
    """Give some columns the swaps of the pivots from `first` to `last`."""
    cdef int j, k
    cdef double *column
    for j in range(begin, end):
        column = column_at(bump, j)
        for k in range(first, last):
            column[k], column[bump.swapped_with[k]] = column[bump.swapped_with[k]], column[k]


cdef void update(Bump *bump, int first, int last, int height, int begin, int end) noexcept nogil:
    """Give some columns the pivots from `first` to `last`, in the rows above `height`."""
    cdef int j, middle = (first + last) // 2
    cdef double *target = column_at(bump, begin)
    if last - first <= LEAF_WIDTH:
        for j in range(begin, end):
            catch_up(bump, first, last, last, column_at(bump, j))
    else:
        update(bump, first, middle, last, begin, end)
        update(bump, middle, last, last, begin, end)
    chosen_kernels().subtract_blocks(
        target + first, column_at(bump, first) + last, target + last, bump.height, end - begin,
        height - last, last - first, bump.packed,
    )


cdef vectorised catch_up(Bump *bump, int first, int last, int height,
                         double *column) noexcept nogil:
    cdef int i, k
    cdef double entry
    cdef double *lower
    for k in range(first, last):
        lower, entry = column_at(bump, k), column[k]
        if entry != 0:
            for i in range(k + 1, height):
                column[i] -= entry * lower[i]


cdef bint take_column(Bump *bump, int first, int rank, int j) noexcept nogil:
    """Column j still lacks the pivots from `first` on. If it yields one, it moves to `rank`."""
    cdef double *column = column_at(bump, j)
    cdef int i, best = rank
    swap_rows(bump, first, rank, j, j + 1)
    catch_up(bump, first, rank, bump.height, column)
    for i in range(rank + 1, bump.height):
        if fabs(column[i]) > fabs(column[best]):
            best = i
    cdef double pivot = column[best]
    if not fabs(pivot) > bump.least:
        return False
    if j != rank:
        column = <double *> memcpy(column_at(bump, rank), column, bump.height * sizeof(double))
    bump.column[rank], bump.swapped_with[rank] = bump.column[j], best
    bump.row[rank], bump.row[best] = bump.row[best], bump.row[rank]
    swap_rows(bump, rank, rank + 1, first, rank + 1)
    for i in range(rank + 1, bump.height):
        column[i] /= pivot
    return True


cdef int unload(Bump *bump, Elimination *e, int rank) except -1 nogil:
    cdef int i, k, first = e.rank
    cdef double *column
    for k in range(rank):
        column = column_at(bump, k)
        record_pivot(e, bump.row[k], bump.column[k], column[k], bump.height - k - 1, rank - k - 1)
        for i in range(k):
            if fabs(column[i]) > e.tiny:
                put(e.upper, first + i, bump.column[k], column[i])
        for i in range(k + 1, bump.height):
            if fabs(column[i]) > e.tiny:
                put(e.lower, first + k, bump.row[i], column[i])
    return 0
