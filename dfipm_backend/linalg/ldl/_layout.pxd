from ._coupling cimport Coupling
from ..kernels._dense cimport Panel
from ._tree cimport Tree


cdef struct Update:
    int source  # a panel
    int begin  # of its rows below, those from begin to end are columns of the target
    int end


cdef struct Inner:
    # A node that is no leaf. Of its neighbours, only those from `begin` to `end` may be leaves.
    int node
    int place
    int begin
    int end


cdef struct Entry:
    # Of a leaf. Those of one leaf are consecutive, and ascend.
    double value
    int row
    int leaf


cdef struct Starts:
    # Of one column.
    int lower
    int touch


cdef struct Supernode:
    long long rows
    long long free
    int first
    int width
    int parent
    int seen


cdef class Layout:
    cdef readonly Coupling coupling
    cdef readonly int size, leaf_count, inner_count, panel_count, tallest
    cdef readonly long long entries
    cdef readonly double nanoseconds
    cdef bint early_rows  # whether some row of A comes before one of its columns
    cdef int leaf_grain, inner_grain
    cdef list memory
    cdef int[::1] leaves  # ascending
    cdef Inner *inner  # ascending
    cdef int[::1] place, node_at  # the columns of L. A leaf has none, and its place is NONE.
    # By column: the matrix's entries below the diagonal, and those of leaves that go on below it.
    cdef Starts *starts
    cdef int[::1] lower_row, touch
    cdef double[::1] lower_value
    cdef Entry *leaf_entries
    cdef int[::1] rows, panel_of
    cdef Panel *panels
    cdef double[::1] leaf_products  # by panel
    cdef long long[::1] update_start
    cdef Update *updates

    cdef int place_supernodes(self, Tree tree, Supernode *supernodes, int[::1] number) except -1
    cdef int cut_panels(self, Tree tree, Supernode *supernodes) except -1
    cdef int list_nodes(self) except -1
    cdef int read_matrix(self, Tree tree, Supernode *supernodes, int[::1] number) except -1
    cdef void size_panels(self, Supernode *supernodes, int count) noexcept nogil
    cdef int list_updates(self) except -1


cdef inline long long below_triangle(const Panel *panel) noexcept nogil:
    return panel.values + panel.top * (panel.top - 1) // 2


cdef inline int first_column(Layout layout, int index) noexcept nogil:
    """Of a panel, which may be the one after the last."""
    return layout.panels[index].first if index < layout.panel_count else layout.inner_count


cdef inline const int *rows_below(Layout layout, const Panel *panel) noexcept nogil:
    return &layout.rows[panel.rows]
