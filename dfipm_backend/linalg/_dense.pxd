"""Dense kernels on column-major blocks, inlined where they are used."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs
from scipy.linalg.cython_blas cimport dgemm, dgemv, dtrsv

cdef enum:
    UNBLOCKED_WIDTH = 4  # columns factored by plain loops
    ROUND_OFF_UNITS = 6  # machine epsilons of its terms: the error of a pivot
    MENDED_PIVOT = 8  # times that error
    BLAS_TRIANGLE = 24  # a narrower triangle is solved by plain loops


cdef struct Pivots:
    # One entry for each column of a block.
    double *value  # holds the matrix's diagonal, whose sign is expected, until it is the pivot
    double *size  # the sum of the sizes of the terms that made the pivot


cdef inline void multiply(int m, int n, int k, double alpha, double *a, int lda, double *b,
                          double beta, double *c, int ldc) noexcept nogil:
    """C = alpha A Bᵀ + beta C, where B is n × k and packed."""
    dgemm(b"N", b"T", &m, &n, &k, &alpha, a, &lda, b, &n, &beta, c, &ldc)


cdef inline void multiply_vector(bint transposed, int m, int n, double alpha, double *a, int lda,
                                 double *x, double beta, double *y) noexcept nogil:
    cdef int one = 1
    cdef char mode = b"T" if transposed else b"N"
    dgemv(&mode, &m, &n, &alpha, a, &lda, x, &one, &beta, y, &one)


cdef inline void scale_rows(int rows, int width, double *a, Py_ssize_t lda, double *pivot,
                            double *scaled, double *size) noexcept nogil:
    """scaled = A D, and size += the diagonal of A |D| Aᵀ."""
    cdef int i, k
    cdef double d, entry
    for k in range(width):
        d = pivot[k]
        for i in range(rows):
            entry = a[i + k * lda]
            scaled[i + k * rows] = entry * d
            size[i] += fabs(entry * entry * d)


cdef inline double sound_pivot(double *column, int j, int height, Pivots pivots) noexcept nogil:
    """Shift a pivot by its round-off, so that dependent rows stay definite; mend one that is not.

    A mended pivot stays near round-off, since a larger one would throw away what digits are left,
    unless its column would then blow up the later ones (Gill and Murray's bound).
    """
    cdef double sign = 1.0 if pivots.value[j] > 0 else -1.0, size = pivots.size[j], largest = 0
    cdef double round_off = ROUND_OFF_UNITS * DBL_EPSILON * size
    cdef double pivot = column[j] + sign * round_off
    cdef int i
    if sign * pivot > round_off / 2:
        return pivot
    for i in range(j + 1, height):
        largest = max(largest, fabs(column[i]))
    return sign * max(MENDED_PIVOT * round_off, fabs(pivot), min(largest * largest / size, size))


cdef inline void factor_block(int height, int width, double *a, Py_ssize_t lda, Pivots pivots,
                              double *work) noexcept nogil:
    """LDLᵀ of a tall block in place, by halves, so that nearly all the work is in dgemm."""
    cdef int i, j, k, left
    cdef double factor
    cdef double *column
    if width > UNBLOCKED_WIDTH:
        left = (width + 2 * UNBLOCKED_WIDTH - 1) // (2 * UNBLOCKED_WIDTH) * UNBLOCKED_WIDTH
        factor_block(height, left, a, lda, pivots, work)
        scale_rows(width - left, left, a + left, lda, pivots.value, work, pivots.size + left)
        column = a + left + left * lda
        multiply(height - left, width - left, left, -1.0, a + left, lda, work, 1.0, column, lda)
        pivots.value += left
        pivots.size += left
        factor_block(height - left, width - left, column, lda, pivots, work)
        return
    for j in range(width):
        column = a + j * lda
        for k in range(j):
            factor = a[j + k * lda] * pivots.value[k]
            pivots.size[j] += fabs(factor * a[j + k * lda])
            for i in range(j, height):
                column[i] -= factor * a[i + k * lda]
        pivots.value[j] = sound_pivot(column, j, height, pivots)
        factor = 1.0 / pivots.value[j]
        for i in range(j + 1, height):
            column[i] *= factor


cdef inline void solve_triangle(bint transposed, int n, double *a, int lda,
                                double *x) noexcept nogil:
    """Solve with a unit lower triangle or its transpose."""
    cdef int i, j, one = 1
    cdef char mode = b"T" if transposed else b"N"
    cdef double total
    cdef double *column
    if n >= BLAS_TRIANGLE:
        dtrsv(b"L", &mode, b"U", &n, a, &lda, x, &one)
    elif transposed:
        for j in range(n - 2, -1, -1):
            column = a + <Py_ssize_t> j * lda
            total = x[j]
            for i in range(n - 1, j, -1):
                total -= column[i] * x[i]
            x[j] = total
    else:
        for j in range(n - 1):
            column = a + <Py_ssize_t> j * lda
            total = x[j]
            for i in range(j + 1, n):
                x[i] -= column[i] * total
