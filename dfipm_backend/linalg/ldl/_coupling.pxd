cdef struct Side:
    const int *start
    const int *index
    const double *value


cdef struct Neighbours:
    # Those of one node are `index[p] + shift`.
    const int *index
    const double *value
    int count
    int shift


cdef class Coupling:
    cdef readonly object A, by_rows, linked, diagonal
    cdef readonly int columns, size, entries
    cdef int shift  # from the indices in a column to their nodes
    cdef bint ascending
    cdef Side of_columns, of_rows

    cdef int grain(self, int nodes, double entries) noexcept nogil


cdef enum:
    RUN = 32  # consecutive indices that are worth looking for


cdef inline Neighbours neighbours(Coupling coupling, int node) noexcept nogil:
    cdef Side *side = &coupling.of_columns
    cdef int shift = coupling.shift, begin
    if node >= coupling.columns:
        side, node, shift = &coupling.of_rows, node - coupling.columns, 0
    begin = side.start[node]
    return Neighbours(side.index + begin, side.value + begin, side.start[node + 1] - begin, shift)


cdef inline double weighted_sum(Coupling coupling, int node, const double *x) noexcept nogil:
    """One entry of the product with x. A dense stretch of a line is read without its indices."""
    cdef Neighbours near = neighbours(coupling, node)
    cdef const double *dense
    cdef double sums[4]
    cdef double total = 0
    cdef int p = 0, q, k
    x += near.shift
    if near.count >= RUN:
        sums[0] = sums[1] = sums[2] = sums[3] = 0
        while p <= near.count - RUN:
            if coupling.ascending and near.index[p + RUN - 1] - near.index[p] == RUN - 1:
                dense = x + near.index[p]
                for q in range(RUN // 4):
                    for k in range(4):
                        sums[k] += near.value[p + 4 * q + k] * dense[4 * q + k]
            else:
                for q in range(RUN // 4):
                    for k in range(4):
                        sums[k] += near.value[p + 4 * q + k] * x[near.index[p + 4 * q + k]]
            p += RUN
        total = (sums[0] + sums[2]) + (sums[1] + sums[3])
    for q in range(p, near.count):
        total += near.value[q] * x[near.index[q]]
    return total
