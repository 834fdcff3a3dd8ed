"""What an ordering costs: its elimination tree, column counts and relaxed supernodes.

All of it takes time nearly linear in the matrix, so several orderings can be compared. A leaf of
the tree is a column that nothing updates; it needs no supernode, and no storage beyond the matrix.
"""

cimport cython

import numpy as np

from ..kernels._dense cimport PANEL_WIDTH

# Nanoseconds on one thread in one iteration, which is a factorisation and about five solves.
cdef double PER_FLOP = 0.026
cdef double PER_SCATTER = 0.4  # an entry of an update
cdef double PER_ENTRY = 6.0  # a stored entry of the factor
cdef double PER_ROW = 14.0  # a row index of a supernode
cdef double PER_SUPERNODE = 120.0
cdef double PER_NODE = 30.0  # that is no leaf
cdef double PER_LEAF_ENTRY = 12.0
cdef double PER_LEAF_PRODUCT = 0.9

cdef enum:
    LONG_LEAF = 8  # a shorter one never repays dense storage
    # Wider siblings are stored with the zeros between them, so their group is only
    GROUP_SHARE = 6  # 1 / this as wide as it is tall,
    NARROWEST_GROUP = 8  # or this.
    BAND = 10  # a chain this long is likely to go on
    WORK_ROWS = 6


cdef inline double bundle_time(double width, double below) noexcept nogil:
    return (
        PER_SUPERNODE
        + below * (PER_ROW + PER_SCATTER * below / 2)
        + width * below * (PER_ENTRY + PER_FLOP * below)
    )


cdef inline double supernode_time(double width, double below) noexcept nogil:
    cdef double triangle = width * (width - 1) * (PER_ENTRY / 2 + PER_FLOP * (below + width / 3))
    return bundle_time(width, below) + triangle


cdef inline double leaf_time(double count) noexcept nogil:
    return count * (PER_LEAF_ENTRY + PER_LEAF_PRODUCT * (count - 1) / 2)


