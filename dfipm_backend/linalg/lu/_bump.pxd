from ..._base.threads._team cimport Team
from ._elimination cimport Elimination
from ._lines cimport Lines


cdef int eliminate_bump(Elimination *e, Lines *columns, Lines *rows, Team team) except -1 nogil
