cimport cython

from ..._base.threads._team cimport Team
from ..._base.memory._arena cimport Arena
from ._elimination cimport Elimination
from ._lines cimport Lines, Packed, Sparse
from ._triangular cimport Unknowns


@cython.final
cdef class LU:
    cdef readonly int rows, rank, updates
    cdef int slots, most_slots
    cdef double threshold, factor_work, entries
    cdef double work_limit  # of `x.work`: a factorisation that meets it leaves columns out
    cdef Arena fixed, factors, scratch
    cdef Lines lower_columns, lower_rows, upper_columns, upper_rows
    cdef double *inverse  # of each slot's pivot; zero for a dead slot
    cdef int *slot_of_row
    cdef int *slot_of_position
    cdef int *row_of_slot  # −1 for the slot of an update
    cdef int *position_of_slot
    cdef Unknowns x
    cdef Sparse halfway, spike, eta  # the last two are saved for an update
    cdef int eta_position

    cdef int factor(self, Packed *A, int *chosen, int count, double least,
                    Team team) except -1 nogil
    cdef int assign_slots(self, Elimination *e, int *chosen) except -1 nogil
    cdef void load(self, Sparse column, double factor) noexcept nogil
    cdef void solve_loaded(self, Sparse *out) noexcept nogil
    cdef void make_spike(self, Sparse column) noexcept nogil
    cdef void solve_entering(self, Sparse column, Sparse *out) noexcept nogil
    cdef void solve_row(self, Sparse row, Sparse *out) noexcept nogil
    cdef void solve_leaving(self, int position, Sparse *out) noexcept nogil
    cdef void make_eta(self, int position) noexcept nogil
    cdef void finish_column(self, Sparse halfway, Sparse *out) noexcept nogil
    cdef void finish_row(self, Sparse halfway, Sparse *out) noexcept nogil
    cdef double pivot_of_update(self, int position) noexcept nogil
    cdef int update(self, int position, double pivot) except -1 nogil
    cdef int add_row(self, Sparse row) except -1 nogil
    cdef int add_slot(self, int position, double pivot, Sparse eta, double factor, Sparse spike,
                      int dead) except -1 nogil
    cdef bint is_worn(self) noexcept nogil
    cdef LU copy(self, int more_rows)
