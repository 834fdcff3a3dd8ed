from cpython.pythread cimport PyThread_type_lock

from ._watch cimport Watch

cdef extern from "_threads.h" nogil:
    ctypedef struct dfipm_thread:
        void (*main)(void *) noexcept nogil
        void *argument

cdef enum:
    MOST_CHUNKS = 128
    RESULTS = 16  # numbers that a chunk may hand back
    GRAIN = 1024  # entries of a plain vector loop that repay handing it to another thread

# `worker` is below the team's size, and no two tasks that run at once have the same.
ctypedef void (*Task)(void *context, int task, int worker) noexcept nogil
ctypedef void (*Chunk)(void *context, int begin, int end, double *results) noexcept nogil


cdef struct Signal:
    # That a task is done. Clear it before the launch.
    int posted
    double at  # in a team of one: when, had every task had a thread of its own


cdef struct Launch:
    Task work
    void *context
    int tasks
    int unclaimed
    int finished
    int closing


cdef struct Worker:
    dfipm_thread thread
    Launch *launch
    PyThread_type_lock bell
    int number
    int asleep


cdef class Team:
    cdef readonly int size
    cdef readonly Watch watch
    cdef readonly int started
    cdef double born, alone, task_origin
    cdef Launch launch
    cdef Worker *workers
    cdef int most_workers, chunks
    cdef long process
    cdef bint running
    cdef double results[MOST_CHUNKS][RESULTS]

    cdef void run(self, Task work, void *context, int tasks) noexcept nogil
    cdef void split(self, Chunk work, void *context, int length, int grain=*) noexcept nogil
    cdef double total(self, int result) noexcept nogil
    cdef double largest(self, int result) noexcept nogil
    cdef double least(self, int result) noexcept nogil
    cdef bint wait_for(self, int *counter, int value) noexcept nogil
    cdef void post(self, Signal *signal) noexcept nogil
    cdef void wait(self, Signal *signal) noexcept nogil
    cdef void run_alone(self, Task work, void *context, int tasks) noexcept nogil
    cdef void rouse(self, int wanted) noexcept nogil
    cdef bint start_worker(self) noexcept nogil
    cdef void dismiss(self) noexcept nogil
