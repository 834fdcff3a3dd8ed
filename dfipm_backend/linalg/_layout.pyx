"""Where every entry of the factor lives, and which panels update which. Computed once.

Columns come in three runs. Sparse leaves are read straight from the matrix. Long leaves under one
supernode are gathered in dense bundles, so that BLAS forms their product. Supernodes follow in
postorder, cut into panels. A block is a bundle or a whole supernode.
"""

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc

import numpy as np

from ._tree cimport BUNDLE_COUNT, BUNDLE_SPARSITY, NONE, Tree

cdef enum:
    LENGTH_CLASSES = 32  # leaves are sorted by length up to here, for the branch predictor

# The rows of the table of blocks.
cdef enum:
    FIRST, WIDTH, HEIGHT, PARENT, IS_BUNDLE, FIELDS


cdef void *allocate(size_t size) except NULL:
    cdef void *memory = PyMem_RawMalloc(size + 1)
    if memory == NULL:
        raise MemoryError(f"cannot allocate {size} bytes for the structure of the factor")
    return memory


cdef inline int front_height(Tree tree, int[::1] place, int[::1] end, int leaf) noexcept nogil:
    """The rows of the parent's supernode, from the parent down."""
    cdef int parent = tree.parent[leaf], top = tree.top[parent]
    return end[top] - place[parent] + tree.count[top]


