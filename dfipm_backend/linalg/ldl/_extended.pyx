"""The same arithmetic in double-double, for systems that defeat refinement.

A number is the sum of two doubles, which gives about 32 digits (Dekker, 1971). `_sweeps` says what
each method does.
"""

cimport cython
from libc.math cimport fabs, fma

from ..._base._platform cimport vectorised
from ._coupling cimport Neighbours, neighbours
from ..kernels._dense cimport NARROW, PANEL_WIDTH, Panel
from ._layout cimport Entry, Inner, Layout, Starts, Update, below_triangle, rows_below
from ._sweeps cimport Desk, Factor
from ._tree cimport NONE

cdef double PIVOT_ERROR = 1e-29  # of its terms: the error of a pivot


cdef struct Wide:
    double high
    double low


cdef struct Row:
    # Numbers by halves, as vector instructions want them.
    double high[PANEL_WIDTH]
    double low[PANEL_WIDTH]


cdef inline Wide normalised(double high, double low) noexcept nogil:
    cdef double total = high + low
    return Wide(total, low - (total - high))


cdef inline Wide times(Wide a, Wide b) noexcept nogil:
    cdef double high = a.high * b.high
    return Wide(high, fma(a.high, b.high, -high) + (a.high * b.low + a.low * b.high))


cdef inline Wide loosely_minus(Wide a, Wide b) noexcept nogil:
    """The low half may outgrow its place. That keeps the chain of a long sum short."""
    cdef double high = a.high - b.high, taken = a.high - high
    return Wide(high, (a.low - b.low) + ((a.high - (high + taken)) + (taken - b.high)))


cdef inline Wide minus(Wide a, Wide b) noexcept nogil:
    cdef Wide loose = loosely_minus(a, b)
    return normalised(loose.high, loose.low)


cdef inline Wide negative(Wide a) noexcept nogil:
    return Wide(-a.high, -a.low)


cdef inline Wide over(Wide a, Wide b) noexcept nogil:
    cdef double first = a.high / b.high
    return normalised(first, minus(a, times(b, Wide(first, 0))).high / b.high)


cdef inline void subtract_multiple(Row *sums, Wide factor, const Row *row, int begin,
                                   int end) noexcept nogil:
    cdef Wide total
    cdef int j
    for j in range(begin, end):
        total = Wide(sums.high[j], sums.low[j])
        total = loosely_minus(total, times(factor, Wide(row.high[j], row.low[j])))
        sums.high[j], sums.low[j] = total.high, total.low


cdef inline Wide entry_of(const Row *row, int j) noexcept nogil:
    """Normalised, though the low half may be the larger."""
    return minus(Wide(row.high[j], 0), Wide(-row.low[j], 0))


cdef inline void set_entry(Row *row, int j, Wide value) noexcept nogil:
    row.high[j], row.low[j] = value.high, value.low


cdef inline Wide *sizes(Desk *desk) noexcept nogil:
    return <Wide *> desk.panel + <Py_ssize_t> desk.height * desk.stride


cdef vectorised subtract_product(const Wide *a, const Wide *pivot, const int *rows, int height,
                                 int columns, int depth, int first, Desk *desk) noexcept nogil:
    cdef Row *packed = <Row *> desk.packed
    cdef Row sums
    cdef Wide *target
    cdef Wide entry
    cdef int i, j, k, padded = columns + (-columns & (NARROW - 1))
    for k in range(depth):
        for j in range(columns):
            entry = times(a[j * depth + k], pivot[k])
            set_entry(packed + k, j, entry)
            sizes(desk)[rows[j] - first].high += fabs(entry.high * a[j * depth + k].high)
        for j in range(columns, padded):
            set_entry(packed + k, j, Wide(0, 0))
    for i in range(height):
        for j in range(padded):
            set_entry(&sums, j, Wide(0, 0))
        for k in range(depth):
            if a[k].high != 0:
                subtract_multiple(&sums, a[k], packed + k, 0, min(padded, (i | (NARROW - 1)) + 1))
        target = <Wide *> desk.panel + desk.position[rows[i]]
        for j in range(min(columns, i + 1)):
            entry = negative(Wide(sums.high[j], sums.low[j]))
            target[rows[j] - first] = minus(target[rows[j] - first], entry)
        a += depth


