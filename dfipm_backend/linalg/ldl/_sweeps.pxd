from ..._base.threads._team cimport Team
from ._coupling cimport Coupling
from ..kernels._dense cimport Panel
from ._layout cimport Layout, Update
from ._schedule cimport Job, Schedule


cdef struct Desk:
    # One thread's work space, and the panel that lies on it.
    double *panel  # by rows of `stride` numbers, then a row with the sizes of the pivots' terms
    double *packed
    int *position  # by row of the matrix: where it starts in the panel, in numbers
    int *mended  # the first node whose pivot this thread has mended, or −1
    int stride
    int height


cdef class Factor:
    cdef readonly Layout layout
    cdef Coupling coupling
    cdef Team team
    cdef readonly Schedule factor_jobs, solve_jobs
    cdef list memory
    cdef int digits  # doubles in one number
    cdef int lanes
    cdef Desk *desks
    cdef double *buffers
    cdef double *values  # L, without the leaves
    cdef double *pivot  # D, by column of L
    cdef double *leaf_inverse  # by node: 1 / D for a leaf, and 0 for the others
    cdef double *x  # by column of L. While factoring, it holds the diagonal less the leaves' terms.
    cdef const double *given  # by node: the diagonal, or the right-hand side
    cdef double *out

    cdef int allocate(self, int digits, int lanes) except -1
    cdef double *numbers(self, long long count) except NULL
    cdef void factor(self, const double *diagonal) noexcept nogil
    cdef void solve(self, const double *rhs, double *out) noexcept nogil
    cdef void factor_job(self, Job *job, Desk *desk) noexcept nogil
    cdef void lay_out(self, Panel *panel, Desk *desk) noexcept nogil
    cdef bint take_updates(self, Job *job, int index, Desk *desk) noexcept nogil
    cdef void merge_parts(self, Job *job, double *sums, long long count,
                          bint solving) noexcept nogil
    cdef void forward_job(self, Job *job) noexcept nogil
    cdef void pull(self, Job *job, int index) noexcept nogil
    cdef void collect(self, Job *run, Panel *panel, double *x) noexcept nogil
    cdef void backward_job(self, Job *job) noexcept nogil
    cdef void forward_run(self, int first, int last) noexcept nogil
    cdef void backward_run(self, int first, int last) noexcept nogil

    # The arithmetic, in the order of its use.
    cdef void invert_leaves(self, int begin, int end) noexcept nogil
    cdef void load_diagonal(self, int begin, int end) noexcept nogil
    cdef void assemble(self, Panel *panel, int begin, int end, Desk *desk) noexcept nogil
    cdef void update(self, Panel *panel, Update *update, Desk *desk) noexcept nogil
    cdef void add(self, double *to, const double *terms, long long count) noexcept nogil
    cdef void finish(self, Panel *panel, Desk *desk) noexcept nogil
    cdef void load_rhs(self, int begin, int end) noexcept nogil
    cdef void forward(self, Panel *panel, bint solve, int begin, int end, double *x) noexcept nogil
    cdef void turn(self) noexcept nogil
    cdef void backward(self, Panel *panel, int begin, int end) noexcept nogil
    cdef void solve_leaves(self, int begin, int end) noexcept nogil
