from ._direction cimport Direction


cdef double take_step(Direction d, array) except? -1
