from .._base._watch cimport Watch
from ._layout cimport Layout, Panel, Update


cdef struct Scratch:
    # One thread's work space.
    int *position  # by row of the matrix: its row in the target panel
    int *relative  # by row of an update: its row in the target panel
    int *runs
    double *size
    double *added_size
    double *scaled
    double *product


cdef class Factor:
    cdef readonly Layout layout
    cdef Watch watch
    cdef double[::1] values, pivot, inverse
    cdef int[::1] done
    cdef int[:, ::1] tasks, integer_work
    cdef double[:, ::1] real_work
    cdef int next_task

    cdef void load(self, const double[::1] diagonal) noexcept nogil
    cdef void run_tasks(self, int worker) noexcept nogil
    cdef bint factor_panel(self, int index, Scratch *scratch) noexcept nogil
    cdef void assemble(self, Panel *panel, Scratch *scratch) noexcept nogil
    cdef void update_by_loops(self, Panel *target, Update *update, Scratch *scratch) noexcept nogil
    cdef void update_by_blas(self, Panel *target, Update *update, Scratch *scratch) noexcept nogil
