"""What an ordering costs: its elimination tree, column counts and relaxed supernodes.

All of it takes time nearly linear in the matrix, so several orderings can be compared. A leaf of
the tree is a column that nothing updates; it needs no supernode, and no storage beyond the matrix.
"""

cimport cython

import numpy as np

# Nanoseconds in one iteration, which is a factorisation and about five solves.
cdef double PER_FLOP = 0.03
cdef double PER_SCATTER = 0.7  # an entry of an update, added through an index
cdef double PER_ENTRY = 4.0  # a stored entry of the factor
cdef double PER_ROW = 14.0  # a row index of a supernode
cdef double PER_SUPERNODE = 120.0


cdef inline double dense_flops(double width, double below) noexcept nogil:
    return width * (below * (below + width) + width * width / 3)


cdef inline double supernode_time(double width, double below) noexcept nogil:
    return (
        PER_SUPERNODE
        + PER_ROW * below
        + PER_SCATTER * below * below / 2
        + PER_ENTRY * width * (below + width / 2)
        + PER_FLOP * dense_flops(width, below)
    )


cdef inline int find_root(int[::1] link, int node) noexcept nogil:
    while link[node] != node:
        link[node] = link[link[node]]
        node = link[node]
    return node


@cython.final
cdef class Tree:
    """The symbolic cost of eliminating the nodes of a symmetric `graph` in the given `order`."""

    def __init__(self, graph, const int[::1] order):
        cdef const int[::1] start = graph.start, other = graph.row
        self.size = order.shape[0]
        cdef int[:, ::1] table = np.empty((5, self.size), np.int32)
        cdef int[:, ::1] work = np.empty((5, self.size), np.int32)
        self.postorder, self.parent, self.count = table[0], table[1], table[2]
        self.top, self.width = table[3], table[4]
        with nogil:
            self.find_parents(start, other, order, work)
            self.find_postorder(order, work)
            self.count_columns(start, other, work)
            self.amalgamate(work)
            self.add_up()

    cdef void find_parents(self, const int[::1] start, const int[::1] other,
                           const int[::1] order, int[:, ::1] work) noexcept nogil:
        """Liu's algorithm: each node adopts the roots of its earlier neighbours."""
        cdef int[::1] link = work[0]
        cdef int k, p, node, root
        link[:] = NONE
        for k in range(self.size):
            node = order[k]
            link[node] = node
            self.parent[node] = NONE
            for p in range(start[node], start[node + 1]):
                if link[other[p]] != NONE:
                    root = find_root(link, other[p])
                    if root != node:
                        self.parent[root] = link[root] = node

    cdef void find_postorder(self, const int[::1] order, int[:, ::1] work) noexcept nogil:
        """Leaves each node's place in work[0], and the size of its subtree in work[1]."""
        cdef int[::1] place = work[0], subtree = work[1], free = work[2]
        cdef int k, node, parent, free_root = self.size - 1
        subtree[:] = 1
        for k in range(self.size):
            if self.parent[order[k]] != NONE:
                subtree[self.parent[order[k]]] += subtree[order[k]]
        for k in range(self.size - 1, -1, -1):
            node = order[k]
            parent = self.parent[node]
            if parent == NONE:
                place[node] = free_root
                free_root -= subtree[node]
            else:
                place[node] = free[parent]
                free[parent] -= subtree[node]
            free[node] = place[node] - 1
            self.postorder[place[node]] = node

    cdef void count_columns(self, const int[::1] start, const int[::1] other,
                            int[:, ::1] work) noexcept nogil:
        """Entries below each diagonal, from the leaves of row subtrees (Gilbert, Ng and Peyton)."""
        cdef int[::1] place = work[0], subtree = work[1]
        cdef int[::1] link = work[2], last_seen = work[3], last_leaf = work[4]
        cdef int k, p, node, row, subtree_start
        for node in range(self.size):
            link[node] = node
            last_seen[node] = last_leaf[node] = NONE
            self.count[node] = subtree[node] == 1
        for k in range(self.size):
            node = self.postorder[k]
            subtree_start = k - subtree[node] + 1
            for p in range(start[node], start[node + 1]):
                row = other[p]
                if place[row] < k:
                    continue
                if last_seen[row] < subtree_start:
                    self.count[node] += 1
                    if last_leaf[row] != NONE:
                        self.count[find_root(link, last_leaf[row])] -= 1
                    last_leaf[row] = node
                last_seen[row] = k
            if self.parent[node] != NONE:
                link[node] = self.parent[node]
        for k in range(self.size):
            node = self.postorder[k]
            self.count[node] -= 1
            if self.parent[node] != NONE:
                self.count[self.parent[node]] += self.count[node]

    cdef void amalgamate(self, int[:, ::1] work) noexcept nogil:
        """Merge a child into its parent whenever the stored zeros cost less than they save."""
        cdef int[::1] subtree = work[1], first_child = work[2], sibling = work[3], tallest = work[4]
        cdef int k, node, child, parent
        first_child[:] = NONE
        tallest[:] = NONE
        for k in range(self.size):
            node = self.postorder[k]
            self.width[node] = 1
            self.top[node] = node if subtree[node] > 1 else NONE
            if self.top[node] == NONE:
                continue
            if tallest[node] != NONE:
                self.merge_if_cheaper(tallest[node], node)
            child = first_child[node]
            while child != NONE:
                if child != tallest[node]:
                    self.merge_if_cheaper(child, node)
                child = sibling[child]
            parent = self.parent[node]
            if parent != NONE:
                sibling[node] = first_child[parent]
                first_child[parent] = node
                if tallest[parent] == NONE or self.count[node] >= self.count[tallest[parent]]:
                    tallest[parent] = node
        for k in range(self.size - 1, -1, -1):
            node = self.postorder[k]
            if self.top[node] != NONE:
                self.top[node] = self.top[self.top[node]]

    cdef void merge_if_cheaper(self, int child, int node) noexcept nogil:
        cdef double apart = supernode_time(self.width[child], self.count[child])
        apart += supernode_time(self.width[node], self.count[node])
        if supernode_time(self.width[child] + self.width[node], self.count[node]) <= apart:
            self.width[node] += self.width[child]
            self.top[child] = node

    cdef void add_up(self) noexcept nogil:
        cdef int node
        cdef double count, front
        for node in range(self.size):
            count = self.count[node]
            self.nonzeros += count
            self.flops += count * count
            if self.top[node] == node:
                self.nanoseconds += supernode_time(self.width[node], count)
            elif self.top[node] == NONE and count > 0:
                front = self.count[self.parent[node]] + 1
                if count >= BUNDLE_COUNT and BUNDLE_SPARSITY * count >= front:
                    self.nanoseconds += front * (2 * PER_ENTRY + PER_FLOP * front)
                else:
                    self.nanoseconds += count * (PER_ROW + PER_SCATTER * count / 2)
