from ..._base.threads._team cimport Team
from ..._base.memory._arena cimport Arena
from ._lines cimport Lines, Packed, open_line


cdef struct Elimination:
    # Gaussian elimination of some columns of a matrix. Here a column is its place among those.
    int rows
    int columns
    double threshold  # a pivot is at least this share of its column's largest entry,
    double least  # and larger than this
    double tiny  # an entry this small is dropped
    double most_work  # past this, the columns that remain are left out
    Arena *scratch
    # The outcome, pivot by pivot:
    int rank
    int *pivot_row
    int *pivot_column
    double *pivot
    Lines *lower  # the multipliers, by row
    Lines *upper  # the rest of the pivot's row, by column
    double work


cdef inline int record_pivot(Elimination *e, int row, int column, double pivot, int below,
                             int beside) except -1 nogil:
    """Returns its number. Its lines are left empty, with room for so many entries."""
    cdef int k = e.rank
    e.pivot_row[k], e.pivot_column[k], e.pivot[k] = row, column, pivot
    open_line(e.lower, k, below)
    open_line(e.upper, k, beside)
    e.rank += 1
    return k


cdef inline int raise_if_stopped(Team team) except -1 with gil:
    return team.watch.check()


cdef inline int poll(Team team) except -1 nogil:
    return raise_if_stopped(team) if team.watch.expired() else 0


cdef int eliminate(Elimination *e, Packed *A, const int *chosen, Team team) except -1 nogil
