"""The LDLᵀ of one dense panel, and the choice of the vector kernels that all panels use."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from ..._base._platform cimport vectorised

cdef extern from "_kernels.h" nogil:
    const Kernels *dfipm_sets[]
    int dfipm_level()

cdef enum:
    ROUND_OFF_UNITS = 6  # machine epsilons of its terms: the error of a pivot
    MENDED_PIVOT = 8  # times that error

cdef const Kernels *chosen = dfipm_sets[dfipm_level()]


def kernel_sets():
    """The names of those that this processor can run. The last is the fastest, and the default."""
    return [dfipm_sets[level].name.decode() for level in range(dfipm_level() + 1)]


def choose_kernels(name):
    """For factors made from now on. For tests and benchmarks."""
    global chosen
    chosen = dfipm_sets[<int> kernel_sets().index(name)]


cdef const Kernels *chosen_kernels() noexcept nogil:
    return chosen


cdef inline double shifted(OpenPanel *block, int j, double entry) noexcept nogil:
    """A pivot moved by its round-off, so that dependent rows stay definite. 0 if it is unsound."""
    cdef double sign = 1.0 if block.pivot[j] > 0 else -1.0
    cdef double round_off = ROUND_OFF_UNITS * DBL_EPSILON * block.product.size[j]
    cdef double pivot = entry + sign * round_off
    return pivot if sign * pivot > round_off / 2 else 0


cdef double mended(OpenPanel *block, int j, double entry, double largest) noexcept nogil:
    """A mended pivot stays near round-off, since a larger one would throw away what digits are
    left, unless its column's `largest` entry would then blow up the later ones (Gill and Murray).
    """
    cdef double sign = 1.0 if block.pivot[j] > 0 else -1.0, size = block.product.size[j]
    cdef double round_off = ROUND_OFF_UNITS * DBL_EPSILON * size
    cdef double bound = min(largest * largest / size, size)
    block.mended = j if block.mended < 0 else block.mended
    return sign * max(MENDED_PIVOT * round_off, fabs(entry + sign * round_off), bound)


cdef struct Corner:
    # The factor of a narrow strip's diagonal block, so far. The rest of it is zero.
    double lower[NARROW][NARROW]
    double inverse[NARROW]


cdef inline void substitute(const Corner *corner, const double *row, double *u) noexcept nogil:
    """The entries of L D in one row of a strip."""
    u[0] = row[0]
    u[1] = row[1] - u[0] * corner.lower[1][0]
    u[2] = row[2] - u[0] * corner.lower[2][0] - u[1] * corner.lower[2][1]
    u[3] = row[3] - u[0] * corner.lower[3][0] - u[1] * corner.lower[3][1]
    u[3] -= u[2] * corner.lower[3][2]


cdef double largest_below(OpenPanel *block, const Corner *corner, int begin, int j) noexcept nogil:
    cdef double u[NARROW]
    cdef double largest = 0
    cdef Py_ssize_t i
    for i in range(begin + j + 1, block.height):
        substitute(corner, block.product.target + i * block.stride + begin, u)
        largest = max(largest, fabs(u[j]))
    return largest


cdef vectorised factor_strip(OpenPanel *block, int begin, int width) noexcept nogil:
    """At most NARROW columns, in one pass over their rows."""
    cdef Corner corner
    cdef double u[NARROW]
    cdef double *row = block.product.target + begin * (block.stride + 1)
    cdef double entry, pivot
    cdef int j, k, stride = block.stride
    for j in range(NARROW):
        corner.inverse[j] = 0
        for k in range(NARROW):
            corner.lower[j][k] = 0
    for j in range(NARROW):
        if j == width:
            break
        substitute(&corner, row, u)
        entry = row[j]
        for k in range(j):
            row[k] = corner.lower[j][k] = u[k] * corner.inverse[k]
            entry -= u[k] * row[k]
            block.product.size[begin + j] += fabs(u[k] * row[k])
        pivot = shifted(block, begin + j, entry)
        if pivot == 0:
            pivot = mended(block, begin + j, entry, largest_below(block, &corner, begin, j))
        block.pivot[begin + j] = pivot
        block.inverse[begin + j] = corner.inverse[j] = 1.0 / pivot
        row += stride
    finish_rows(corner, row, block.height - begin - width, stride)


cdef inline void finish_rows(Corner corner, double *row, int count, int stride) noexcept nogil:
    cdef double u[NARROW]
    cdef int k
    for _ in range(count):
        substitute(&corner, row, u)
        for k in range(NARROW):
            row[k] = u[k] * corner.inverse[k]
        row += stride


cdef void factor_columns(OpenPanel *block, int begin, int end) noexcept nogil:
    """By halves, so that nearly all the work is in products."""
    cdef int middle = begin + (end - begin + 2 * NARROW - 1) // (2 * NARROW) * NARROW
    cdef Product *product = &block.product
    if end - begin <= NARROW:
        factor_strip(block, begin, end - begin)
        return
    if end - begin > 2 * MOST_LANES:
        middle += -middle & (MOST_LANES - 1)
    factor_columns(block, begin, middle)
    product.source, product.stride = product.target + middle * block.stride + begin, block.stride
    product.height, product.rows = block.height - middle, block.rows + middle
    product.columns, product.depth = end - middle, middle - begin
    product.pivot = block.pivot + begin
    block.subtract(product)
    factor_columns(block, middle, end)


cdef void factor_bundle(OpenPanel *block, int width) noexcept nogil:
    """Columns that do not update one another. The first row holds their diagonal."""
    cdef double *values = block.product.target
    cdef double pivot, largest
    cdef Py_ssize_t i
    cdef int j
    for j in range(width):
        pivot = shifted(block, j, values[j])
        if pivot == 0:
            largest = 0
            for i in range(1, block.height):
                largest = max(largest, fabs(values[i * block.stride + j]))
            pivot = mended(block, j, values[j], largest)
        block.pivot[j], block.inverse[j] = pivot, 1.0 / pivot
    scale_columns(values + block.stride, block.height - 1, block.stride, width, block.inverse)


cdef vectorised scale_columns(double *row, int count, int stride, int width,
                              const double *factor) noexcept nogil:
    cdef int j
    for _ in range(count):
        for j in range(width):
            row[j] *= factor[j]
        row += stride
