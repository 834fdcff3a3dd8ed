from libc.math cimport fabs, fma


cdef struct Sum:
    double high
    double low
    double terms


cdef inline void add(Sum *total, double a, double b) noexcept nogil:
    """total += ab. Call it from a `vectorised` function, where fma is one instruction."""
    cdef double term = a * b
    cdef double high = total.high + term, taken = high - total.high
    total.low += fma(a, b, -term) + ((total.high - (high - taken)) + (term - taken))
    total.high = high
    total.terms += fabs(term)
