from ..._base.threads._watch cimport Watch

cdef enum:
    POLL_EFFORT = 100000  # entries read between two looks at the clock


cdef inline int pace(Watch watch, Py_ssize_t *effort, Py_ssize_t more) except -1 nogil:
    """Account for some work, and now and then raise what the watch's check raises."""
    effort[0] += more + 1
    if effort[0] > POLL_EFFORT:
        effort[0] = 0
        if watch.expired():
            with gil:
                watch.check()
    return 0
