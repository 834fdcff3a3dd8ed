from ..._base.numerics._short_doubles cimport ShortDouble
from ..._base.threads._team cimport Team
from ._coupling cimport Coupling

cdef enum:
    KRYLOV_SPACE = 24  # the most steps that can be asked for


cdef struct Direction:
    double *step
    double *image  # weight × K step
    double squares  # of the image


cdef class Refinement:
    cdef Coupling coupling
    cdef Team team
    cdef list memory
    cdef int columns, size, grain
    cdef const double *product  # with the coupling, if `multiply` makes it in a pass of its own
    # The directions' vectors: first the borrowed ones, then our own.
    cdef int borrowed, kept
    cdef double *loan
    cdef double *own[2 * KRYLOV_SPACE]
    cdef const double *diagonal
    cdef double *residual  # weighted
    cdef double column_error, row_error, squares
    cdef Direction directions[KRYLOV_SPACE]
    # What the pass under way works on.
    cdef const double *rhs
    cdef const ShortDouble *weight
    cdef const double *partner
    cdef const double *seed  # of the new direction
    cdef double *x
    cdef Direction *new
    cdef Direction *old
    cdef double along

    cdef void multiply(self, const double *x) noexcept nogil
    cdef void borrow(self, double[::1] space) noexcept nogil
    cdef double measure(self, const double *rhs, double *x, const ShortDouble *weight,
                        double *residual) noexcept nogil
    cdef double *prepare(self, int number, bint stagnant) noexcept nogil
    cdef double advance(self) noexcept nogil
    cdef double *vector(self, int number) noexcept nogil
    cdef void make_room(self) noexcept
    cdef void rest(self) noexcept
