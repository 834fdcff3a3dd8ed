cdef object pool_block(size_t size, void **start)
