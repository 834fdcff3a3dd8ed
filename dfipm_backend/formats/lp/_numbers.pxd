"""Decimal numbers, rounded correctly and several times as fast as Python reads them."""

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport fma
from libc.stdint cimport int64_t, uint64_t


cdef enum:
    MOST_DIGITS = 18  # significant ones, which fit a signed 64-bit integer
    MOST_DECIMALS = 22  # the last power of ten that is a double


cdef inline bint is_digit(char character) noexcept:
    return b"0" <= character <= b"9"


cdef inline double read_number(const char *start, const char **end) except? -1:
    """Read the unsigned number at `start`, and set `end` just past it."""
    cdef const char *at = start
    cdef uint64_t digits = 0
    cdef int significant = 0, decimals = 0
    cdef bint after_point = False
    cdef double value, scale = 1
    while is_digit(at[0]) or (at[0] == b"." and not after_point):
        if at[0] == b".":
            after_point = True
        else:
            digits = 10 * digits + (at[0] - <char>b"0")
            significant += digits > 0 or significant > 0
            if after_point:
                decimals += 1
                scale *= 10
        at += 1
    if significant <= MOST_DIGITS and decimals <= MOST_DECIMALS and at[0] not in b"eE":
        value = quotient(<int64_t>digits, scale)
        if value >= 0:
            end[0] = at
            return value
    return PyOS_string_to_double(<char *>start, <char **>end, NULL)


cdef inline double quotient(int64_t digits, double scale) noexcept:
    """The double nearest to digits / scale, or -1 if two are almost equally near."""
    cdef double high = <double>digits, low = <double>(digits - <int64_t>high)
    cdef double value = high / scale
    if low == 0:  # one rounding of exact operands
        return value
    # The remainder of a rounded division is a double, so the correction errs by only two roundings.
    cdef double correction = (fma(-value, scale, high) + low) / scale
    cdef double rounded = value + correction * (1 - 1e-12)
    return rounded if rounded == value + correction * (1 + 1e-12) else -1
