# The records that presolve works on, and the memory behind them.

cdef struct Entry:
    int line  # the line that crosses this one here
    int twin  # where that line keeps the same entry
    double value

# What the log keeps of an entry, for as long as the solve lasts.
cdef packed struct Term:
    double value
    int line

# A row or a column. Rows are lines 0 to m − 1, and columns follow.
cdef struct Line:
    int start
    int count
    int capacity
    int changes  # since the last visit
    double side[2]
    float size[2]  # of the terms that were summed into each side
    char removed
    char queued
    char curved  # a column that is in P: its cost is not known, so no rule may lean on that
    char border  # it goes on in other parts of the LP: it stays, and rules only shift its data
    char tightened  # a column whose rows have yet to hear of its new bounds

cdef struct Cost:
    double value
    float size
    float leverage  # the column's largest entry in the input, and at least 1

# The least and the greatest value of a row over the bounds of its columns.
cdef struct Activity:
    double total[2]  # of the bounded terms
    float size[2]
    int unbounded[2]  # how many terms are left out of the total
    float largest  # coefficient
    int current  # false once the row's entries have changed

# How a column of the pivot's row meets the rows that an elimination changes.
cdef struct Meeting:
    int position
    int growth

# Limits on the x of a column or the y of a row.
cdef struct Range:
    double given[2]
    double implied[2]
    int source[2]  # the line that implied each, or −1

# What a limit on a line's sum leaves for one term, when the others are furthest from it.
cdef struct Room:
    double left
    float size
    int unbounded  # the line of the one term that has no such place, or NO_TERM or MANY_TERMS

# While bounds are drawn from the rows, columns have ranges and rows have room, and the reverse.
cdef union Note:
    Range range
    Room room[2]

# The arrays of the reduced LP, while they are written.
cdef struct Reduced:
    int rows
    int nonzeros
    int *origin
    int *start
    int *row
    double *lower
    double *upper
    double *cost
    double *value

cdef enum Undo:
    FIXED_COLUMN
    ABSORBED_ROW
    FORCING_ROW
    ELIMINATION
    SLACK_COLUMN  # This one and the rest have limits.
    RELIEVED_ROW
    TRADED_COLUMN
    PARALLEL_COLUMN

# One reduction in the log. Each rule says what its fields hold.
cdef struct Step:
    short undo
    short flags
    int line
    int other
    unsigned int count  # of its saved entries, which follow those of the step before
    double factor
    double value


@cython.final
cdef class Buffer:
    """Uninitialised memory that can grow. The typed views of it do not own it."""

    cdef list owner
    cdef void *data
    cdef size_t size

    cdef void *resize(self, Py_ssize_t count, size_t item_size) except NULL:
        cdef list owner = []
        cdef void *data = reserve(owner, count, item_size)
        if self.size:
            memcpy(data, self.data, self.size)
        self.owner, self.data, self.size = owner, data, count * item_size
        return data


cdef Buffer new_block():
    return Buffer.__new__(Buffer)
