from ..._base.threads._team cimport Team
from ._elimination cimport Elimination
from ._lines cimport Lines

cdef enum:
    FLOPS_PER_WORK = 20
    WORK_PER_BUMP_ENTRY = 4


cdef int eliminate_bump(Elimination *e, Lines *columns, const int *row_count,
                        Team team) except -1 nogil


cdef inline double work_of_bump(double height, double width, double rank) noexcept nogil:
    return height * width * (WORK_PER_BUMP_ENTRY + rank / FLOPS_PER_WORK)
