"""A small set of nodes that parts a connected graph, by the multilevel method.

The graph is coarsened until it is tiny, and a separator is grown there. It is then refined on each
finer graph (Karypis and Kumar, 1998). The included files are one module, so that C can inline them.
"""

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from ..._base.threads._watch cimport Watch

import numpy as np

cdef const double STUCK = 0.9  # a coarsening that leaves this share of the nodes is the last
cdef const double LOPSIDED = 0.15  # a lighter side, against the heavier, pays a further price

cdef enum:
    COARSEST = 60  # nodes
    # Separators that are grown on the coarsest graph: one for so many nodes of the finest.
    NODES_PER_SEED = 200
    FEWEST_SEEDS = 3
    MOST_SEEDS = 10
    NONE = -1
    BETWEEN = 2  # the side of a separator's nodes; the others are 0 and 1

ctypedef unsigned char Side

cdef struct Graph:
    int size
    int total  # weight
    int *start
    int *other
    int *weight
    float *strength  # of each edge

include "heap.pxi"


@cython.final
cdef class Search:
    """The work arrays and the random numbers of one search."""

    cdef int[:, ::1] table
    cdef int *scratch[4]
    cdef Heap heap
    cdef uint64_t state
    cdef Watch watch

    def __init__(self, Py_ssize_t size, uint64_t seed, Watch watch):
        cdef int k
        self.table = np.empty((5, size), np.int32)
        for k in range(4):
            self.scratch[k] = &self.table[k, 0]
        # Refinement uses two of the scratch rows, and its heap takes the others.
        self.heap = Heap(0, <Item *> self.scratch[2], &self.table[4, 0])
        self.state, self.watch = seed, watch

    cdef inline int random(self, int limit) noexcept nogil:
        """Below `limit`, from Knuth's linear congruential generator."""
        self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
        return ((self.state >> 32) * <uint64_t> limit) >> 32


cdef inline double price(int *weight) noexcept nogil:
    """What the search minimises: the separator's weight for each pair of nodes that it parts."""
    cdef double light = min(weight[0], weight[1]), heavy = max(weight[0], weight[1])
    if not light:
        return INFINITY
    return weight[BETWEEN] / (light * heavy) * max(1.0, LOPSIDED * heavy / light)


include "coarsen.pxi"
include "refine.pxi"


def separate(const int[::1] start, const int[::1] neighbour, int seed, Watch watch):
    """The price of a separator, which is infinite if none was found, and a mask of its nodes."""
    cdef int size = start.shape[0] - 1
    if start[size] == start[0]:  # No edge, so nothing to cut.
        return INFINITY, np.zeros(size, bool)
    cdef Search search = Search(size, seed, watch)
    cdef int[::1] own_start = np.subtract(start, start[0]), weight = np.empty(size, np.int32)
    cdef float[::1] strength = np.empty(own_start[size], np.float32)
    cdef Graph graph = Graph(
        size, size, &own_start[0], <int *> &neighbour[start[0]], &weight[0], &strength[0]
    )
    sides = np.empty(size, np.uint8)
    cdef Side[::1] side = sides
    cdef double cost
    with nogil:
        weigh_edges(&graph)
        cost = divide(search, &graph, &side[0])
    watch.check()
    return cost, sides == BETWEEN


cdef double divide(Search search, Graph *graph, Side *side) except -1 nogil:
    """Fill in the sides, and return their price."""
    cdef size_t size = graph.size, edges = graph.start[graph.size]
    # Room for a coarser graph as large as this one. Pages that are never written cost nothing.
    cdef int *cluster = <int *> PyMem_RawMalloc((4 * size + 2 * edges + 1) * sizeof(int))
    cdef Side *coarse_side = <Side *> (cluster + size)
    cdef Graph coarse = graph[0]
    cdef int node
    try:
        if cluster == NULL or search.watch.expired():
            with gil:
                search.watch.check()
                raise MemoryError("there is no memory left for nested dissection")
        if graph.size > COARSEST:
            coarse.size = find_clusters(search, graph, cluster)
        if coarse.size > STUCK * graph.size:
            return grow(search, graph, side, coarse_side)
        coarse.weight = cluster + size + coarse.size
        coarse.start = coarse.weight + coarse.size
        coarse.other = coarse.start + coarse.size + 1
        coarse.strength = <float *> (coarse.other + edges)
        contract(search, graph, cluster, &coarse)
        divide(search, &coarse, coarse_side)
        for node in range(graph.size):
            side[node] = coarse_side[cluster[node]]
    finally:
        PyMem_RawFree(cluster)
    return refine(search, graph, side)


cdef double grow(Search search, Graph *graph, Side *side, Side *trial) noexcept nogil:
    """The best of several separators that start as one node, with all the rest on one side."""
    cdef double cost, best = INFINITY
    for _ in range(min(FEWEST_SEEDS + graph.total // NODES_PER_SEED, <int> MOST_SEEDS)):
        memset(trial, 1, graph.size)
        trial[search.random(graph.size)] = BETWEEN
        cost = refine(search, graph, trial)
        if cost <= best:
            best = cost
            memcpy(side, trial, graph.size)
    return best
