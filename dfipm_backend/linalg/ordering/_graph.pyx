"""The graphs that orderings work on: that of the augmented matrix, and what elimination leaves."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport ilogb
from libc.stdint cimport uint64_t

import numpy as np

from ..._base.threads._watch cimport Watch

from ..._base.arrays import Matrix
from ..ldl._coupling import Coupling

cdef Py_ssize_t POLL_WORK = 1 << 20  # entries visited between looks at the watch

cdef enum:
    SMALL_CLIQUE = 8  # adds too little to a bound on the edges to be read for it
    WORD = 64  # bits
    OVERLAP = 8  # cliques with this many edges for each entry are joined as sets of bits
    UNSEEN = -1
    LEFT_OUT = -2


def augmented_graph(A, by_rows=None, linked=None):
    """The pattern of a Coupling: a node for each column of A, then one for each row."""
    columns = linked or A
    cdef Py_ssize_t m = A.rows, n = A.columns, nonzeros = A.start[n], above = columns.start[n]
    cdef int shift = 0 if linked else n
    if above + nonzeros + m + n >= INT_MAX:
        raise MemoryError("the matrix has too many entries to factor")
    by_rows = by_rows or Coupling(A).by_rows
    cdef const int[::1] column_start = columns.start, row = columns.row
    cdef const int[::1] row_start = by_rows.start, column = by_rows.row
    starts, others = np.empty(n + m + 1, np.int32), np.empty(above + nonzeros, np.int32)
    cdef int[::1] start = starts, other = others
    cdef Py_ssize_t k
    with nogil:
        for k in range(n):
            start[k] = column_start[k]
        for k in range(m + 1):
            start[n + k] = above + row_start[k]
        for k in range(above):
            other[k] = shift + row[k]
        for k in range(nonzeros):
            other[above + k] = column[k]
    return Matrix(n + m, n + m, starts, others, by_rows.value[:0])


cdef Py_ssize_t fewest_edges(const int[::1] start, const int[::1] other, const int[::1] place,
                             int[::1] degree) noexcept nogil:
    """A node keeps at least the edges of the largest clique that it joins."""
    cdef int size = degree.shape[0] - 1, node, p, clique
    cdef Py_ssize_t total = 0
    for node in range(place.shape[0]):
        if place[node] == size and start[node + 1] - start[node] > SMALL_CLIQUE:
            clique = 0
            for p in range(start[node], start[node + 1]):
                clique += place[other[p]] < size
            for p in range(start[node], start[node + 1]):
                degree[place[other[p]]] = max(degree[place[other[p]]], clique - 1)
    for node in range(size):
        total += degree[node]
    return total


@cython.final
cdef class LongCliques:
    """The cliques that are shorter as sets of bits than as lists, and a union of some of them."""

    cdef int[::1] set_of  # by node; 0 if it has none
    cdef uint64_t[:, ::1] sets  # the first is the union
    cdef int words
    cdef bint any_joined

    def __init__(self, const int[::1] start, const int[::1] other, const int[::1] place, int size):
        cdef int node, p, target, count = 0
        self.words, self.set_of = size // WORD + 1, np.zeros(place.shape[0], np.int32)
        for node in range(place.shape[0]):
            if place[node] == size and start[node + 1] - start[node] > self.words + SMALL_CLIQUE:
                count += 1
                self.set_of[node] = count
        self.sets = np.zeros((count + 1, self.words), np.uint64)
        with nogil:
            for node in range(place.shape[0]):
                for p in range(start[node], start[node + 1] if self.set_of[node] else 0):
                    target = place[other[p]]
                    self.sets[self.set_of[node], target // WORD] |= <uint64_t> 1 << target % WORD

    cdef inline bint join(self, int node) noexcept nogil:
        """False if the node has no set."""
        cdef uint64_t *joined = &self.sets[0, 0]
        cdef const uint64_t *bits = &self.sets[self.set_of[node], 0]
        cdef int w
        for w in range(self.words if bits != joined else 0):
            joined[w] |= bits[w]
        self.any_joined |= bits != joined
        return bits != joined

    cdef int drain(self, int mark, int *seen, int *out) noexcept nogil:
        """Empty the union. List and count its nodes that do not bear the mark."""
        cdef uint64_t word
        cdef int w, target, count = 0
        for w in range(self.words if self.any_joined else 0):
            word, self.sets[0, w] = self.sets[0, w], 0
            while word:
                out[count] = target = w * WORD + ilogb(<double> (word & (~word + 1)))
                count += seen[target] != mark
                word &= word - 1
        self.any_joined = False
        return count


def eliminate(graph, const int[::1] kept, Py_ssize_t most_entries, Watch watch):
    """The pattern on the nodes `kept` once all others are eliminated.

    Two of those may be adjacent only if one has no other neighbour.
    Returns (start, neighbour) in the numbering of `kept`, or None if it passes `most_entries`.
    """
    cdef const int[::1] start = graph.start, other = graph.row
    cdef int size = kept.shape[0], k, node, middle, target, p, q
    cdef Py_ssize_t used = 0, work = 0, bound = 0
    cdef int[::1] place = np.empty(graph.rows, np.int32), seen = np.zeros(size + 1, np.int32)
    with nogil:
        place[:] = size
        for k in range(size):
            place[kept[k]] = k
        for node in range(place.shape[0]):
            p = start[node + 1] - start[node]
            bound += p if place[node] < size else <Py_ssize_t> p * (p - 1)
        if bound > most_entries:
            used = fewest_edges(start, other, place, seen)
    if used > most_entries:
        return None
    used = 0
    seen[:] = -1
    cdef LongCliques cliques = None
    if bound > OVERLAP * other.shape[0]:
        cliques = LongCliques(start, other, place, size)
    # Pages that are never written cost nothing, so the bound may be generous.
    neighbours = np.empty(min(bound, most_entries) + size + 1, np.int32)
    starts = np.zeros(size + 1, np.int32)
    cdef int[::1] out = neighbours, out_start = starts
    with nogil:
        for k in range(size):
            node = kept[k]
            seen[k] = seen[size] = k
            for p in range(start[node], start[node + 1]):
                middle = other[p]
                target = place[middle]
                if target < size:
                    out[used] = target
                    used += seen[target] != k
                    seen[target] = k
                    continue
                work += start[middle + 1] - start[middle]
                if cliques is not None and cliques.join(middle):
                    continue
                for q in range(start[middle], start[middle + 1]):
                    target = place[other[q]]
                    out[used] = target
                    used += seen[target] != k
                    seen[target] = k
                if used - out_start[k] == size - 1:
                    break
            if cliques is not None:
                used += cliques.drain(k, &seen[0], &out[used])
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


cdef inline int root_of(int[::1] link, int node) noexcept nogil:
    while link[node] != node:
        link[node] = link[link[node]]
        node = link[node]
    return node


def group_by_component(const int[::1] start, const int[::1] neighbour, const int[::1] hubs,
                       int batches):
    """Deal the connected pieces of a graph less its hubs into at most so many batches.

    Returns the nodes by batch, the batches' ends, and each node's place in its batch, which for
    hub k is −1 − k. Returns None if one piece holds most of the nodes.
    """
    cdef int size = start.shape[0] - 1, node, root, other, p, k, used = 0, begin = 0, count = 0
    places, nodes = np.ones(size, np.int32), np.empty(size - hubs.shape[0], np.int32)
    cdef int[::1] place = places, grouped = nodes, link = np.arange(size, dtype=np.int32)
    cdef int[::1] weight = np.ones(size, np.int32), ends = np.zeros(batches + 1, np.int32)
    cdef int[::1] first = np.empty(size, np.int32)  # of a root: where its batch begins
    cdef bint giant = False
    with nogil:
        for k in range(hubs.shape[0]):
            place[hubs[k]] = -1 - k
        for node in range(size):
            root = node
            for p in range(start[node], start[node + 1] if place[node] >= 0 else 0):
                if neighbour[p] < node and place[neighbour[p]] >= 0:
                    other = root_of(link, neighbour[p])
                    if other != root:
                        root, other = min(root, other), max(root, other)
                        link[other] = root
                        weight[root] += weight[other]
            if giant := weight[root] > size // 2:
                break
        for node in range(0 if giant else size):
            if place[node] < 0:
                continue
            root = link[node] = link[link[node]]  # links point down, so that one is a root by now
            if root == node:
                if used - begin > size // batches:
                    count += 1
                    begin = ends[count] = used
                first[node] = begin
                weight[node], used = used, used + weight[node]
            grouped[weight[root]], place[node] = node, weight[root] - first[root]
            weight[root] += 1
    return None if giant else (nodes, np.append(ends[:count + 1], np.int64(used)), places)


def subgraph(const int[::1] start, const int[::1] neighbour, const int[::1] nodes,
             const int[::1] place, int hubs):
    """The graph of one batch, followed by the hubs, whose own lists are left empty."""
    cdef int size = nodes.shape[0], k, p, other, used = 0
    starts = np.zeros(size + hubs + 1, np.int32)
    cdef int[::1] new_start = starts
    with nogil:
        for k in range(size + hubs):
            used += start[nodes[k] + 1] - start[nodes[k]] if k < size else 0
            new_start[k + 1] = used
    neighbours = np.empty(used, np.int32)
    cdef int[::1] new_neighbour = neighbours
    with nogil:
        used = 0
        for k in range(size):
            for p in range(start[nodes[k]], start[nodes[k] + 1]):
                other = place[neighbour[p]]
                new_neighbour[used] = other if other >= 0 else size - 1 - other
                used += 1
    return starts, neighbours
