"""Sparse vectors, and sparse matrices whose lines (rows or columns) can grow."""

from libc.limits cimport INT_MAX
from libc.string cimport memcpy

from ..._base.memory._arena cimport Arena, out_of_memory, take, take_copy


cdef struct Sparse:
    # value[k] belongs to index[k]. They are in no order.
    int count
    int *index
    double *value


cdef struct Packed:
    # A compressed matrix: line k holds the entries from start[k] up to start[k + 1].
    int *start
    int *index
    double *value


cdef struct Line:
    int start
    int count
    int room
    int original  # of its entries, those that a factorisation made


cdef struct Lines:
    Line *line
    int *index
    double *value  # NULL where only the pattern is kept
    Py_ssize_t used
    Py_ssize_t size
    Arena *arena


cdef inline int new_sparse(Sparse *v, Arena *arena, int room) except -1 nogil:
    v.count = 0
    v.index = <int *> take(arena, room, sizeof(int))
    v.value = <double *> take(arena, room, sizeof(double))
    return 0


cdef inline void push(Sparse *v, int index, double value) noexcept nogil:
    v.index[v.count], v.value[v.count] = index, value
    v.count += 1


cdef inline double entry_of(Sparse v, int index) noexcept nogil:
    cdef int k
    for k in range(v.count):
        if v.index[k] == index:
            return v.value[k]
    return 0


cdef inline Sparse packed_line(Packed *A, int k) noexcept nogil:
    return Sparse(A.start[k + 1] - A.start[k], A.index + A.start[k], A.value + A.start[k])


cdef inline Sparse line_of(Lines *lines, int k) noexcept nogil:
    """A view, which holds until any of the lines grows."""
    cdef Line *line = lines.line + k
    return Sparse(line.count, lines.index + line.start, lines.value + line.start)


cdef inline int new_lines(Lines *lines, Arena *arena, int count, Py_ssize_t size,
                          bint values) except -1 nogil:
    """Each line must be opened before it is used."""
    lines.arena, lines.used, lines.size = arena, 0, min(size, INT_MAX)
    lines.line = <Line *> take(arena, count, sizeof(Line))
    lines.index = <int *> take(arena, lines.size, sizeof(int))
    lines.value = <double *> take(arena, lines.size, sizeof(double)) if values else NULL
    return 0


cdef inline int reserve(Lines *lines, Py_ssize_t more) except -1 nogil:
    cdef Py_ssize_t used = lines.used
    if used + more > INT_MAX:
        out_of_memory((used + more) * sizeof(double))
    lines.size = min(2 * used + more, INT_MAX)
    lines.index = <int *> take_copy(lines.arena, lines.index, used, lines.size, sizeof(int))
    if lines.value != NULL:
        lines.value = <double *> take_copy(lines.arena, lines.value, used, lines.size,
                                           sizeof(double))
    return 0


cdef inline int open_line(Lines *lines, int k, int room) except -1 nogil:
    if lines.used + room > lines.size:
        reserve(lines, room)
    lines.line[k] = Line(lines.used, 0, room, 0)
    lines.used += room
    return 0


cdef inline void put(Lines *lines, int k, int index, double value) noexcept nogil:
    """Add an entry to a line that has room for it."""
    cdef Line *line = lines.line + k
    lines.index[line.start + line.count] = index
    lines.value[line.start + line.count] = value
    line.count += 1


cdef inline int make_room(Lines *lines, int k, int more) except -1 nogil:
    cdef Line old = lines.line[k]
    cdef Line *line = lines.line + k
    if old.count + more <= old.room:
        return 0
    open_line(lines, k, old.count + old.count // 2 + more + 3)
    line.count, line.original = old.count, old.original
    memcpy(lines.index + line.start, lines.index + old.start, old.count * sizeof(int))
    if lines.value != NULL:
        memcpy(lines.value + line.start, lines.value + old.start, old.count * sizeof(double))
    return 0
