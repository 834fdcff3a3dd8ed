from ..kernels._dense cimport Kernels
from ._sweeps cimport Factor


cdef class DoubleFactor(Factor):
    cdef const Kernels *kernels
    cdef double *inverse  # of `pivot`
