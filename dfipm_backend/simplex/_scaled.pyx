"""The matrix [A −I], scaled by powers of two and stored both ways. It never changes.

Its variables are the n columns and then the m rows' activities, so every constraint is a bound.
"""

cimport cython
from libc.math cimport fabs, ldexp, lround
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy

from .._base.memory._arena cimport release, take, take_zeros
from ..linalg.lu._lines cimport Sparse, packed_line

cdef enum:
    MOST_PASSES = 50
    LARGEST_EXPONENT = 200
cdef double SETTLED = 0.7  # a pass that moves no row's exponent by this much is the last
# Once one has moved by more than WIDE, it is this: a far unit creeps down a chain of rows.
cdef double FINELY_SETTLED = 0.1
cdef double WIDE = 10.0
cdef double DRIFT = 64.0  # inherited scales stay while each column's largest entry is this near 1


@cython.final
cdef class ScaledMatrix:
    """`origin`, if given, names each variable's number in `parent`, or is −1. Those keep their
    scales, so that an LU and edge weights can be kept too."""

    def __cinit__(self, A, ScaledMatrix parent=None, const int[::1] origin=None):
        cdef const int[::1] start = A.start, row = A.row
        cdef const double[::1] value = A.value
        cdef Packed source = Packed(<int *> &start[0], NULL, NULL)
        cdef bint inherits = parent is not None
        if row.shape[0]:
            source.index, source.value = <int *> &row[0], <double *> &value[0]
        self.source, self.rows, self.columns = A, A.rows, A.columns
        self.size, self.entries = self.rows + self.columns, row.shape[0] + self.rows
        with nogil:
            self.scale = <double *> take_zeros(&self.arena, self.size, sizeof(double))
            if not (inherits and inherit(self, &source, parent, origin)):
                balance(self, &source)
            store(self, &source)

    def __dealloc__(self):
        release(&self.arena)

    def is_made_from(self, A):
        cdef object own = self.source
        return A is own or (
            A[:2] == own[:2]
            and same_bytes(A.start, own.start)
            and same_bytes(A.row, own.row)
            and same_bytes(A.value, own.value)
        )


cdef bint same_bytes(first, second) except -1:
    cdef const unsigned char[::1] a = first.view("B"), b = second.view("B")
    if a.shape[0] != b.shape[0]:
        return False
    return a.shape[0] == 0 or memcmp(&a[0], &b[0], a.shape[0]) == 0


cdef inline double rough_log2(double value) noexcept nogil:
    """Exact for a power of two, and within 0.09 otherwise."""
    cdef int64_t bits
    value = fabs(value)
    memcpy(&bits, &value, sizeof(bits))
    return bits / 4503599627370496.0 - 1023


cdef inline double power_of_two(double exponent) noexcept nogil:
    return ldexp(1, lround(min(max(exponent, -LARGEST_EXPONENT), LARGEST_EXPONENT)))


cdef inline double power_near(double value) noexcept nogil:
    return power_of_two(rough_log2(value)) if value > 0 else 1


cdef int balance(ScaledMatrix M, Packed *A) except -1 nogil:
    """Bring the geometric mean of each line near 1, and then its largest entry."""
    cdef double *exponent = M.scale + M.columns
    cdef double *total = <double *> take_zeros(&M.arena, M.rows, sizeof(double))
    cdef int *count = <int *> take_zeros(&M.arena, M.rows, sizeof(int))
    cdef int i, j, p, _
    cdef double mean, moved, settled = SETTLED
    cdef Sparse column
    for p in range(A.start[M.columns]):
        count[A.index[p]] += 1
    for i in range(M.rows):
        exponent[i] = 0
    for _ in range(MOST_PASSES):
        for j in range(M.columns):
            column, mean = packed_line(A, j), 0
            for p in range(column.count):
                mean += rough_log2(column.value[p]) - exponent[column.index[p]]
            mean /= max(column.count, 1)
            for p in range(column.count):
                total[column.index[p]] += rough_log2(column.value[p]) - mean
        moved = 0
        for i in range(M.rows):
            mean, total[i] = total[i] / max(count[i], 1), 0
            moved, exponent[i] = max(moved, fabs(mean - exponent[i])), mean
        settled = FINELY_SETTLED if moved > WIDE else settled
        if moved < settled:
            break
    for i in range(M.rows):
        exponent[i] = power_of_two(exponent[i])
    for j in range(M.columns):
        M.scale[j] = 1 / power_near(largest_in(M, A, j))
    for i in range(M.rows):
        exponent[i] = 0
    return scale_new_rows(M, A)


