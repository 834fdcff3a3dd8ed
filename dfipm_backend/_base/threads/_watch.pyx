"""Lets compiled loops notice a time limit or Ctrl-C without holding the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY

from .._platform cimport dfipm_load, dfipm_seconds, dfipm_store

cdef extern from "pythread.h" nogil:
    unsigned long PyThread_get_thread_ident()

cdef double SIGNAL_INTERVAL = 0.1  # seconds between the moments when the GIL is borrowed


class TimeLimit(Exception):
    """The deadline of a Watch has passed."""


cdef class Watch:
    """A deadline. Kernels poll `expired` and return early; their caller then calls `check`."""

    def __init__(self, seconds=None):
        cdef double now = dfipm_seconds()
        self.deadline = INFINITY if seconds is None else now + seconds
        self.next_signal_check = now + SIGNAL_INTERVAL
        self.owner = PyThread_get_thread_ident()

    cdef bint expired(self) noexcept nogil:
        """Costs one reading of the clock. Any thread may call it."""
        cdef double now = dfipm_seconds()
        if now >= self.deadline:
            dfipm_store(&self.stopped, 1)
        elif PyThread_get_thread_ident() == self.owner:
            if now >= self.next_signal_check:
                self.next_signal_check = now + SIGNAL_INTERVAL
                with gil:
                    self.look_for_signals()
        return dfipm_load(&self.stopped)

    cdef void look_for_signals(self) noexcept:
        try:
            PyErr_CheckSignals()
        except BaseException as error:
            self.fail(error)

    cdef void fail(self, error) noexcept:
        """Stop every kernel, and have `check` raise an error that one of them could not."""
        self.error = error
        dfipm_store(&self.stopped, 1)

    cpdef int check(self) except -1:
        """Raise what a signal handler raised inside a kernel, or TimeLimit."""
        if self.expired():
            raise TimeLimit() if self.error is None else self.error
        return 0

    def seconds_left(self):
        return max(self.deadline - dfipm_seconds(), 0.0)

    def cancel(self):
        """Make every kernel that polls this watch return."""
        dfipm_store(&self.stopped, 1)
