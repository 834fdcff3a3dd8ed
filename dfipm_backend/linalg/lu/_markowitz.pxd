from ..._base.threads._team cimport Team
from ._elimination cimport Elimination
from ._lines cimport Packed


cdef int eliminate_kernel(Elimination *e, Packed *A, const int *chosen, int *row_count,
                          const int *column_count, Team team) except -1 nogil
