from ._ldl cimport Factor


cdef void solve_factored(Factor factor, double *x, int count, double *work) noexcept nogil
