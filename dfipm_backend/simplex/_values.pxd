from ._tableau cimport Tableau


cdef void recompute(Tableau t) noexcept nogil
cdef void recompute_primal(Tableau t) noexcept nogil
cdef int refresh(Tableau t) except -1 nogil