cdef inline int widest_group(int width, int front) noexcept nogil:
    if width == 1:
        return PANEL_WIDTH
    return min(max(front // GROUP_SHARE, <int> NARROWEST_GROUP), PANEL_WIDTH // 2)


cdef inline double time_in_group(int width, int front, int siblings) noexcept nogil:
    """A supernode's share of a group with `front` rows below, if `siblings` columns would join."""
    cdef double together = max(min(siblings, widest_group(width, front)), width)
    if width == 1:
        return bundle_time(together, front) / together
    return supernode_time(together, front) * width / together


cdef inline int find_root(int[::1] link, int node) noexcept nogil:
    while link[node] != node:
        link[node] = link[link[node]]
        node = link[node]
    return node


@cython.final
cdef class Tree:
    """The symbolic cost of eliminating the nodes of a symmetric `graph` in the given `order`.

    None of the last `stored` nodes counts as a leaf.
    """

    def __init__(self, graph, const int[::1] order, int stored=0):
        cdef int k
        cdef const int[::1] start = graph.start, other = graph.row
        self.size = order.shape[0]
        cdef int[:, ::1] table = np.empty((5, self.size), np.int32)
        cdef int[:, ::1] work = np.empty((WORK_ROWS, self.size), np.int32)
        self.postorder, self.parent, self.count = table[0], table[1], table[2]
        self.top, self.width = table[3], table[4]
        self.bundled = np.zeros(self.size, np.uint8)
        with nogil:
            self.find_parents(start, other, order, work)
            self.find_postorder(order, work)
            self.count_columns(start, other, work)
            for k in range(self.size - stored, self.size):
                work[1, order[k]] += 1  # the size of its subtree
            self.amalgamate(work)
            self.group_siblings(work)
            self.add_up()

    @property
    def order(self):
        return np.asarray(self.postorder)

    cdef void find_parents(self, const int[::1] start, const int[::1] other,
                           const int[::1] order, int[:, ::1] work) noexcept nogil:
        """Liu's algorithm: each node adopts the roots of its earlier neighbours.

        Leaves in work[5] how many later neighbours each has.
        """
        cdef int[::1] link = work[0], later = work[5]
        cdef int k, p, node, root, count
        link[:] = NONE
        for k in range(self.size):
            node = order[k]
            link[node] = node
            self.parent[node], count = NONE, 0
            for p in range(start[node], start[node + 1]):
                if link[other[p]] == NONE:
                    count += 1
                elif (root := find_root(link, other[p])) != node:
                    self.parent[root] = link[root] = node
            later[node] = count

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
        cdef int[::1] place = work[0], subtree = work[1], later = work[5]
        cdef int[::1] link = work[2], last_seen = work[3], last_leaf = work[4]
        cdef int k, p, node, row, subtree_start
        for node in range(self.size):
            link[node] = node
            last_seen[node] = last_leaf[node] = NONE
            self.count[node] = subtree[node] == 1
        for k in range(self.size):
            node = self.postorder[k]
            subtree_start = k - subtree[node] + 1
            for p in range(start[node], start[node + 1] if later[node] else 0):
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
            self.nonzeros += self.count[node]
            self.flops += <double> self.count[node] * self.count[node]
            if self.parent[node] != NONE:
                self.count[self.parent[node]] += self.count[node]

    cdef void amalgamate(self, int[:, ::1] work) noexcept nogil:
        """Merge a child into its parent whenever the stored zeros cost less than they save.

        Leaves lists of children, without the short leaves, in work[2] and work[3].
        """
        cdef int[::1] subtree = work[1], first_child = work[2], sibling = work[3]
        cdef int[::1] tallest = work[4], alike = work[5]  # columns of children that would group
        cdef int k, node, child, parent
        first_child[:] = NONE
        tallest[:] = NONE
        alike[:] = 0
        for k in range(self.size):
            node = self.postorder[k]
            parent = self.parent[node]
            self.width[node] = 1
            self.top[node] = node if subtree[node] > 1 else NONE
            if tallest[node] != NONE:
                self.merge_if_cheaper(tallest[node], node, alike[node])
                child = first_child[node]
                while child != NONE:
                    if child != tallest[node] and self.top[child] != NONE:
                        self.merge_if_cheaper(child, node, alike[node])
                    child = sibling[child]
            if parent == NONE or (self.top[node] == NONE and self.count[node] < LONG_LEAF):
                continue
            sibling[node], first_child[parent] = first_child[parent], node
            if self.top[node] != NONE:
                if self.gains_by_group(node, self.count[parent] + 1):
                    alike[parent] += self.width[node]
                if tallest[parent] == NONE or self.count[node] >= self.count[tallest[parent]]:
                    tallest[parent] = node
        for k in range(self.size - 1, -1, -1):
            node = self.postorder[k]
            if self.top[node] != NONE:
                self.top[node] = self.top[self.top[node]]

    cdef inline void merge_if_cheaper(self, int child, int node, int alike) noexcept nogil:
        cdef int width = self.width[child], below = self.count[node]
        cdef double apart = supernode_time(width, self.count[child])
        if alike > width:
            apart = min(apart, time_in_group(width, below + 1, alike))
        cdef double alone = supernode_time(self.width[node], below)
        cdef int parent = self.parent[node]
        if width >= BAND and self.width[node] == 1 and parent != NONE:
            if self.count[parent] >= below:  # The next nodes would join it, and share its price.
                alone = min(alone, supernode_time(width, below) / width)
        apart += alone
        if supernode_time(width + self.width[node], below) <= apart:
            self.width[node] += width
            self.top[child] = node

    cdef inline bint gains_by_group(self, int node, int front) noexcept nogil:
        cdef int width = self.width[node]
        if 2 * width > widest_group(width, front):
            return False
        if self.top[node] == NONE:
            return time_in_group(1, front, PANEL_WIDTH) + PER_NODE < leaf_time(self.count[node])
        return time_in_group(width, front, PANEL_WIDTH) < supernode_time(width, self.count[node])

    cdef void group_siblings(self, int[:, ::1] work) noexcept nogil:
        """Join narrow children of one supernode that fill much of its front, leaves or not.

        Each would update the same rows by itself. Together they do so in one dense product.
        """
        cdef int[::1] first_child = work[2], sibling = work[3]
        cdef int[::1] passed = work[0]  # of a supernode's nodes; later, the front of its group
        cdef int k, node, top, child, front
        cdef int *leader
        passed[:] = 0
        work[4:, :] = NONE  # by supernode: its open group of single columns, and that of others
        for k in range(self.size):
            node = self.postorder[k]
            top = self.top[node]
            if top == NONE:
                continue
            front = self.width[top] - passed[top] + self.count[top]
            passed[top] += 1
            child = first_child[node]
            while child != NONE:
                if self.top[child] != top and self.gains_by_group(child, front):
                    leader = &work[4 + (self.width[child] > 1), top]
                    if leader[0] == NONE or not self.join(child, leader[0], passed[leader[0]]):
                        leader[0], passed[child] = child, front
                child = sibling[child]

    cdef inline bint join(self, int node, int leader, int front) noexcept nogil:
        cdef int width = self.width[node]
        if self.width[leader] + width > widest_group(width, front):
            return False
        if not self.gains_by_group(node, front):
            return False
        self.top[node] = self.top[leader] = leader
        self.bundled[leader] = width == 1
        self.width[leader] += width
        self.count[leader] += min(self.count[node], front - self.count[leader])
        return True

    cdef void add_up(self) noexcept nogil:
        cdef int node
        for node in range(self.size):
            if self.top[node] == NONE:
                self.nanoseconds += leaf_time(self.count[node])
                continue
            self.nanoseconds += PER_NODE
            self.top[node] = self.top[self.top[node]]
            if self.top[node] == node:
                self.supernodes += 1
                self.bundled[node] |= self.width[node] == 1
                if self.bundled[node]:
                    self.nanoseconds += bundle_time(self.width[node], self.count[node])
                else:
                    self.nanoseconds += supernode_time(self.width[node], self.count[node])
