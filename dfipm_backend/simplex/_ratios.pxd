from ._tableau cimport Tableau


cdef struct Block:
    # What ends a step. `index` is NONE if nothing does before the step's own limit.
    int index
    double pivot
    double step
    int flips  # the dual step passes this many variables, which lie first in `breakpoints`


cdef Block primal_ratio_test(Tableau t, double direction, double limit,
                             double least) noexcept nogil
cdef Block dual_ratio_test(Tableau t, double direction, double limit, double slope,
                           double least) noexcept nogil
