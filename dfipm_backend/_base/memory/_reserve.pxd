from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize

cdef enum:
    CACHE_LINE = 64
    HUGE_PAGE = 1 << 21


cdef inline void *reserve(list owner, size_t count, size_t itemsize) except NULL:
    """Uninitialised memory that starts on a cache line, and lives as long as `owner`.

    It shows in tracemalloc. A large block comes from NumPy, which asks for huge pages.
    """
    cdef Py_buffer view
    if <double> count * itemsize < HUGE_PAGE:
        block = PyBytes_FromStringAndSize(NULL, count * itemsize + CACHE_LINE)
    else:
        import numpy

        block = numpy.empty(int(count) * int(itemsize) + CACHE_LINE, numpy.uint8)
    owner.append(block)
    PyObject_GetBuffer(block, &view, PyBUF_SIMPLE)
    cdef char *start = <char *> view.buf
    PyBuffer_Release(&view)
    return start + (-<size_t> start & (CACHE_LINE - 1))
