cdef extern from "_platform.h" nogil:
    double dfipm_seconds()
    int dfipm_load(int *flag)
    void dfipm_store(int *flag, int value)
    int dfipm_exchange(int *flag, int value)
    bint dfipm_replace(int *flag, int expected, int value)
    int dfipm_take(int *counter)
    void dfipm_map_pages(void *start, size_t size)
    void dfipm_drop_pages(void *start, size_t size)

    # In place of `void`, as the return type of a function: it gets a second copy, for AVX2. The
    # bits are the same, since the build fuses no product into a sum unless the source calls fma.
    ctypedef void vectorised "DFIPM_VECTORISED void"
