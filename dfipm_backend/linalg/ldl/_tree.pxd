cdef enum:
    NONE = -1


cdef class Tree:
    cdef readonly int size, supernodes
    cdef readonly double nonzeros, flops, nanoseconds
    # By node. `top` is NONE for a sparse leaf, else the node that stands for its supernode. At that
    # node, `count` bounds the rows below, and `bundled` says that no column updates another.
    cdef int[::1] postorder, parent, count, top, width
    cdef unsigned char[::1] bundled

    cdef void find_parents(self, const int[::1] start, const int[::1] other,
                           const int[::1] order, int[:, ::1] work) noexcept nogil
    cdef void find_postorder(self, const int[::1] order, int[:, ::1] work) noexcept nogil
    cdef void count_columns(self, const int[::1] start, const int[::1] other,
                            int[:, ::1] work) noexcept nogil
    cdef void amalgamate(self, int[:, ::1] work) noexcept nogil
    cdef inline void merge_if_cheaper(self, int child, int node, int alike) noexcept nogil
    cdef inline bint gains_by_group(self, int node, int front) noexcept nogil
    cdef void group_siblings(self, int[:, ::1] work) noexcept nogil
    cdef inline bint join(self, int node, int leader, int front) noexcept nogil
    cdef void add_up(self) noexcept nogil
