"""Where a long line holds each index: a hash table of places, with linear probing.

Nothing is ever removed from it. A place that is out of date no longer holds the index sought.
"""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from ..._base.memory._arena cimport Arena, take
from ._lines cimport Sparse


cdef struct Finder:
    # All zero before its first use.
    int *places  # −1 in an empty cell
    Py_ssize_t room
    Py_ssize_t cells  # a power of two; zero while the table does not match its line
    Py_ssize_t filled


cdef inline Py_ssize_t first_cell(Finder *finder, int index) noexcept nogil:
    return (<uint64_t> index * 0x9E3779B97F4A7C15ULL >> 32) & (finder.cells - 1)


cdef inline void note(Finder *finder, int index, int place) noexcept nogil:
    cdef Py_ssize_t cell = first_cell(finder, index)
    while finder.places[cell] >= 0:
        cell = (cell + 1) & (finder.cells - 1)
    finder.places[cell] = place
    finder.filled += 1


cdef inline int find(Finder *finder, Sparse line, int index) noexcept nogil:
    """Its place in the line, or −1."""
    cdef Py_ssize_t cell = first_cell(finder, index)
    cdef int place = finder.places[cell]
    while place >= 0 and not (place < line.count and line.index[place] == index):
        cell = (cell + 1) & (finder.cells - 1)
        place = finder.places[cell]
    return place


cdef inline int prepare(Finder *finder, Sparse line, int notes, Arena *arena) except -1 nogil:
    """Make it match the line, with room for so many more notes."""
    cdef int k
    if 2 * (finder.filled + notes) <= finder.cells:
        return 0
    finder.cells, finder.filled = 1, 0
    while finder.cells < 3 * (<Py_ssize_t> line.count + notes):
        finder.cells *= 2
    if finder.room < finder.cells:
        finder.places, finder.room = <int *> take(arena, finder.cells, sizeof(int)), finder.cells
    memset(finder.places, -1, finder.cells * sizeof(int))
    for k in range(line.count):
        note(finder, line.index[k], k)
    return 0
