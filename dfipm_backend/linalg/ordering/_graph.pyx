"""The graphs that orderings work on: that of the augmented matrix, and what elimination leaves."""

from libc.limits cimport INT_MAX

import numpy as np

from ..._base._watch cimport Watch

from ..._base.arrays import Matrix

cdef Py_ssize_t POLL_WORK = 1 << 20  # entries visited between looks at the watch

cdef enum:
    UNSEEN = -1
    LEFT_OUT = -2


def augmented_graph(A):
    """The symmetric matrix [0 Aᵀ; A 0]: a node for each column of A, then one for each row."""
    cdef const int[::1] a_start = A.start, a_row = A.row
    cdef const double[::1] a_value = A.value
    cdef int m = A.rows, n = A.columns, nonzeros = a_start[n], i, j, p, q
    if 2LL * nonzeros + m + n >= INT_MAX:
        raise MemoryError("the matrix has too many entries to factor")
    graph = Matrix(
        n + m, n + m,
        np.zeros(n + m + 1, np.int32), np.empty(2 * nonzeros, np.int32), np.empty(2 * nonzeros),
    )
    cdef int[::1] start = graph.start, other = graph.row, free = np.zeros(m, np.int32)
    cdef double[::1] value = graph.value
    with nogil:
        for j in range(n + 1):
            start[j] = a_start[j]
        for p in range(nonzeros):
            free[a_row[p]] += 1
        for i in range(m):
            start[n + i + 1] = start[n + i] + free[i]
            free[i] = start[n + i]
        for j in range(n):
            for p in range(a_start[j], a_start[j + 1]):
                i = a_row[p]
                q = free[i]
                free[i] += 1
                other[p] = n + i
                other[q] = j
                value[p] = value[q] = a_value[p]
    return graph


def eliminate(graph, const int[::1] kept, Py_ssize_t most_entries, Watch watch):
    """The pattern on the nodes `kept` once all others, which are never adjacent, are eliminated.

    Returns (start, neighbour) in the numbering of `kept`, or None if it passes `most_entries`.
    """
    cdef const int[::1] start = graph.start, other = graph.row
    cdef int size = kept.shape[0], k, node, middle, target, p, q
    cdef Py_ssize_t used = 0, work = 0, bound = 0
    cdef int[::1] place = np.full(graph.rows, -1, np.int32), seen = np.full(size, -1, np.int32)
    for k in range(size):
        place[kept[k]] = k
    for node in range(place.shape[0]):
        p = start[node + 1] - start[node]
        bound += p if place[node] >= 0 else <Py_ssize_t> p * (p - 1)
    # Pages that are never written cost nothing, so the bound may be generous.
    neighbours = np.empty(min(bound, most_entries) + size + 1, np.int32)
    starts = np.zeros(size + 1, np.int32)
    cdef int[::1] out = neighbours, out_start = starts
    with nogil:
        for k in range(size):
            node = kept[k]
            seen[k] = k
            for p in range(start[node], start[node + 1]):
                middle = other[p]
                target = place[middle]
                if target >= 0:
                    out[used] = target
                    used += seen[target] != k
                    seen[target] = k
                    continue
                for q in range(start[middle], start[middle + 1]):
                    target = place[other[q]]
                    out[used] = target
                    used += seen[target] != k
                    seen[target] = k
                work += start[middle + 1] - start[middle]
                if used - out_start[k] == size - 1:
                    break
            if used > most_entries:
                break
            out_start[k + 1] = used
            if work > POLL_WORK:
                work = 0
                if watch.expired():
                    break
    watch.check()
    return None if used > most_entries else (starts, neighbours[:used])


def components(const int[::1] start, const int[::1] neighbour, const unsigned char[::1] left_out,
               int smallest):
    """(nodes, start, neighbour) for each large connected piece of a graph, less some nodes.

    Each is numbered breadth first, which keeps neighbours near each other in memory.
    """
    cdef int size = left_out.shape[0], root, first, done = 0, found = 0, used = 0, pieces = 0, p
    cdef int node, other
    nodes, starts = np.empty(size, np.int32), np.zeros(size + 1, np.int32)
    neighbours = np.empty(start[size] - start[0] + 1, np.int32)
    cdef int[::1] queue = nodes, new_start = starts, new_neighbour = neighbours
    cdef int[::1] place = np.empty(size, np.int32), ends = np.zeros(size // smallest + 1, np.int32)
    with nogil:
        for node in range(size):
            place[node] = LEFT_OUT if left_out[node] else UNSEEN
        for root in range(size):
            if place[root] != UNSEEN:
                continue
            first = found
            queue[found], place[root] = root, 0
            found += 1
            while done < found:
                node = queue[done]
                for p in range(start[node], start[node + 1]):
                    other = neighbour[p]
                    if place[other] == UNSEEN:
                        queue[found], place[other] = other, found - first
                        found += 1
                    new_neighbour[used] = place[other]
                    used += place[other] >= 0
                done += 1
                new_start[done] = used
            if found - first < smallest:
                done = found = first
                used = new_start[first]
            else:
                pieces += 1
                ends[pieces] = found
    return [
        (nodes[ends[p]:ends[p + 1]], starts[ends[p]:ends[p + 1] + 1], neighbours)
        for p in range(pieces)
    ]
