"""Tells where a thread is running."""

cdef extern from "_platform.h" nogil:
    int dfipm_core()


def current_core():
    """-1 where the system does not say."""
    return dfipm_core()
