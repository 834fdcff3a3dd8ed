"""Where every entry of the factor lives, and which panels update which. Computed once.

Sparse leaves of the elimination tree come first, and are read straight from the matrix. The other
nodes are the columns of L: supernodes in postorder, cut into panels.
"""

cimport cython

import numpy as np

from ..._base.memory._reserve cimport reserve
from ._coupling cimport Neighbours, neighbours
from ..kernels._dense cimport MOST_LANES, PANEL_WIDTH
from ._tree cimport NONE

# A supernode with fewer rows is cut into panels of half the width, which threads share better.
cdef int TALL = 1024


cdef struct Visit:
    # What `read_matrix` knows of a node, in one cache line.
    int place
    int supernode  # its own, or for a leaf that of its first row
    int next_entry  # of a leaf
    int left


cdef inline int panel_width(Tree tree, int top) noexcept nogil:
    cdef bint wide = tree.bundled[top] or tree.width[top] + tree.count[top] >= TALL
    return PANEL_WIDTH if wide else PANEL_WIDTH // 2


@cython.final
cdef class Layout:
    """The structure of L under the ordering that `tree` describes."""

    def __init__(self, Coupling coupling not None, Tree tree not None):
        cdef list temporary = []
        cdef Supernode *supernodes
        cdef int[::1] number = np.empty(tree.size, np.int32)  # of the supernode, by its top
        self.coupling, self.size, self.nanoseconds = coupling, tree.size, tree.nanoseconds
        self.memory = []
        supernodes = <Supernode *> reserve(temporary, tree.supernodes, sizeof(Supernode))
        self.place_supernodes(tree, supernodes, number)
        self.cut_panels(tree, supernodes)
        self.list_nodes()
        self.read_matrix(tree, supernodes, number)
        self.size_panels(supernodes, tree.supernodes)
        self.list_updates()

    @property
    def order(self):
        """The nodes, as they are eliminated."""
        return np.concatenate((self.leaves, self.node_at))

    cdef int place_supernodes(self, Tree tree, Supernode *supernodes, int[::1] number) except -1:
        """Number the supernodes in a postorder of their own tree, and give each node its column.

        Each supernode's `seen` is left at its top node.
        """
        cdef int count = tree.supernodes, k, node, top, parent, listed = 0, free_root = count
        cdef int[:, ::1] work = np.zeros((3, count), np.int32)
        cdef int[::1] tops = work[0], span = work[1], free = work[2]
        # Every node of a supernode's children precedes that supernode's last, so list by the last.
        number[:] = NONE
        for k in range(self.size - 1, -1, -1):
            top = tree.top[tree.postorder[k]]
            if top != NONE and number[top] == NONE:
                number[top], tops[listed] = listed, top
                listed += 1
        for k in range(count - 1, -1, -1):
            span[k] += 1
            if tree.parent[tops[k]] != NONE:
                span[number[tree.top[tree.parent[tops[k]]]]] += span[k]
        for k in range(count):
            top, parent = tops[k], tree.parent[tops[k]]
            if parent == NONE:
                node, free_root = free_root - 1, free_root - span[k]
            else:
                parent = number[tree.top[parent]]
                node = free[parent] - 1
                free[parent] -= span[k]
            number[top] = free[node] = node
            supernodes[node] = Supernode(0, 0, 0, tree.width[top], parent, top)
        for k in range(count):
            supernodes[k].first = free[k] = self.inner_count
            self.inner_count += supernodes[k].width
        self.leaf_count = self.size - self.inner_count
        self.place = np.empty(self.size, np.int32)
        self.place[:] = NONE
        self.node_at = np.empty(self.inner_count, np.int32)
        for k in range(self.size):
            node = tree.postorder[k]
            if tree.top[node] != NONE:
                top = number[tree.top[node]]
                self.place[node], self.node_at[free[top]] = free[top], node
                free[top] += 1
        return 0

    cdef int cut_panels(self, Tree tree, Supernode *supernodes) except -1:
        """Also make room for each supernode's rows: its own, and at most `count` below them."""
        cdef long long rows = 0
        cdef int k, j, top, done, pieces, width
        cdef Supernode *supernode
        cdef Panel *panel
        self.panel_of = np.empty(self.inner_count, np.int32)
        pieces = tree.supernodes + self.inner_count // (PANEL_WIDTH // 2)
        panel = self.panels = <Panel *> reserve(self.memory, pieces, sizeof(Panel))
        for k in range(tree.supernodes):
            supernode = supernodes + k
            top, done = supernode.seen, 0
            supernode.rows = supernode.free = rows
            supernode.seen = NONE
            rows += <long long> supernode.width + tree.count[top]
            for pieces in range((supernode.width - 1) // panel_width(tree, top) + 1, 0, -1):
                width = (supernode.width - done) // pieces
                width = min(width + (-width & (MOST_LANES - 1)), supernode.width - done)
                panel.first, panel.width = supernode.first + done, width
                panel.top = 0 if tree.bundled[top] else width
                for j in range(panel.first, panel.first + width):
                    self.panel_of[j] = self.panel_count
                done += width
                panel.rows = supernode.rows + done
                self.panel_count += 1
                panel += 1
        self.rows = np.empty(rows + 1, np.int32)
        self.leaf_products = np.zeros(self.panel_count)
        return 0

    cdef int list_nodes(self) except -1:
        """List the leaves and the other nodes, and make room for their entries."""
        cdef int node, begin, end, leaf = 0, in_leaves = 0, stored = 0, touches = 0
        cdef double spanned = 0
        cdef Neighbours near
        cdef Inner *inner = <Inner *> reserve(self.memory, self.inner_count, sizeof(Inner))
        self.inner, self.leaves = inner, np.empty(self.leaf_count, np.int32)
        with nogil:
            for node in range(self.size):
                near = neighbours(self.coupling, node)
                if self.place[node] == NONE:
                    self.leaves[leaf] = node
                    leaf += 1
                    in_leaves += near.count
                    self.early_rows |= near.count > 0 and node >= self.coupling.columns
                    if near.count > 1:
                        stored += near.count
                        touches += near.count - 1
                    continue
                begin, end = 0, near.count
                while begin < end and self.place[near.index[begin] + near.shift] != NONE:
                    begin += 1
                while begin < end and self.place[near.index[end - 1] + near.shift] != NONE:
                    end -= 1
                inner[0] = Inner(node, self.place[node], begin, end)
                inner += 1
                spanned += end - begin
        self.leaf_grain = self.coupling.grain(self.leaf_count, in_leaves)
        self.inner_grain = self.coupling.grain(self.inner_count, spanned)
        self.starts = <Starts *> reserve(self.memory, self.inner_count + 1, sizeof(Starts))
        self.leaf_entries = <Entry *> reserve(self.memory, <size_t> stored + 1, sizeof(Entry))
        self.leaf_entries[stored].leaf = NONE
        self.touch = np.empty(touches, np.int32)
        self.lower_row = np.empty(self.coupling.entries - in_leaves, np.int32)
        self.lower_value = np.empty(self.lower_row.shape[0])
        return 0

    cdef int read_matrix(self, Tree tree, Supernode *supernodes, int[::1] number) except -1:
        """File the entries by column. Hand each row to the supernodes on its row subtree."""
        cdef list temporary = []
        cdef Visit *visits = <Visit *> reserve(temporary, self.size, sizeof(Visit))
        cdef Visit *other
        cdef Entry *entries = self.leaf_entries
        cdef Neighbours near
        cdef Starts filed = Starts(0, 0)
        cdef int k, p, node, own, stored = 0, columns = self.coupling.columns
        cdef long long products
        with nogil:
            for node in range(self.size):
                own = NONE if tree.top[node] == NONE else number[tree.top[node]]
                visits[node] = Visit(self.place[node], own, 0, tree.count[node])
            for k in range(self.inner_count):
                node, products = self.node_at[k], 0
                near, own = neighbours(self.coupling, node), visits[node].supernode
                self.starts[k] = filed
                add_row(self, supernodes, own, k)
                for p in range(near.count):
                    other = visits + near.index[p] + near.shift
                    if other.place > k:
                        self.lower_row[filed.lower] = other.place
                        self.lower_value[filed.lower] = near.value[p]
                        filed.lower += 1
                        continue
                    if other.supernode != NONE:
                        add_row_above(self, supernodes, other.supernode, k)
                    elif other.left == 1:
                        continue
                    else:
                        other.supernode, other.next_entry = own, stored
                        stored += other.left
                    if other.place == NONE:
                        entries[other.next_entry] = Entry(near.value[p], k, other - visits)
                        other.left -= 1
                        if other.left:
                            self.touch[filed.touch] = other.next_entry
                            filed.touch += 1
                            products += other.left
                        other.next_entry += 1
                self.leaf_products[self.panel_of[k]] += products
                self.early_rows |= filed.lower > self.starts[k].lower and node >= columns
            self.starts[self.inner_count] = filed
        return 0

    cdef void size_panels(self, Supernode *supernodes, int count) noexcept nogil:
        cdef Panel *panel
        cdef int index, k = 0
        for index in range(self.panel_count):
            panel = self.panels + index
            k += k + 1 < count and panel.first == supernodes[k + 1].first
            panel.below = supernodes[k].free - panel.rows
            panel.values = self.entries
            self.entries = below_triangle(panel) + <long long> panel.below * panel.width
            self.tallest = max(self.tallest, panel.top + panel.below)

    cdef int list_updates(self) except -1:
        """Count, then file, the updates by target. Sources ascend, so every sum has one order."""
        cdef long long[::1] free = np.zeros(self.panel_count + 2, np.longlong)
        cdef const int *rows
        cdef int source, target, begin, end, below, limit
        cdef bint filing
        for filing in (False, True):
            with nogil:
                for source in range(self.panel_count):
                    rows, below = rows_below(self, self.panels + source), self.panels[source].below
                    end = 0
                    while end < below:
                        begin, target = end, self.panel_of[rows[end]]
                        limit = self.panels[target].first + self.panels[target].width
                        while end < below and rows[end] < limit:
                            end += 1
                        if filing:
                            self.updates[free[target + 1]] = Update(source, begin, end)
                            free[target + 1] += 1
                        else:
                            free[target + 2] += 1
            if not filing:
                for target in range(self.panel_count):
                    free[target + 2] += free[target + 1]
                count = free[self.panel_count + 1]
                self.updates = <Update *> reserve(self.memory, count, sizeof(Update))
        self.update_start = free
        return 0


cdef inline void add_row(Layout layout, Supernode *supernodes, int k, int row) noexcept nogil:
    supernodes[k].seen = row
    layout.rows[supernodes[k].free] = row
    supernodes[k].free += 1


cdef inline void add_row_above(Layout layout, Supernode *supernodes, int k,
                               int row) noexcept nogil:
    """To a supernode and its ancestors, as far as the first that has it."""
    while supernodes[k].seen != row:
        add_row(layout, supernodes, k, row)
        k = supernodes[k].parent
