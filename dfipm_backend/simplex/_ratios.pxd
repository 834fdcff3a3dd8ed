from ._tableau cimport Tableau


cdef struct Blocker:
    # What ends a step. `index` is NONE if nothing does before the step's own limit.
    int index
    double pivot
    double step
    int flips  # the dual step passes this many variables, which lie first in `breakpoints`


cdef Blocker primal_ratio_test(Tableau t, double direction, double limit,
                               double least) noexcept nogil
cdef Blocker dual_ratio_test(Tableau t, double direction, double limit, double slope,
                             double least) noexcept nogil
