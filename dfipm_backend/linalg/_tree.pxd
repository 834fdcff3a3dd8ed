cdef enum:
    NONE = -1
    BUNDLE_COUNT = 8  # a shorter leaf never repays dense storage
    BUNDLE_SPARSITY = 3  # nor does one that fills less than 1 / this of its parent's front


cdef class Tree:
    cdef readonly int size
    cdef readonly double nonzeros, flops, nanoseconds
    # By node. `top` is NONE for a leaf, else the last node of its supernode.
    cdef int[::1] postorder, parent, count, top, width

    cdef void find_parents(self, const int[::1] start, const int[::1] other,
                           const int[::1] order, int[:, ::1] work) noexcept nogil
    cdef void find_postorder(self, const int[::1] order, int[:, ::1] work) noexcept nogil
    cdef void count_columns(self, const int[::1] start, const int[::1] other,
                            int[:, ::1] work) noexcept nogil
    cdef void amalgamate(self, int[:, ::1] work) noexcept nogil
    cdef void merge_if_cheaper(self, int child, int node) noexcept nogil
    cdef void add_up(self) noexcept nogil
