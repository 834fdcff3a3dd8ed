from ..._base.threads._watch cimport Watch
from ...linalg.ldl._coupling cimport Coupling


cdef class Rim:
    cdef readonly object edge
    cdef Coupling coupling
    cdef Watch watch
    cdef int columns, rows  # its own
    cdef double[::1] padded
    cdef int[::1] node, own_node
    cdef double[:, ::1] traded

    cdef void pad(self, const double *x, const double *y) noexcept nogil
    cdef void unpad(self, double *out) noexcept nogil
    cdef void surround(self, const double *x, const double *y) noexcept nogil
    cdef void trade(self) noexcept


cdef enum:  # the lines of `traded`
    VALUE, PRODUCT, TERMS
