"""The threads of one solve: a fork-join over numbered tasks, for kernels that hold no GIL.

Threads claim tasks in ascending order, and the caller is one of them. It waits only for tasks that
have begun, never for a thread to arrive. So a worker that is asleep, short of a core, lost in a
fork or never started costs speed and nothing else.
"""

from cpython.mem cimport PyMem_RawCalloc, PyMem_RawFree
from cpython.pythread cimport WAIT_LOCK, PyThread_acquire_lock, PyThread_release_lock
from libc.stdlib cimport free
from libc.string cimport memset

from .._platform cimport (
    dfipm_exchange,
    dfipm_load,
    dfipm_replace,
    dfipm_seconds,
    dfipm_store,
    dfipm_take,
)

from .cores import default_threads

cdef extern from "pythread.h" nogil:
    PyThread_type_lock PyThread_allocate_lock()
    void PyThread_free_lock(PyThread_type_lock lock)

cdef extern from "_threads.h" nogil:
    bint dfipm_start(dfipm_thread *thread)
    void dfipm_join(dfipm_thread *thread)
    void dfipm_keep_off_this_core(dfipm_thread *thread)
    long dfipm_process()
    void dfipm_pause()
    void dfipm_yield()
    void dfipm_nap()

cdef extern from * nogil:
    """
    static void *(*volatile probe_malloc)(size_t) = malloc;  /* which the compiler cannot drop */
    """
    void *probe_malloc(size_t size)

cdef enum:
    MOST_THREADS = 256
    SPINS = 200  # looks at a flag before a waiting thread offers its core to others
    SHARE = 4  # grains that a thread takes at once, if there are enough for all
    THREAD_STATE_BYTES = 32768  # with its first frames
    CHUNK_ALIGNMENT = 16  # entries, so that no two chunks write to one cache line

cdef double WAKEFUL_SECONDS = 5e-4  # a thread that has waited this long goes to sleep
cdef double ALONE_SECONDS = 3e-4  # of tasks, after which threads are likely to repay their start
cdef double CALL_SHARE = 0.25  # of the time so far: a guess at a call, too long to be tried first

cdef double overlapping = 0


def parallel_seconds():
    """What unlimited threads would have saved all teams of one so far. For benchmarks.

    That is the time of each launch, less its longest chain of tasks that wait for one another.
    """
    return overlapping


cdef bint do_task(Launch *launch, int worker) noexcept nogil:
    """False if none is left. A launch cannot end, and so cannot change, while a claim is open."""
    cdef int left = dfipm_load(&launch.unclaimed)
    if left and dfipm_replace(&launch.unclaimed, left, left - 1):
        launch.work(launch.context, launch.tasks - left, worker)
        dfipm_take(&launch.finished)
    return left


cdef void serve(void *argument) noexcept nogil:
    cdef Worker *worker = <Worker *> argument
    cdef Launch *launch = worker.launch
    cdef int spins = 0
    cdef double idle_since = 0
    cdef bint needed
    while not dfipm_load(&launch.closing):
        spins += 1
        if do_task(launch, worker.number):
            spins = 0
        elif spins < SPINS:
            dfipm_pause()
        elif spins == SPINS:
            idle_since = dfipm_seconds()
        elif dfipm_seconds() - idle_since < WAKEFUL_SECONDS:
            dfipm_yield()
        else:
            dfipm_exchange(&worker.asleep, True)
            needed = dfipm_load(&launch.unclaimed) or dfipm_load(&launch.closing)
            # Whoever else clears the flag rings the bell, and that ring must be taken.
            if not (needed and dfipm_exchange(&worker.asleep, False)):
                PyThread_acquire_lock(worker.bell, WAIT_LOCK)
            spins = 0


cdef struct Split:
    Chunk work
    void *context
    double *results
    int length
    int step
    int chunks
    int shares  # of the chunks, one for each task
    int threads
    int *taken  # by share


cdef void do_chunk(Split *split, int chunk) noexcept nogil:
    cdef int begin = chunk * split.step
    cdef double *results = split.results + chunk * RESULTS
    memset(results, 0, RESULTS * sizeof(double))
    split.work(split.context, begin, begin + min(split.step, split.length - begin), results)


