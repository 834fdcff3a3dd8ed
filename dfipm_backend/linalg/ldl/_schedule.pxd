from ..._base.threads._team cimport Signal
from ..kernels._dense cimport MOST_LANES, Panel
from ._layout cimport Layout


cdef struct Job:
    # A run of panels, `first` to `last`. Or one of the `parts` that sum the updates of one panel:
    # each but the last leaves its sum in a buffer, and the last adds those and finishes the panel.
    int first
    int last
    int part
    int parts
    long long begin  # the updates of this part
    long long end
    long long buffer  # offset of the first part's sum
    bint closed  # no other job updates its panels
    bint run
    int first_slot  # in a solve, a run sums its terms for later jobs' rows in slots of its own
    int last_slot
    Signal done


cdef class Schedule:
    cdef readonly int count
    cdef long long buffered
    cdef Job *jobs
    cdef int[::1] sequence  # of the jobs: none needs a later one
    cdef int[::1] job_of  # by panel: the job that finishes it
    # For a solve. Slots follow the columns of L in its vector, and ascend by row within a job.
    cdef int slots
    cdef int[::1] slot_row
    cdef Panel *panels  # those of the layout, but with slots among their `rows`
    cdef int *rows
    cdef list memory
    cdef Layout layout
    cdef bint solving
    cdef double total, least, limit

    cdef void add_job(self, int first, int last) noexcept nogil
    cdef void cut(self, double[::1] work, double[::1] subtree) noexcept nogil
    cdef void cut_forest(self, int begin, int end, double[::1] work,
                         double[::1] subtree) noexcept nogil
    cdef void divide(self, int index) noexcept nogil
    cdef int arrange(self, double[::1] work) except -1
    cdef int copy_panels(self) except -1
    cdef int give_slots(self) except -1
    cdef void clear(self) noexcept nogil


cdef inline int padded_width(int width, int lanes) noexcept nogil:
    """A panel's stride while it is factored. A power of two would use few of a cache's sets."""
    width += -width & (lanes - 1)
    return width + MOST_LANES if width % 32 == 0 else width


cdef inline int padded_height(const Panel *panel) noexcept nogil:
    """Its rows while it is factored. One row holds all of a bundle's diagonal."""
    return max(panel.top, 1) + panel.below


cdef inline long long buffer_entries(const Panel *panel, bint solving) noexcept nogil:
    """The most that one part leaves: for the factor, a panel and a row of its pivots' sizes."""
    cdef long long stride = padded_width(panel.width, MOST_LANES)
    return stride if solving else stride * (padded_height(panel) + 1)
