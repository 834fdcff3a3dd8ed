# Tolerances, and arithmetic that knows the size of its own round-off.
# A "size" is that of the terms from which a number was summed.

cdef const double ROUND_OFF = 1e-13  # a result this far below its size is zero
cdef const double LAST_DIGITS = 2e-15  # the same for a side, which a tiny entry may later divide
cdef const double MAX_SLOP = 1e-9  # numbers further apart are never taken as equal
cdef const double SNAP = 2e-14  # of its size: a value that moved further would leave a residual
cdef const double FACE_NOISE = 1e-11  # the same for a z that the optimal face makes zero
cdef const double PROOF_RELATIVE = 1e-9  # a verdict needs a margin of this much of the size,
cdef const double PROOF_ABSOLUTE = 1e-7  # and this much more
cdef const double LARGE_BOUND = 1e10  # larger bounds would drown the other terms of a sum
cdef const double LARGEST_SIDE = 1e20  # the size from which the user's sides are infinite
cdef const double LEAST_PRODUCT = 1e-290  # the round-off of a smaller one may underflow
cdef const uint64_t GOLDEN_STEP = 0x61C8864680B583EB  # between the seeds of `mixed`

cdef enum:
    LOWER = 0
    UPPER = 1
    BOTH_SIDES = 3  # as bits


cdef inline double outward(int side) noexcept nogil:
    """The sign of a move that crosses this side."""
    return 2 * side - 1


cdef inline int through(int side, double coefficient) noexcept nogil:
    """The side of coefficient × x that corresponds to this side of x, and the reverse."""
    return side ^ (coefficient < 0)


cdef inline int faced_by(double dual) noexcept nogil:
    """The side that a dual, or a cost, of this sign presses on."""
    return dual < 0


cdef inline bint finite(double value) noexcept nogil:
    return fabs(value) < INFINITY


cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    return min(max(value, lower), upper)


cdef inline double slop(double size) noexcept nogil:
    """The distance within which two numbers of this size are equal."""
    return min(ROUND_OFF * size, MAX_SLOP)


cdef inline bint proves(double margin, double size) noexcept nogil:
    return margin > PROOF_ABSOLUTE + PROOF_RELATIVE * size


cdef inline bint equal_products(double a, double b, double c, double d) noexcept nogil:
    """Whether a·b = c·d exactly. Lines that are parallel only to round-off still meet somewhere."""
    cdef double product = a * b
    if product != c * d or not fabs(product) > LEAST_PRODUCT:
        return False
    return fma(a, b, -product) == fma(c, d, -product)
