"""Tells where a thread is running."""

cdef extern from * nogil:
    """
    #ifdef __linux__
    #include <sched.h>
    #define dfipm_core sched_getcpu
    #else
    #define dfipm_core() (-1)
    #endif
    """
    int dfipm_core()


def current_core():
    """-1 where the system does not say."""
    return dfipm_core()
