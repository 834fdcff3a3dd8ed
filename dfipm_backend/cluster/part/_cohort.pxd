from ..._base.threads._team cimport RESULTS, Team


cdef class Cohort(Team):
    cdef readonly Team local
    cdef object peers
    cdef bint is_stale
    cdef double[2][RESULTS] agreed

    cdef void agree(self) noexcept nogil
    cdef void meet(self) noexcept
