"""The same LDLᵀ in double-double arithmetic, for systems that defeat refinement.

A number is the sum of two doubles, which gives about 32 digits (Dekker, 1971). It uses the layout
of the ordinary factor, but no BLAS and one thread, so it is some fifty times slower.
"""

cimport cython
from libc.math cimport fabs, fma
from libc.string cimport memset

import numpy as np

from ._layout cimport Update

cdef double ROUND_OFF = 1e-29  # of its terms: the error of a pivot


cdef inline Wide normalised(double high, double low) noexcept nogil:
    cdef double total = high + low
    return Wide(total, low - (total - high))


cdef inline Wide times(Wide a, Wide b) noexcept nogil:
    cdef double high = a.high * b.high
    return Wide(high, fma(a.high, b.high, -high) + (a.high * b.low + a.low * b.high))


cdef inline Wide minus(Wide a, Wide b) noexcept nogil:
    cdef double high = a.high - b.high, taken = a.high - high
    return normalised(high, ((a.high - (high + taken)) + (taken - b.high)) + (a.low - b.low))


cdef inline Wide over(Wide a, Wide b) noexcept nogil:
    cdef double first = a.high / b.high
    return normalised(first, minus(a, times(b, Wide(first, 0))).high / b.high)


@cython.final
cdef class ExtendedFactor:
    def __init__(self, Layout layout, Watch watch):
        self.layout, self.watch = layout, watch
        self.storage = np.empty((layout.entries + 2 * layout.size + 1, 2))
        cdef double[:, ::1] pairs = self.storage
        self.values = <Wide *> &pairs[0, 0]
        self.pivot = self.values + layout.entries
        self.x = self.pivot + layout.size
        self.position = np.empty(layout.size, np.int32)
        self.size = np.empty(layout.size)

    cdef void factor(self, const double[::1] diagonal) noexcept nogil:
        cdef Panel *panel
        cdef Update *update
        cdef Wide *column
        cdef int index, i, j, k
        cdef long long u
        cdef double sign
        for k in range(self.layout.size):
            self.pivot[k] = Wide(diagonal[self.layout.node_at[k]], 0)
            self.size[k] = fabs(self.pivot[k].high)
        for index in range(self.layout.panel_count):
            panel = self.layout.panels + index
            self.assemble(panel)
            for u in range(self.layout.update_start[index], self.layout.update_start[index + 1]):
                update = self.layout.updates + u
                if self.watch.expired():
                    return
                k = self.layout.panels[update.source].width
                self.update(panel, self.layout.panels + update.source, update.begin, update.end, k)
            for j in range(panel.width):
                k = panel.first + j
                column = self.values + panel.values + <long long> j * panel.height
                if panel.top:
                    self.update(panel, panel, j, j + 1, j)
                    sign = 1.0 if self.pivot[k].high > 0 else -1.0
                    self.pivot[k] = minus(column[j], Wide(-sign * ROUND_OFF * self.size[k], 0))
                    if sign * self.pivot[k].high < ROUND_OFF * self.size[k] / 2:
                        self.pivot[k] = Wide(sign * ROUND_OFF * self.size[k] - column[j].high, 0)
                for i in range(min(j + 1, panel.top), panel.height):
                    column[i] = over(column[i], self.pivot[k])

    cdef void assemble(self, Panel *panel) noexcept nogil:
        cdef Wide *column = self.values + panel.values
        cdef Wide factor
        cdef int i, j, k, p, q, leaf
        memset(column, 0, sizeof(Wide) * panel.height * panel.width)
        for i in range(panel.height):
            self.position[self.layout.rows[panel.rows + i]] = i
        for j in range(panel.width):
            k = panel.first + j
            if panel.top:
                column[j] = self.pivot[k]
            for p in range(self.layout.lower_start[k], self.layout.lower_start[k + 1]):
                column[self.position[self.layout.lower_row[p]]].high = self.layout.lower_value[p]
            for p in range(self.layout.touch_start[k], self.layout.touch_start[k + 1]):
                leaf, q = self.layout.touch_leaf[p], self.layout.touch_entry[p]
                factor = over(Wide(self.layout.lower_value[q], 0), self.pivot[leaf])
                self.size[k] += fabs(factor.high * self.layout.lower_value[q])
                for q in range(q, self.layout.lower_start[leaf + 1]):
                    i = self.position[self.layout.lower_row[q]]
                    column[i] = minus(column[i], times(factor, Wide(self.layout.lower_value[q], 0)))
            column += panel.height

    cdef void update(self, Panel *target, Panel *source, int begin, int end,
                     int width) noexcept nogil:
        """Apply the first `width` columns of a source to the columns that its rows name."""
        cdef int *rows = &self.layout.rows[source.rows]
        cdef Wide *a
        cdef Wide *column
        cdef Wide factor
        cdef int i, j, k, at
        for j in range(begin, end):
            column = self.values + target.values
            column += <long long> (rows[j] - target.first) * target.height
            for k in range(width):
                a = self.values + source.values + <long long> k * source.height
                if a[j].high == 0:
                    continue
                factor = times(a[j], self.pivot[source.first + k])
                self.size[rows[j]] += fabs(factor.high * a[j].high)
                for i in range(j, source.height):
                    at = self.position[rows[i]]
                    column[at] = minus(column[at], times(factor, a[i]))

    cdef void solve(self, double *vector) noexcept nogil:
        """Overwrite one vector, which is in the factor's order."""
        cdef Wide *x = self.x
        cdef Wide *a
        cdef Wide own
        cdef Panel *panel
        cdef int index, i, j, k, p
        for k in range(self.layout.size):
            x[k] = Wide(vector[k], 0)
        for k in range(self.layout.leaves):
            own = over(x[k], self.pivot[k])
            for p in range(self.layout.lower_start[k], self.layout.lower_start[k + 1]):
                i = self.layout.lower_row[p]
                x[i] = minus(x[i], times(own, Wide(self.layout.lower_value[p], 0)))
        for index in range(self.layout.panel_count):
            panel = self.layout.panels + index
            for j in range(panel.width):
                a = self.values + panel.values + <long long> j * panel.height
                for p in range(min(j + 1, panel.top), panel.height):
                    i = self.layout.rows[panel.rows + p]
                    x[i] = minus(x[i], times(x[panel.first + j], a[p]))
        for index in range(self.layout.panel_count - 1, -1, -1):
            panel = self.layout.panels + index
            for j in range(panel.width - 1, -1, -1):
                a = self.values + panel.values + <long long> j * panel.height
                own = over(x[panel.first + j], self.pivot[panel.first + j])
                for p in range(min(j + 1, panel.top), panel.height):
                    own = minus(own, times(x[self.layout.rows[panel.rows + p]], a[p]))
                x[panel.first + j] = own
        for k in range(self.layout.leaves):
            for p in range(self.layout.lower_start[k], self.layout.lower_start[k + 1]):
                own = Wide(self.layout.lower_value[p], 0)
                x[k] = minus(x[k], times(x[self.layout.lower_row[p]], own))
            x[k] = over(x[k], self.pivot[k])
        for k in range(self.layout.size):
            vector[k] = x[k].high
