"""Arrays that grow by one entry at a time."""

from cpython.array cimport array, resize_smart


cdef inline int push(array values, double value) except -1:
    cdef Py_ssize_t size = len(values)
    resize_smart(values, size + 1)
    values.data.as_doubles[size] = value
    return 0


cdef inline int push_index(array indices, int index) except -1:
    cdef Py_ssize_t size = len(indices)
    resize_smart(indices, size + 1)
    indices.data.as_ints[size] = index
    return 0