cdef inline Wide sound_pivot(Wide entry, Wide expected, double size) noexcept nogil:
    cdef double shift = PIVOT_ERROR * size if expected.high > 0 else -PIVOT_ERROR * size
    cdef Wide pivot = minus(entry, Wide(-shift, 0))
    return pivot if pivot.high / shift >= 0.5 else Wide(shift - entry.high, 0)


cdef vectorised factor_panel(Panel *panel, Wide *pivot, Wide *inverse, Wide *stored,
                             Desk *desk) noexcept nogil:
    """Row by row. `packed` gathers the transpose of the triangle."""
    cdef Row *packed = <Row *> desk.packed
    cdef Row sums
    cdef Wide *row = <Wide *> desk.panel
    cdef Wide entry
    cdef int i, j, count
    if panel.top == 0:
        for j in range(panel.width):
            pivot[j] = sound_pivot(row[j], pivot[j], sizes(desk)[j].high)
            inverse[j] = over(Wide(1, 0), pivot[j])
        row += desk.stride
    for i in range(panel.top + panel.below):
        count = min(i + 1, panel.width) if panel.top else panel.width
        for j in range(count):
            set_entry(&sums, j, row[j])
        for j in range(i if i < panel.top else panel.width):
            entry = entry_of(&sums, j)
            stored[0] = times(entry, inverse[j])
            if i < panel.top:
                set_entry(packed + j, i, stored[0])
                sizes(desk)[i].high += fabs(entry.high * stored.high)
            if panel.top and entry.high != 0:
                subtract_multiple(&sums, entry, packed + j, j + 1, count)
            stored += 1
        if i < panel.top:
            pivot[i] = sound_pivot(entry_of(&sums, i), pivot[i], sizes(desk)[i].high)
            inverse[i] = over(Wide(1, 0), pivot[i])
        row += desk.stride


cdef vectorised assemble_column(Layout layout, int k, const Wide *leaf_inverse, Wide *column,
                                const int *position) noexcept nogil:
    cdef Starts *starts = layout.starts + k
    cdef const Entry *entry
    cdef Wide factor
    cdef int p, at
    for p in range(starts[0].lower, starts[1].lower):
        column[position[layout.lower_row[p]]].high = layout.lower_value[p]
    for p in range(starts[0].touch, starts[1].touch):
        entry = layout.leaf_entries + layout.touch[p]
        factor = times(leaf_inverse[entry.leaf], Wide(entry.value, 0))
        while entry[1].leaf == entry.leaf:
            entry += 1
            at = position[entry.row]
            column[at] = minus(column[at], times(factor, Wide(entry.value, 0)))


cdef vectorised eliminate_leaves(Factor factor, int begin, int end, bint solving) noexcept nogil:
    """From the diagonal, or from a right-hand side."""
    cdef const Wide *inverse = <Wide *> factor.leaf_inverse
    cdef Inner *inner
    cdef Neighbours near
    cdef Wide total, term
    cdef int k, p, leaf
    for k in range(begin, end):
        inner = factor.layout.inner + k
        near, total = neighbours(factor.coupling, inner.node), Wide(factor.given[inner.node], 0)
        for p in range(inner.begin, inner.end):
            leaf = near.index[p] + near.shift
            term = times(inverse[leaf], Wide(factor.given[leaf] if solving else near.value[p], 0))
            total = loosely_minus(total, times(term, Wide(near.value[p], 0)))
        (<Wide *> factor.x)[inner.place] = minus(Wide(total.high, 0), Wide(-total.low, 0))


cdef vectorised substitute_leaves(Factor factor, int begin, int end) noexcept nogil:
    cdef Neighbours near
    cdef Wide total, known
    cdef int k, p, node
    for k in range(begin, end):
        node = factor.layout.leaves[k]
        near, total = neighbours(factor.coupling, node), Wide(factor.given[node], 0)
        for p in range(near.count):
            known = (<Wide *> factor.x)[factor.layout.place[near.index[p] + near.shift]]
            total = loosely_minus(total, times(known, Wide(near.value[p], 0)))
        factor.out[node] = (total.high + total.low) * (<Wide *> factor.leaf_inverse)[node].high


cdef vectorised subtract_dot(Wide *x, const Wide *a, const Wide *known, int count) noexcept nogil:
    cdef Wide total = x[0]
    cdef int j
    for j in range(count):
        total = loosely_minus(total, times(a[j], known[j]))
    x[0] = minus(Wide(total.high, 0), Wide(-total.low, 0))


