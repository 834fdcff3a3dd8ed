from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer

cdef enum:
    CACHE_LINE = 64


cdef inline void *reserve(list owner, size_t count, size_t itemsize) except NULL:
    """Uninitialised memory that starts on a cache line, and lives as long as `owner`.

    It comes from NumPy, which asks for huge pages and shows in tracemalloc.
    """
    cdef Py_buffer view
    import numpy

    array = numpy.empty(int(count) * int(itemsize) + CACHE_LINE, numpy.uint8)
    owner.append(array)
    PyObject_GetBuffer(array, &view, PyBUF_WRITABLE)
    cdef char *start = <char *> view.buf
    PyBuffer_Release(&view)
    return start + (-<size_t> start & (CACHE_LINE - 1))