cdef inline double largest_in(ScaledMatrix M, Packed *A, int j) noexcept nogil:
    """The largest entry of a column, over the rows that have a scale."""
    cdef double largest = 0, scale
    cdef int p
    for p in range(A.start[j], A.start[j + 1]):
        scale = M.scale[M.columns + A.index[p]]
        if scale:
            largest = max(largest, fabs(A.value[p]) / scale)
    return largest


cdef bint scale_new_rows(ScaledMatrix M, Packed *A) except -1 nogil:
    """False if the entries of an old one have become so small that its misses would not show."""
    cdef double *largest = <double *> take_zeros(&M.arena, M.rows, sizeof(double))
    cdef int i, j, p
    for j in range(M.columns):
        for p in range(A.start[j], A.start[j + 1]):
            largest[A.index[p]] = max(largest[A.index[p]], fabs(A.value[p]) * M.scale[j])
    for i in range(M.rows):
        if M.scale[M.columns + i] == 0:
            M.scale[M.columns + i] = power_near(largest[i])
        elif 0 < DRIFT * DRIFT * largest[i] < M.scale[M.columns + i]:
            return False
    return True


cdef bint inherit(ScaledMatrix M, Packed *A, ScaledMatrix parent,
                  const int[::1] origin) except -1 nogil:
    """False if the parent's scales no longer suit."""
    cdef int j, new_rows = 0
    cdef double largest
    for j in range(M.size):
        M.scale[j] = parent.scale[origin[j]] if origin[j] >= 0 else 0
        new_rows += j >= M.columns and origin[j] < 0
    if 2 * new_rows > M.rows:
        return False
    for j in range(M.columns):
        largest = largest_in(M, A, j)
        if origin[j] < 0:
            M.scale[j] = 1 / power_near(largest)
        elif largest and not 1 / DRIFT <= largest * M.scale[j] <= DRIFT:
            return False
    return scale_new_rows(M, A)


cdef int new_packed(Packed *A, ScaledMatrix M, int lines) except -1 nogil:
    A.start = <int *> take_zeros(&M.arena, lines + 1, sizeof(int))
    A.index = <int *> take(&M.arena, M.entries, sizeof(int))
    A.value = <double *> take(&M.arena, M.entries, sizeof(double))
    return 0


cdef int store(ScaledMatrix M, Packed *A) except -1 nogil:
    cdef Packed columns, rows
    cdef int i, j, p, at, n = M.columns
    new_packed(&columns, M, M.size)
    new_packed(&rows, M, M.rows)
    memcpy(columns.start, A.start, (n + 1) * sizeof(int))
    for j in range(n):
        for p in range(A.start[j], A.start[j + 1]):
            i = columns.index[p] = A.index[p]
            columns.value[p] = A.value[p] * (M.scale[j] / M.scale[n + i])
            rows.start[i + 2] += 1
    for i in range(M.rows):
        p = columns.start[n + i]
        columns.index[p], columns.value[p], columns.start[n + i + 1] = i, -1, p + 1
        rows.start[i + 2] += rows.start[i + 1] + 1
    for j in range(M.size):
        for p in range(columns.start[j], columns.start[j + 1]):
            at = rows.start[columns.index[p] + 1]
            rows.start[columns.index[p] + 1] = at + 1
            rows.index[at], rows.value[at] = j, columns.value[p]
    M.by_columns, M.by_rows = columns, rows
    return 0
