"""The C library keeps freed memory for small requests, where no large array can use it again."""

cdef extern from * nogil:
    """
    #ifdef __GLIBC__
    #include <malloc.h>
    #define dfipm_trim() malloc_trim(0)
    #else
    #define dfipm_trim() 0
    #endif
    """
    int dfipm_trim()


def give_back():
    """Return the free pages to the system, where the C library has a way to."""
    with nogil:
        dfipm_trim()
