"""Solves with L, D and Lᵀ, in the factor's own order, for several right-hand sides in one pass."""

from ._dense cimport multiply_vector, solve_triangle
from ._layout cimport Panel

cdef enum:
    BLAS_ENTRIES = 96  # below the diagonal block; a smaller panel takes plain loops


cdef void solve_factored(Factor factor, double *x, int count, double *work) noexcept nogil:
    """Overwrite `count` consecutive vectors. `work` is as long as the tallest panel."""
    cdef Py_ssize_t size = factor.layout.size
    cdef int index, r
    for r in range(count):
        forward_leaves(factor, x + r * size)
    for index in range(factor.layout.panel_count):
        for r in range(count):
            forward(factor, factor.layout.panels + index, x + r * size, work)
    for index in range(factor.layout.panel_count - 1, -1, -1):
        for r in range(count):
            backward(factor, factor.layout.panels + index, x + r * size, work)
    for r in range(count):
        backward_leaves(factor, x + r * size)


cdef inline void forward_leaves(Factor factor, double *x) noexcept nogil:
    cdef int k, p
    cdef double scaled
    for k in range(factor.layout.leaves):
        scaled = x[k] * factor.inverse[k]
        for p in range(factor.layout.lower_start[k], factor.layout.lower_start[k + 1]):
            x[factor.layout.lower_row[p]] -= factor.layout.lower_value[p] * scaled


cdef inline void backward_leaves(Factor factor, double *x) noexcept nogil:
    cdef int k, p
    cdef double total
    for k in range(factor.layout.leaves):
        total = x[k]
        for p in range(factor.layout.lower_start[k], factor.layout.lower_start[k + 1]):
            total -= factor.layout.lower_value[p] * x[factor.layout.lower_row[p]]
        x[k] = total * factor.inverse[k]


cdef inline void forward(Factor factor, Panel *panel, double *x, double *work) noexcept nogil:
    cdef double *a = &factor.values[panel.values]
    cdef int *rows = &factor.layout.rows[panel.rows + panel.top]
    cdef double *own = x + panel.first
    cdef int i, j = 0, below = panel.height - panel.top
    cdef Py_ssize_t lda = panel.height
    cdef double u, v
    if panel.top > 1:
        solve_triangle(False, panel.top, a, lda, own)
    a += panel.top
    if panel.width > 2 and <long long> below * panel.width >= BLAS_ENTRIES:
        multiply_vector(False, below, panel.width, 1.0, a, lda, own, 0.0, work)
        for i in range(below):
            x[rows[i]] -= work[i]
        return
    while j + 1 < panel.width:
        u, v = own[j], own[j + 1]
        for i in range(below):
            x[rows[i]] -= a[i] * u + a[i + lda] * v
        a += 2 * lda
        j += 2
    if j < panel.width:
        u = own[j]
        for i in range(below):
            x[rows[i]] -= a[i] * u


cdef inline void backward(Factor factor, Panel *panel, double *x, double *work) noexcept nogil:
    cdef double *a = &factor.values[panel.values + panel.top]
    cdef int *rows = &factor.layout.rows[panel.rows + panel.top]
    cdef double *own = x + panel.first
    cdef double *inverse = &factor.inverse[panel.first]
    cdef int i, j = 0, below = panel.height - panel.top
    cdef Py_ssize_t lda = panel.height
    cdef double u, v
    if panel.width > 2 and <long long> below * panel.width >= BLAS_ENTRIES:
        for j in range(panel.width):
            own[j] *= inverse[j]
        for i in range(below):
            work[i] = x[rows[i]]
        multiply_vector(True, below, panel.width, -1.0, a, lda, work, 1.0, own)
    else:
        while j + 1 < panel.width:
            u, v = own[j] * inverse[j], own[j + 1] * inverse[j + 1]
            for i in range(below):
                u -= a[i] * x[rows[i]]
                v -= a[i + lda] * x[rows[i]]
            own[j], own[j + 1] = u, v
            a += 2 * lda
            j += 2
        if j < panel.width:
            u = own[j] * inverse[j]
            for i in range(below):
                u -= a[i] * x[rows[i]]
            own[j] = u
    if panel.top > 1:
        solve_triangle(True, panel.top, &factor.values[panel.values], lda, own)
