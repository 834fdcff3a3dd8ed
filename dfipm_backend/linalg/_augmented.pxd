from .._base._team cimport Team
from ._extended cimport ExtendedFactor
from ._ldl cimport Factor


cdef class AugmentedSystem:
    cdef readonly object analysis
    cdef readonly int size, solves
    cdef public int most_refinements
    cdef readonly double guard
    cdef double column_error, row_error  # the largest before refinement, since the last factor
    cdef double factor_seconds, solve_seconds
    cdef int columns
    cdef readonly Team team
    cdef Factor ldl
    cdef ExtendedFactor wide
    cdef readonly bint extended
    cdef const int[::1] start, row
    cdef const double[::1] value
    cdef double[::1] diagonal, floored, residual, permuted, work
    cdef double[:, ::1] steps, images

    cpdef int factor(self, const double[::1] magnitudes) except -1
    cdef void balance_guard(self) noexcept nogil
    cdef void guard_early_rows(self) noexcept nogil
    cdef void solve_ordered(self, double *x, int count) noexcept nogil
    cdef void apply_inverse(self, const double[::1] rhs, double[::1] out) noexcept nogil
    cdef void apply_matrix(self, const double[::1] x, double[::1] out) noexcept nogil
    cdef double improve(self, const double[::1] rhs, double[::1] x,
                        const double[::1] weight, double enough=*) noexcept nogil
