"""The numeric LDLᵀ: left-looking by panels, with no pivoting.

A panel gathers its updates in a fixed order and waits for any source that another thread is still
working on. Subtrees thus run side by side and a large supernode runs as a pipeline, and the bits
do not depend on the threads.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memset

import numpy as np

from ._dense cimport Pivots, factor_block, multiply, scale_rows
from ._layout cimport PANEL_WIDTH

cdef extern from "_platform.h" nogil:
    int dfipm_load(int *flag)
    void dfipm_store(int *flag, int value)
    int dfipm_take(int *counter)

cdef extern from "_threads.h" nogil:
    void dfipm_yield()

cdef enum:
    CHUNK_ROWS = 384  # rows of an update formed at a time, so that it stays in cache
    LOOP_WIDTH = 2  # a source this narrow never goes through BLAS,
    LOOP_PRODUCTS = 160  # nor does an update with this few products
    MEAN_RUN = 6  # from this mean length on, rows are added by contiguous runs
    POLL_PANELS = 256  # small panels between looks at the watch
    POLL_HEIGHT = 512  # a panel this tall looks before each update
    SPINS = 2000  # tries before a waiting thread yields its core


@cython.final
cdef class Factor:
    """L and D for a matrix of fixed off-diagonal entries, whose diagonal changes.

    `tasks` holds ranges of panels, in an order in which none needs a later one.
    """

    def __init__(self, Layout layout, int[:, ::1] tasks, int workers, Watch watch):
        cdef int width = min(PANEL_WIDTH, layout.size), chunk = min(CHUNK_ROWS, layout.size)
        cdef double[:, ::1] diagonals = np.ones((2, layout.size + 1))
        self.layout = layout
        self.watch = watch
        self.tasks = tasks
        self.values = np.empty(layout.entries + 1)
        self.pivot, self.inverse = diagonals[0], diagonals[1]
        self.done = np.zeros(layout.panel_count, np.int32)
        self.integer_work = np.empty((workers, 2 * layout.size + chunk + 2), np.int32)
        self.real_work = np.empty((workers, width * (2 + width + chunk) + 1))

    cdef void load(self, const double[::1] diagonal) noexcept nogil:
        """Take a new diagonal with no zero in it. Each pivot will have the sign of its entry."""
        cdef int k
        self.next_task = 0
        self.done[:] = 0
        for k in range(self.layout.size):
            self.pivot[k] = diagonal[self.layout.node_at[k]]
        for k in range(self.layout.leaves):
            self.inverse[k] = 1.0 / self.pivot[k]

    def work(self, int worker):
        """Factor panels until none is left. Each thread calls this with its own number."""
        with nogil:
            self.run_tasks(worker)

    cdef void run_tasks(self, int worker) noexcept nogil:
        cdef int task, index, size = self.layout.size, width = min(PANEL_WIDTH, size)
        cdef Scratch scratch
        scratch.position = &self.integer_work[worker, 0]
        scratch.relative = scratch.position + size
        scratch.runs = scratch.relative + size
        scratch.size = &self.real_work[worker, 0]
        scratch.added_size = scratch.size + width
        scratch.scaled = scratch.added_size + width
        scratch.product = scratch.scaled + width * width
        while True:
            task = dfipm_take(&self.next_task)
            if task >= self.tasks.shape[0]:
                return
            for index in range(self.tasks[task, 0], self.tasks[task, 1]):
                if (index + 1) % POLL_PANELS == 0 and self.watch.expired():
                    return
                if not self.factor_panel(index, &scratch):
                    return
                dfipm_store(&self.done[index], 1)

    cdef bint factor_panel(self, int index, Scratch *scratch) noexcept nogil:
        """False if the watch stopped it."""
        cdef Panel *panel = self.layout.panels + index
        cdef Panel *source
        cdef Update *update
        cdef double *values = &self.values[panel.values]
        cdef long long u, products
        cdef int i, j, spins
        self.assemble(panel, scratch)
        if panel.top == 0:
            for j in range(panel.width):
                self.inverse[panel.first + j] = 1.0 / self.pivot[panel.first + j]
                for i in range(panel.height):
                    values[i] *= self.inverse[panel.first + j]
                values += panel.height
            return True
        for u in range(self.layout.update_start[index], self.layout.update_start[index + 1]):
            update = self.layout.updates + u
            source = self.layout.panels + update.source
            spins = 0
            while not dfipm_load(&self.done[update.source]):
                spins += 1
                if spins > SPINS:
                    spins = 0
                    dfipm_yield()
                    if self.watch.expired():
                        return False
            products = <long long> (source.height - update.begin) * (update.end - update.begin)
            if source.width <= LOOP_WIDTH or products * source.width <= LOOP_PRODUCTS:
                self.update_by_loops(panel, update, scratch)
            elif source.height >= POLL_HEIGHT and self.watch.expired():
                return False
            else:
                self.update_by_blas(panel, update, scratch)
        factor_block(
            panel.height, panel.width, values, panel.height,
            Pivots(&self.pivot[panel.first], scratch.size), scratch.scaled,
        )
        for j in range(panel.first, panel.first + panel.width):
            self.inverse[j] = 1.0 / self.pivot[j]
        return True

    cdef void assemble(self, Panel *panel, Scratch *scratch) noexcept nogil:
        """Write the matrix's entries into the panel, less the products of the sparse leaves."""
        cdef double *column = &self.values[panel.values]
        cdef int *position = scratch.position
        cdef int i, j, k, p, q, leaf
        cdef double factor, term, diagonal, size
        memset(column, 0, sizeof(double) * panel.height * panel.width)
        for i in range(panel.height):
            position[self.layout.rows[panel.rows + i]] = i
        for j in range(panel.width):
            k = panel.first + j
            for p in range(self.layout.lower_start[k], self.layout.lower_start[k + 1]):
                column[position[self.layout.lower_row[p]]] = self.layout.lower_value[p]
            diagonal = self.pivot[k]
            size = fabs(diagonal)
            for p in range(self.layout.touch_start[k], self.layout.touch_start[k + 1]):
                leaf = self.layout.touch_leaf[p]
                i = self.layout.touch_entry[p]
                factor = self.layout.lower_value[i] * self.inverse[leaf]
                term = factor * self.layout.lower_value[i]
                diagonal -= term
                size += fabs(term)
                for q in range(i + 1, self.layout.lower_start[leaf + 1]):
                    column[position[self.layout.lower_row[q]]] -= (
                        factor * self.layout.lower_value[q]
                    )
            if panel.top:
                column[j] = diagonal
                scratch.size[j] = size
            column += panel.height

    cdef void update_by_loops(self, Panel *target, Update *update, Scratch *scratch) noexcept nogil:
        """Subtract a source's product entry by entry, two of its columns at a time."""
        cdef Panel *source = self.layout.panels + update.source
        cdef int *rows = &self.layout.rows[source.rows]
        cdef int *position = scratch.position
        cdef double *pivot = &self.pivot[source.first]
        cdef double *a = &self.values[source.values]
        cdef double *b
        cdef double *column
        cdef int i, j, k, local, height = source.height
        cdef double fa, fb
        for k in range(0, source.width, 2):
            b = a + height
            for j in range(update.begin, update.end):
                local = rows[j] - target.first
                column = &self.values[target.values + <long long> local * target.height]
                fa = a[j] * pivot[k]
                if k + 1 == source.width:
                    scratch.size[local] += fabs(fa * a[j])
                    for i in range(j, height):
                        column[position[rows[i]]] -= fa * a[i]
                else:
                    fb = b[j] * pivot[k + 1]
                    scratch.size[local] += fabs(fa * a[j]) + fabs(fb * b[j])
                    for i in range(j, height):
                        column[position[rows[i]]] -= fa * a[i] + fb * b[i]
            a = b + height

    cdef void update_by_blas(self, Panel *target, Update *update, Scratch *scratch) noexcept nogil:
        """Subtract a source's product by dgemm: in place if its rows are contiguous there."""
        cdef Panel *source = self.layout.panels + update.source
        cdef int *rows = &self.layout.rows[source.rows + update.begin]
        cdef double *a = &self.values[source.values + update.begin]
        cdef double *values = &self.values[target.values]
        cdef int *relative = scratch.relative
        cdef int height = source.height - update.begin, columns = update.end - update.begin
        cdef int i, j, begin = 0, count, corner = scratch.position[rows[0]]
        memset(scratch.added_size, 0, sizeof(double) * columns)
        scale_rows(columns, source.width, a, source.height, &self.pivot[source.first],
                   scratch.scaled, scratch.added_size)
        for j in range(columns):
            scratch.size[rows[j] - target.first] += scratch.added_size[j]
        if scratch.position[rows[height - 1]] - corner == height - 1:
            multiply(height, columns, source.width, -1.0, a, source.height, scratch.scaled,
                     1.0, values + corner + <Py_ssize_t> corner * target.height, target.height)
            return
        for i in range(height):
            relative[i] = scratch.position[rows[i]]
        while begin < height:
            count = min(CHUNK_ROWS, height - begin)
            multiply(count, columns, source.width, 1.0, a + begin, source.height, scratch.scaled,
                     0.0, scratch.product, count)
            scatter(values, target.height, begin, count, columns, scratch)
            begin += count


cdef inline void scatter(double *values, Py_ssize_t height, int begin, int count, int columns,
                         Scratch *scratch) noexcept nogil:
    """Subtract the `count` rows of a product that start at row `begin` of its update."""
    cdef int *relative = scratch.relative + begin
    cdef int *runs = scratch.runs
    cdef int i, j, r, run_count = 1
    cdef double *column
    cdef double *shifted
    cdef double *product = scratch.product
    runs[0] = 0
    for i in range(1, count):
        runs[run_count] = i
        run_count += relative[i] != relative[i - 1] + 1
    runs[run_count] = count
    for j in range(columns):
        column = values + scratch.relative[j] * height
        if count >= MEAN_RUN * run_count:
            for r in range(run_count):
                shifted = column + relative[runs[r]] - runs[r]
                for i in range(runs[r], runs[r + 1]):
                    shifted[i] -= product[i]
        else:
            for i in range(max(j - begin, 0), count):
                column[relative[i]] -= product[i]
        product += count