@cython.final
cdef class Layout:
    """The structure of L for `graph` under the ordering that `tree` describes."""

    def __init__(self, graph, Tree tree):
        cdef int n = tree.size, inner, count, k, node
        cdef int[:, ::1] work = np.empty((2, n), np.int32)
        cdef int[:, ::1] blocks = np.empty((FIELDS, n), np.int32)
        cdef int[::1] end = work[0], block_of = work[1]
        self.size = n
        self.order = np.empty(n, np.int32)
        self.node_at = self.order
        self.place = np.empty(n, np.int32)
        inner = self.place_supernodes(tree, end)
        count = self.place_leaves(tree, end, inner, block_of, blocks)
        for k in range(inner, n):
            node = self.node_at[k]
            block_of[node] = count
            if tree.top[node] == node:
                blocks[FIRST, count] = k + 1 - tree.width[node]
                blocks[WIDTH, count] = tree.width[node]
                blocks[HEIGHT, count] = tree.width[node] + tree.count[node]
                blocks[PARENT, count] = tree.parent[node]
                blocks[IS_BUNDLE, count] = False
                count += 1
        for k in range(count):
            if blocks[PARENT, k] != NONE:
                blocks[PARENT, k] = block_of[blocks[PARENT, k]]
        for k in range(self.leaves):
            node = self.node_at[k]
            if tree.parent[node] != NONE:
                block_of[node] = block_of[tree.parent[node]]
        self.permute_matrix(graph)
        self.find_rows(graph, block_of, blocks, count)
        self.list_updates()

    def __dealloc__(self):
        PyMem_RawFree(self.panels)
        PyMem_RawFree(self.updates)

    cdef int place_supernodes(self, Tree tree, int[::1] end) noexcept nogil:
        """Fill the order from the back, and return where the supernodes start."""
        cdef int k, node, top, free = self.size
        for k in range(self.size - 1, -1, -1):
            node = tree.postorder[k]
            top = tree.top[node]
            if top == NONE:
                continue
            if top == node:
                end[top] = free
                free -= tree.width[top]
            end[top] -= 1
            self.place[node] = end[top]
            self.node_at[end[top]] = node
        for k in range(free, self.size):
            end[tree.top[self.node_at[k]]] = k + 1
        return free

    cdef int place_leaves(self, Tree tree, int[::1] end, int inner, int[::1] block_of,
                          int[:, ::1] blocks) except -1:
        """Sort sparse leaves by length and long ones by parent. Return the number of bundles."""
        cdef int[::1] free = np.zeros(LENGTH_CLASSES + self.size - inner + 1, np.int32)
        cdef int[::1] key = block_of
        cdef int k, node, count, last = -1
        for node in range(self.size):
            if tree.top[node] == NONE:
                count = tree.count[node]
                key[node] = min(count, LENGTH_CLASSES - 1)
                if count >= BUNDLE_COUNT:
                    if count >= front_height(tree, self.place, end, node) // BUNDLE_SPARSITY:
                        key[node] = LENGTH_CLASSES + self.place[tree.parent[node]] - inner
                free[key[node] + 1] += 1
        for k in range(1, free.shape[0]):
            free[k] += free[k - 1]
        self.leaves = free[LENGTH_CLASSES]
        for node in range(self.size):
            if tree.top[node] == NONE:
                self.place[node] = free[key[node]]
                self.node_at[self.place[node]] = node
                free[key[node]] += 1
        for k in range(self.leaves, inner):
            node = self.node_at[k]
            if (
                last < 0
                or blocks[WIDTH, last] == PANEL_WIDTH
                or tree.top[tree.parent[node]] != tree.top[blocks[PARENT, last]]
                or tree.count[node] < blocks[HEIGHT, last] // BUNDLE_SPARSITY
            ):
                last += 1
                blocks[FIRST, last] = k
                blocks[WIDTH, last] = 0
                blocks[HEIGHT, last] = front_height(tree, self.place, end, node)
                blocks[PARENT, last] = tree.parent[node]
                blocks[IS_BUNDLE, last] = True
            blocks[WIDTH, last] += 1
            block_of[node] = last
        return last + 1

    cdef int permute_matrix(self, graph) except -1:
        cdef const int[::1] start = graph.start, other = graph.row
        cdef const double[::1] value = graph.value
        cdef int n = self.size, nonzeros = start[n] // 2, touched = 0, j, k, p, q, node
        cdef int[::1] free = np.empty(n, np.int32)
        cdef int[:, ::1] starts = np.zeros((2, n + 1), np.int32)
        cdef int[:, ::1] indices = np.empty((3, nonzeros), np.int32)
        self.lower_start, self.touch_start = starts[0], starts[1]
        self.lower_row, self.touch_leaf, self.touch_entry = indices[0], indices[1], indices[2]
        self.lower_value = np.empty(nonzeros)
        with nogil:
            for k in range(n):
                node = self.node_at[k]
                q = free[k] = self.lower_start[k]
                for p in range(start[node], start[node + 1]):
                    q += self.place[other[p]] > k
                self.lower_start[k + 1] = q
            for k in range(self.leaves, n):
                node = self.node_at[k]
                for p in range(start[node], start[node + 1]):
                    j = self.place[other[p]]
                    if j < k:
                        q = free[j]
                        free[j] += 1
                        self.lower_row[q] = k
                        self.lower_value[q] = value[p]
                        if j < self.leaves:
                            self.touch_leaf[touched] = j
                            self.touch_entry[touched] = q
                            touched += 1
                self.touch_start[k + 1] = touched
        return 0

    cdef int find_rows(self, graph, int[::1] block_of, int[:, ::1] blocks, int count) except -1:
        """Hand each row to the blocks on its row subtree, which sorts them; then cut panels."""
        cdef const int[::1] start = graph.start, other = graph.row
        cdef long long[:, ::1] span = np.empty((2, count), np.longlong)
        cdef long long[::1] begin = span[0], free = span[1]
        cdef int[::1] seen = np.full(count, NONE, np.int32)
        cdef long long total = 0
        cdef int b, k, p, node, pieces, done, width, most_panels = 0
        cdef Panel *panel
        for b in range(count):
            begin[b] = free[b] = total
            total += blocks[HEIGHT, b]
            most_panels += 1 + blocks[WIDTH, b] // PANEL_WIDTH
        self.rows = np.empty(total + 1, np.int32)
        self.panel_of = np.empty(self.size, np.int32)
        self.panels = <Panel *> allocate(most_panels * sizeof(Panel))
        with nogil:
            for k in range(self.leaves, self.size):
                node = self.node_at[k]
                b = block_of[node]
                if blocks[IS_BUNDLE, b]:
                    continue
                seen[b] = k
                self.rows[free[b]] = k
                free[b] += 1
                for p in range(start[node], start[node + 1]):
                    if self.place[other[p]] < k:
                        b = block_of[other[p]]
                        while seen[b] != k:
                            seen[b] = k
                            self.rows[free[b]] = k
                            free[b] += 1
                            b = blocks[PARENT, b]
            for b in range(count):
                done = 0
                for pieces in range((blocks[WIDTH, b] - 1) // PANEL_WIDTH + 1, 0, -1):
                    width = (blocks[WIDTH, b] - done) // pieces
                    panel = self.panels + self.panel_count
                    panel.values = self.entries
                    panel.rows = begin[b] + done
                    panel.first = blocks[FIRST, b] + done
                    panel.width = width
                    panel.height = free[b] - panel.rows
                    panel.top = 0 if blocks[IS_BUNDLE, b] else width
                    for k in range(panel.first, panel.first + width):
                        self.panel_of[k] = self.panel_count
                    self.entries += <long long> panel.height * width
                    self.tallest = max(self.tallest, panel.height)
                    self.panel_count += 1
                    done += width
        return 0

    cdef inline void note_product(self, double m, double n, double k) noexcept nogil:
        self.largest_product = max(self.largest_product, m * n * k)

    cdef int list_updates(self) except -1:
        """Count, then file, the updates by target. Sources ascend, so every sum has one order."""
        cdef long long[::1] free = np.zeros(self.panel_count + 2, np.longlong)
        cdef int source, target, begin, end, limit
        cdef bint filing
        cdef Panel *panel
        for filing in (False, True):
            with nogil:
                for source in range(self.panel_count):
                    panel = self.panels + source
                    end = panel.top
                    self.note_product(panel.height, panel.top // 2, panel.width // 2)
                    while end < panel.height:
                        begin = end
                        target = self.panel_of[self.rows[panel.rows + begin]]
                        limit = self.panels[target].first + self.panels[target].width
                        while end < panel.height and self.rows[panel.rows + end] < limit:
                            end += 1
                        self.note_product(panel.height - begin, end - begin, panel.width)
                        if filing:
                            self.updates[free[target + 1]] = Update(source, begin, end)
                            free[target + 1] += 1
                        else:
                            free[target + 2] += 1
            if not filing:
                for target in range(self.panel_count):
                    free[target + 2] += free[target + 1]
                self.updates = <Update *> allocate(free[self.panel_count + 1] * sizeof(Update))
        self.update_start = free
        return 0
