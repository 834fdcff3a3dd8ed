from ..._base.numerics._short_doubles cimport ShortDouble
from ..._base.threads._team cimport Team
from ._layout cimport Layout
from ._refinement cimport Refinement
from ._sweeps cimport Factor


cdef class AugmentedSystem:
    cdef readonly object analysis
    cdef readonly int size, solves
    cdef public int most_refinements
    cdef public double guard
    cdef double column_error, row_error  # the largest before refinement, since the last factor
    cdef double factor_seconds, solve_seconds
    cdef int columns
    cdef readonly Team team
    cdef readonly bint extended
    cdef Layout layout
    cdef Factor ldl
    cdef Refinement refinement
    cdef double[::1] diagonal
    cdef const double[::1] curvature  # the diagonal of H, or None
    cdef const double *magnitudes
    cdef double *guarded

    cpdef int factor(self, const double[::1] magnitudes, double[::1] work=*) except -1
    cdef void balance_guard(self) noexcept nogil
    cdef const double *guarded_diagonal(self) noexcept nogil
    cdef void solve_one(self, const double *rhs, double *out) noexcept nogil
    cdef void apply_inverse(self, const double[::1] rhs, double[::1] out) noexcept nogil
    cdef double improve(self, const double[::1] rhs, double[::1] x, const ShortDouble *weight,
                        double[::1] work, double enough=*) noexcept nogil
