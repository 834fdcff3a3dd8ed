"""The arithmetic of the LDLᵀ and of its solves, in doubles. `_sweeps` says what each does."""

from libc.math cimport fabs

from ._coupling cimport Neighbours, neighbours, weighted_sum
from ..kernels._dense cimport (
    OpenPanel, Panel, Product, chosen_kernels, factor_bundle, factor_columns,
)
from ._layout cimport Entry, Inner, Starts, Update, below_triangle, first_column, rows_below
from ._sweeps cimport Desk, Factor
from ._tree cimport NONE


cdef inline Product onto(Panel *panel, Desk *desk) noexcept nogil:
    """A product that has its target, but no source yet."""
    cdef double *size = desk.panel + <Py_ssize_t> desk.height * desk.stride
    return Product(NULL, 0, 0, 0, 0, NULL, NULL, desk.panel, desk.position, panel.first, size,
                   desk.packed)


cdef inline double *row_below(DoubleFactor factor, Panel *panel, int row) noexcept nogil:
    return factor.values + below_triangle(panel) + <Py_ssize_t> row * panel.width


cdef class DoubleFactor(Factor):
    def __init__(self, *arguments):
        Factor.__init__(self, *arguments)
        self.kernels = chosen_kernels()
        self.allocate(1, self.kernels.lanes)
        self.inverse = self.numbers(self.layout.inner_count)

    cdef void invert_leaves(self, int begin, int end) noexcept nogil:
        cdef const double *diagonal = self.given
        cdef double *inverse = self.leaf_inverse
        cdef int[::1] place = self.layout.place
        cdef int node
        for node in range(begin, end):
            inverse[node] = (place[node] == NONE) / diagonal[node]

    cdef void load_diagonal(self, int begin, int end) noexcept nogil:
        cdef Inner *inner
        cdef Neighbours near
        cdef const double *inverse
        cdef double total
        cdef int k, p
        for k in range(begin, end):
            inner = self.layout.inner + k
            near, total = neighbours(self.coupling, inner.node), self.given[inner.node]
            inverse = self.leaf_inverse + near.shift
            for p in range(inner.begin, inner.end):
                total -= near.value[p] * near.value[p] * inverse[near.index[p]]
            self.x[inner.place], self.pivot[inner.place] = total, self.given[inner.node]

    cdef void assemble(self, Panel *panel, int begin, int end, Desk *desk) noexcept nogil:
        cdef double *size = onto(panel, desk).size
        cdef const int *position = desk.position
        cdef const Entry *entry
        cdef Starts *starts
        cdef double *column
        cdef double factor
        cdef int j, k, p, leaf
        for j in range(begin, end):
            k = panel.first + j
            column, starts = desk.panel + j, self.layout.starts + k
            # A leaf's term has the sign of the diagonal, or is smaller than that.
            column[position[k]] = self.x[k]
            size[j] = max(fabs(self.x[k]), fabs(self.pivot[k]))
            for p in range(starts[0].lower, starts[1].lower):
                column[position[self.layout.lower_row[p]]] = self.layout.lower_value[p]
            for p in range(starts[0].touch, starts[1].touch):
                entry = self.layout.leaf_entries + self.layout.touch[p]
                leaf = entry.leaf
                factor = entry.value * self.leaf_inverse[leaf]
                while True:
                    entry += 1
                    column[position[entry.row]] -= factor * entry.value
                    if entry[1].leaf != leaf:
                        break

    cdef void update(self, Panel *panel, Update *update, Desk *desk) noexcept nogil:
        cdef Panel *source = self.layout.panels + update.source
        cdef Product product = onto(panel, desk)
        product.source = row_below(self, source, update.begin)
        product.stride = product.depth = source.width
        product.height, product.columns = source.below - update.begin, update.end - update.begin
        product.rows = rows_below(self.layout, source) + update.begin
        product.pivot = self.pivot + source.first
        self.kernels.subtract_product(&product)

    cdef void add(self, double *to, const double *terms, long long count) noexcept nogil:
        cdef long long k
        for k in range(count):
            to[k] += terms[k]

    cdef void finish(self, Panel *panel, Desk *desk) noexcept nogil:
        cdef OpenPanel block = OpenPanel(
            onto(panel, desk), self.kernels.subtract_product,
            rows_below(self.layout, panel) - panel.width, self.pivot + panel.first,
            self.inverse + panel.first, desk.height, desk.stride, NONE,
        )
        cdef double *rows = desk.panel
        if panel.top:
            factor_columns(&block, 0, panel.width)
        else:
            factor_bundle(&block, panel.width)
            rows += desk.stride
        if block.mended != NONE and desk.mended[0] == NONE:
            desk.mended[0] = self.layout.node_at[panel.first + block.mended]
        self.kernels.compact(rows, desk.stride, panel.top, panel.top + panel.below, panel.width,
                             self.values + panel.values)

    cdef void load_rhs(self, int begin, int end) noexcept nogil:
        cdef Inner *inner
        cdef Neighbours near
        cdef const double *rhs
        cdef const double *inverse
        cdef double total
        cdef int k, p
        for k in range(begin, end):
            inner = self.layout.inner + k
            near, total = neighbours(self.coupling, inner.node), self.given[inner.node]
            rhs, inverse = self.given + near.shift, self.leaf_inverse + near.shift
            for p in range(inner.begin, inner.end):
                total -= near.value[p] * (rhs[near.index[p]] * inverse[near.index[p]])
            self.x[inner.place] = total

    cdef void forward(self, Panel *panel, bint solve, int begin, int end, double *x) noexcept nogil:
        cdef double *own = self.x + panel.first
        if solve and panel.top:
            self.kernels.solve_lower(self.values + panel.values, panel.width, own)
        self.kernels.scatter(row_below(self, panel, begin), panel.width, end - begin,
                             self.solve_jobs.rows + panel.rows + begin, own, x)

    cdef void forward_run(self, int first, int last) noexcept nogil:
        self.kernels.forward(self.solve_jobs.panels + first, last - first, self.values,
                             self.solve_jobs.rows, self.x)

    cdef void backward_run(self, int first, int last) noexcept nogil:
        cdef int k
        self.kernels.backward(self.layout.panels + first, last - first, self.values,
                              &self.layout.rows[0], self.inverse, self.x)
        for k in range(first_column(self.layout, first), first_column(self.layout, last)):
            self.out[self.layout.node_at[k]] = self.x[k]

    cdef void backward(self, Panel *panel, int begin, int end) noexcept nogil:
        cdef double *own = self.x + panel.first
        cdef int j
        if end == panel.below:
            for j in range(panel.width):
                own[j] *= self.inverse[panel.first + j]
        self.kernels.gather(row_below(self, panel, begin), panel.width, end - begin,
                            rows_below(self.layout, panel) + begin, self.x, own)
        if begin > 0:
            return
        if panel.top:
            self.kernels.solve_upper(self.values + panel.values, panel.width, own)
        for j in range(panel.width):
            self.out[self.layout.node_at[panel.first + j]] = own[j]

    cdef void solve_leaves(self, int begin, int end) noexcept nogil:
        cdef int k, node
        cdef double total
        for k in range(begin, end):
            node = self.layout.leaves[k]
            total = self.given[node] - weighted_sum(self.coupling, node, self.out)
            self.out[node] = total * self.leaf_inverse[node]
