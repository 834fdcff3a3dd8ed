# Work that reads a line and writes only that line's own records, which the threads can share.
# The rules themselves run on one thread, but only on the lines that a sweep has marked.

cdef enum:
    LEAST_SHARE = 6000  # entries that repay handing them to another thread

ctypedef bint (*Test)(Work w, int index) noexcept nogil

cdef struct Sweep:
    void *work
    Test test
    int first


cdef bint sweep(Work w, Test test, int first, int last) noexcept nogil:
    """Mark each live line from first to last − 1 that passes a test.

    Return whether any did, and presolve goes on.
    """
    cdef Sweep context = Sweep(<void *> w, test, first)
    cdef Py_ssize_t count = last - first
    if count == 0:
        return False
    w.team.split(sweep_chunk, &context, count, LEAST_SHARE * count // (w.nonzeros + count))
    return w.running(POLL_EFFORT) and w.team.largest(0) > 0


cdef void sweep_chunk(void *context, int begin, int end, double *results) noexcept nogil:
    cdef Sweep *job = <Sweep *> context
    results[0] = mark(<Work> job.work, job.test, job.first + begin, job.first + end)


cdef bint mark(Work w, Test test, int begin, int end) noexcept nogil:
    cdef int index
    cdef bint passed, found = False
    if w.watch.expired():
        return False
    for index in range(begin, end):
        passed = not w.lines[index].removed and test(w, index)
        w.marked[index] = passed
        found |= passed
    return found
