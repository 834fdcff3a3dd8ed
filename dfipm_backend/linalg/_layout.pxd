from ._tree cimport Tree

cdef enum:
    PANEL_WIDTH = 128  # wide enough for dgemm's full speed, narrow enough to share among threads


cdef struct Panel:
    long long values  # offset of its height × width entries, by columns
    long long rows  # offset of its row indices
    int first  # its first column
    int width
    int height
    int top  # rows in its diagonal block: `width`, or 0 for a bundle


cdef struct Update:
    int source  # a panel
    int begin  # source rows begin to end are columns of the target
    int end


cdef class Layout:
    cdef readonly int size, leaves, panel_count, tallest
    cdef readonly long long entries
    cdef readonly double largest_product  # m × n × k of any one call to dgemm
    cdef readonly object order
    cdef int[::1] node_at, place
    # The strict lower triangle in the new order, by columns.
    cdef int[::1] lower_start, lower_row
    cdef double[::1] lower_value
    # For each row: the leaves that have an entry in it, and where that entry is.
    cdef int[::1] touch_start, touch_leaf, touch_entry
    cdef int[::1] rows, panel_of
    cdef long long[::1] update_start
    cdef Panel *panels
    cdef Update *updates

    cdef int place_supernodes(self, Tree tree, int[::1] end) noexcept nogil
    cdef int place_leaves(self, Tree tree, int[::1] end, int inner, int[::1] block_of,
                          int[:, ::1] blocks) except -1
    cdef int permute_matrix(self, graph) except -1
    cdef int find_rows(self, graph, int[::1] block_of, int[:, ::1] blocks, int count) except -1
    cdef inline void note_product(self, double m, double n, double k) noexcept nogil
    cdef int list_updates(self) except -1