cdef void do_share(void *context, int task, int worker) noexcept nogil:
    """Each thread looks first at the same part of every vector, which stays in its cache."""
    cdef Split *split = <Split *> context
    cdef int chunk, chunks = split.chunks, shares = split.shares
    cdef int share = worker * shares // split.threads
    while dfipm_load(split.taken + share) or dfipm_exchange(split.taken + share, True):
        share = share + 1 if share + 1 < shares else 0
    for chunk in range(share * chunks // shares, (share + 1) * chunks // shares):
        do_chunk(split, chunk)


cdef inline bint has_memory() noexcept nogil:
    cdef void *probe = probe_malloc(THREAD_STATE_BYTES)
    free(probe)
    return probe != NULL


cdef void do_call(void *context, int task, int worker) noexcept nogil:
    if worker == 0 or has_memory():  # Python crashes if it cannot make a new thread's state.
        call_function(context, task)


cdef void call_function(void *context, int task) noexcept with gil:
    functions, outcomes, errors, watch = <tuple> context
    try:
        if not errors:
            outcomes[task] = functions[task]()
    except BaseException as error:
        errors.append(error)
        watch.cancel()


cdef class Team:
    """A context in which kernels may run on `size` threads. They start once they would pay."""

    def __init__(self, threads, Watch watch not None):
        self.size = min(threads or default_threads(), MOST_THREADS)
        self.most_workers = self.size - 1
        self.watch, self.born = watch, dfipm_seconds()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        with nogil:
            self.dismiss()

    def __dealloc__(self):
        self.dismiss()

    def call(self, *functions):
        """Call Python functions side by side, and return their results. An error ends the solve."""
        cdef int count = len(functions)
        outcomes, errors = [MemoryError] * count, []
        context = functions, outcomes, errors, self.watch
        self.alone = max(self.alone, CALL_SHARE * (dfipm_seconds() - self.born))
        with nogil:
            self.run(do_call, <void *> context, count)
        if errors:
            raise errors.pop(0)
        if any([outcome is MemoryError for outcome in outcomes]):
            raise MemoryError("a thread of the solve could not allocate its state")
        return outcomes

    cdef void run(self, Task work, void *context, int tasks) noexcept nogil:
        """Do every task. One may wait for an earlier one. Inside a task, this is a plain loop."""
        cdef int task
        cdef double began
        if tasks <= 1 or self.running:
            for task in range(tasks):
                work(context, task, 0)
            return
        self.running = True
        if self.size == 1:
            self.run_alone(work, context, tasks)
        else:
            self.launch.work, self.launch.context = work, context
            self.launch.tasks, self.launch.finished = tasks, 0
            dfipm_exchange(&self.launch.unclaimed, tasks)
            while self.alone < ALONE_SECONDS and tasks:
                began = dfipm_seconds()
                tasks -= do_task(&self.launch, 0)
                self.alone += dfipm_seconds() - began
            self.rouse(tasks - 1)
            while do_task(&self.launch, 0):
                pass
            while not self.wait_for(&self.launch.finished, self.launch.tasks):
                dfipm_nap()
        self.running = False

    cdef void split(self, Chunk work, void *context, int length, int grain=GRAIN) noexcept nogil:
        """Cover range(length) by chunks of at least `grain`, which do not depend on the threads.

        Each has RESULTS zeros to write in, for `total`, `largest` and `least`. Not inside a task.
        """
        cdef int[MOST_CHUNKS] taken
        cdef Split split = Split(work, context, &self.results[0][0], length, length, 1, 1,
                                 self.size, &taken[0])
        self.chunks = min(max(length // max(grain, 1), 1), <int> MOST_CHUNKS)
        if self.chunks == 1:
            do_chunk(&split, 0)
            return
        self.chunks -= self.chunks % 2  # so that two threads end together
        split.step = (length - 1) // self.chunks + 1
        if grain >= CHUNK_ALIGNMENT:
            split.step += -split.step & (CHUNK_ALIGNMENT - 1)
        split.shares = split.chunks = self.chunks = (length - 1) // split.step + 1
        if self.size > 1:
            split.shares = self.size * max(length // max(grain, 1) // (SHARE * self.size), 1)
            split.shares = min(split.shares, split.chunks)
        memset(taken, 0, split.shares * sizeof(int))
        self.run(do_share, &split, split.shares)

    cdef double total(self, int result) noexcept nogil:
        cdef double value = self.results[0][result]
        cdef int chunk
        for chunk in range(1, self.chunks):
            value += self.results[chunk][result]
        return value

    cdef double largest(self, int result) noexcept nogil:
        cdef double value = self.results[0][result]
        cdef int chunk
        for chunk in range(1, self.chunks):
            value = max(value, self.results[chunk][result])
        return value

    cdef double least(self, int result) noexcept nogil:
        cdef double value = self.results[0][result]
        cdef int chunk
        for chunk in range(1, self.chunks):
            value = min(value, self.results[chunk][result])
        return value

    cdef bint wait_for(self, int *counter, int value) noexcept nogil:
        """Until another thread has raised a counter to `value`. False if the watch ran out."""
        cdef int spins = 0
        cdef double since = 0
        while dfipm_load(counter) < value:
            if spins < SPINS:
                spins += 1
                dfipm_pause()
            elif since == 0:
                since = dfipm_seconds()
            elif self.watch.expired():
                return False
            elif dfipm_seconds() - since < WAKEFUL_SECONDS:
                dfipm_yield()
            else:
                dfipm_nap()
        return True

    cdef void post(self, Signal *signal) noexcept nogil:
        if self.size == 1:
            signal.at = dfipm_seconds() - self.task_origin
        dfipm_store(&signal.posted, True)

    cdef void wait(self, Signal *signal) noexcept nogil:
        """For an earlier task, which must post even if the watch has run out."""
        if self.size == 1:
            self.task_origin = min(self.task_origin, dfipm_seconds() - signal.at)
        while not self.wait_for(&signal.posted, True):
            dfipm_nap()

    cdef void run_alone(self, Task work, void *context, int tasks) noexcept nogil:
        """Time each task on a clock of its own, which `wait` puts forward."""
        global overlapping
        cdef double began = dfipm_seconds(), now = began, latest = 0
        cdef int task
        for task in range(tasks):
            self.task_origin = now
            work(context, task, 0)
            now = dfipm_seconds()
            latest = max(latest, now - self.task_origin)
        overlapping += now - began - latest

    cdef void rouse(self, int wanted) noexcept nogil:
        cdef Worker *worker
        cdef int k
        for k in range(min(wanted, self.most_workers)):
            if k == self.started and not self.start_worker():
                self.most_workers = k
                return
            worker = self.workers + k
            if dfipm_load(&worker.asleep) and self.process == dfipm_process():
                if dfipm_exchange(&worker.asleep, False):
                    dfipm_keep_off_this_core(&worker.thread)
                    PyThread_release_lock(worker.bell)

    cdef bint start_worker(self) noexcept nogil:
        cdef Worker *worker
        if self.workers == NULL:
            self.workers = <Worker *> PyMem_RawCalloc(self.most_workers, sizeof(Worker))
            self.process = dfipm_process()
        if self.workers == NULL or self.process != dfipm_process():
            return False
        worker = self.workers + self.started
        worker.launch, worker.number = &self.launch, self.started + 1
        worker.thread.main, worker.thread.argument = serve, worker
        worker.bell = PyThread_allocate_lock()
        if worker.bell == NULL:
            return False
        PyThread_acquire_lock(worker.bell, WAIT_LOCK)
        if not dfipm_start(&worker.thread):
            PyThread_free_lock(worker.bell)
            return False
        dfipm_keep_off_this_core(&worker.thread)
        self.started += 1
        return True

    cdef void dismiss(self) noexcept nogil:
        """End the workers. A forked child has none to end."""
        cdef int k
        if self.started and self.process == dfipm_process():
            dfipm_exchange(&self.launch.closing, True)
            self.rouse(self.started)
            for k in range(self.started):
                dfipm_join(&self.workers[k].thread)
                PyThread_free_lock(self.workers[k].bell)
        PyMem_RawFree(self.workers)
        self.workers = NULL
        self.started = self.most_workers = 0