cdef vectorised subtract_row(Wide *x, const Wide *a, Wide known, int count) noexcept nogil:
    cdef int j
    for j in range(count):
        x[j] = minus(x[j], times(a[j], known))


@cython.final
cdef class ExtendedFactor(Factor):
    cdef Wide *inverse  # of `pivot`

    def __init__(self, *arguments):
        Factor.__init__(self, *arguments)
        self.allocate(2, NARROW)
        self.inverse = <Wide *> self.numbers(self.layout.inner_count)

    cdef void invert_leaves(self, int begin, int end) noexcept nogil:
        cdef Wide one
        cdef int node
        for node in range(begin, end):
            one = Wide(self.layout.place[node] == NONE, 0)
            (<Wide *> self.leaf_inverse)[node] = over(one, Wide(self.given[node], 0))

    cdef void load_diagonal(self, int begin, int end) noexcept nogil:
        eliminate_leaves(self, begin, end, False)

    cdef void assemble(self, Panel *panel, int begin, int end, Desk *desk) noexcept nogil:
        cdef Wide *column
        cdef double given
        cdef int j, k
        for j in range(begin, end):
            k, column = panel.first + j, <Wide *> desk.panel + j
            given = self.given[self.layout.node_at[k]]
            column[desk.position[k]] = (<Wide *> self.x)[k]
            (<Wide *> self.pivot)[k] = Wide(given, 0)
            sizes(desk)[j].high = max(fabs((<Wide *> self.x)[k].high), fabs(given))
            assemble_column(self.layout, k, <Wide *> self.leaf_inverse, column, desk.position)

    cdef void update(self, Panel *panel, Update *update, Desk *desk) noexcept nogil:
        cdef Panel *source = self.layout.panels + update.source
        subtract_product(
            self.row_below(source, update.begin), <Wide *> self.pivot + source.first,
            rows_below(self.layout, source) + update.begin, source.below - update.begin,
            update.end - update.begin, source.width, panel.first, desk,
        )

    cdef inline Wide *row_below(self, Panel *panel, int row) noexcept nogil:
        return <Wide *> self.values + below_triangle(panel) + <Py_ssize_t> row * panel.width

    cdef void add(self, double *to, const double *terms, long long count) noexcept nogil:
        cdef long long k
        for k in range(count):
            (<Wide *> to)[k] = minus((<Wide *> to)[k], negative((<Wide *> terms)[k]))

    cdef void finish(self, Panel *panel, Desk *desk) noexcept nogil:
        factor_panel(panel, <Wide *> self.pivot + panel.first, self.inverse + panel.first,
                     <Wide *> self.values + panel.values, desk)

    cdef void load_rhs(self, int begin, int end) noexcept nogil:
        eliminate_leaves(self, begin, end, True)

    cdef void forward(self, Panel *panel, bint solve, int begin, int end, double *x) noexcept nogil:
        cdef Wide *own = <Wide *> self.x + panel.first
        cdef Wide *triangle = <Wide *> self.values + panel.values
        cdef const int *rows = self.solve_jobs.rows + panel.rows
        cdef int i
        for i in range(1, panel.top if solve else 0):
            subtract_dot(own + i, triangle + i * (i - 1) // 2, own, i)
        for i in range(begin, end):
            subtract_dot(<Wide *> x + rows[i], self.row_below(panel, i), own, panel.width)

    cdef void backward(self, Panel *panel, int begin, int end) noexcept nogil:
        cdef Wide *own = <Wide *> self.x + panel.first
        cdef Wide *triangle = <Wide *> self.values + panel.values
        cdef const int *rows = rows_below(self.layout, panel)
        cdef int i
        for i in range(panel.width if end == panel.below else 0):
            own[i] = times(own[i], self.inverse[panel.first + i])
        for i in range(begin, end):
            subtract_row(own, self.row_below(panel, i), (<Wide *> self.x)[rows[i]], panel.width)
        if begin > 0:
            return
        for i in range(panel.top - 1, 0, -1):
            subtract_row(own, triangle + i * (i - 1) // 2, own[i], i)
        for i in range(panel.width):
            self.out[self.layout.node_at[panel.first + i]] = own[i].high + own[i].low

    cdef void solve_leaves(self, int begin, int end) noexcept nogil:
        substitute_leaves(self, begin, end)
