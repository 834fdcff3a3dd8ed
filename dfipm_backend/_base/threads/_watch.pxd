cdef class Watch:
    cdef readonly double deadline
    cdef double next_signal_check
    cdef unsigned long owner
    cdef int stopped
    cdef object error

    cdef bint expired(self) noexcept nogil
    cdef void look_for_signals(self) noexcept
    cdef void fail(self, error) noexcept
    cpdef int check(self) except -1
