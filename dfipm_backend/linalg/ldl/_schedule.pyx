"""Splits a factorisation or a solve into jobs for threads.

Low in the tree a job is a few whole subtrees. Higher up it is one panel, a chain of small ones, or
a part of the updates of one. The jobs do not depend on the number of threads.
"""

cimport cython
from libc.limits cimport INT_MAX
from libc.string cimport memcpy

import numpy as np

from ..._base.memory._reserve cimport reserve
from ._layout cimport Update, first_column, rows_below
from ._tree cimport NONE

cdef enum:
    SHARES = 128  # no subtree or part exceeds 1 / this of a factorisation,
    SOLVE_SHARES = 64  # or of a solve, whose high panels are slower than its runs
    FEWEST_JOBS = 8  # of the least size; less work than that stays on one thread

# The buffers of the parts may hold this share of the factor, and this many entries more.
cdef double BUFFER_SHARE = 0.125
cdef double FREE_BUFFER = 2e5
cdef double WORK_PER_BUFFERED = 8.0  # nanoseconds that a part must do for each entry of its sum
cdef double LEAF_PRODUCT = 2.0  # nanoseconds


cdef inline double update_time(Layout layout, Update *update, bint solving) noexcept nogil:
    """In nanoseconds, like all work here. Only the proportions matter much."""
    cdef Panel *source = layout.panels + update.source
    cdef double columns = update.end - update.begin, rows = source.below - update.begin
    if solving:
        return 10 + columns * (1 + 0.4 * source.width)
    return 50 + (columns + 4) * (rows - columns / 2 + 16) * (0.25 + 0.05 * source.width)


cdef inline double incoming_time(Layout layout, int index, bint solving) noexcept nogil:
    cdef double total = 0 if solving else LEAF_PRODUCT * layout.leaf_products[index]
    cdef long long u
    for u in range(layout.update_start[index], layout.update_start[index + 1]):
        total += update_time(layout, layout.updates + u, solving)
    return total


cdef inline double own_time(Panel *panel, bint solving) noexcept nogil:
    cdef double entries = panel.width * (panel.below + panel.top / 2.0)
    return 30 + panel.below + 0.4 * entries if solving else 100 + entries * (2 + 0.04 * panel.top)


cdef inline int parent_of(Layout layout, int index) noexcept nogil:
    cdef Panel *panel = layout.panels + index
    return layout.panel_of[rows_below(layout, panel)[0]] if panel.below else NONE


@cython.final
cdef class Schedule:
    """Handing over less work than `least` costs more than it saves."""

    def __init__(self, Layout layout not None, bint solving, double least):
        cdef int count = layout.panel_count, index, parent
        cdef double[:, ::1] times
        self.least = least
        self.layout, self.solving, self.memory = layout, solving, []
        self.panels, self.rows = layout.panels, &layout.rows[0]
        if layout.nanoseconds < FEWEST_JOBS * least:
            self.jobs = <Job *> reserve(self.memory, 1, sizeof(Job))
            self.add_job(0, count)
            return
        times = np.zeros((2, count))
        self.job_of = np.empty(count, np.int32)
        self.jobs = <Job *> reserve(self.memory, <size_t> count + SHARES + 1, sizeof(Job))
        with nogil:
            for index in range(count):
                times[0, index] = incoming_time(layout, index, solving)
                times[0, index] += own_time(layout.panels + index, solving)
                times[1, index] += times[0, index]
                self.total += times[0, index]
                parent = parent_of(layout, index)
                if parent != NONE:
                    times[1, parent] += times[1, index]
        if self.total < FEWEST_JOBS * least or count == 0:
            self.add_job(0, count)
            return
        self.limit = max(self.total / (SOLVE_SHARES if solving else SHARES), least)
        self.cut(times[0], times[1])
        self.arrange(times[0])
        if solving:
            self.copy_panels()
            self.give_slots()

    cdef void add_job(self, int first, int last) noexcept nogil:
        self.jobs[self.count] = Job(first, last, 0, 1, 0, 0, 0, True, True, 0, 0, Signal(False, 0))
        self.count += 1

    cdef void cut(self, double[::1] work, double[::1] subtree) noexcept nogil:
        """Alternate runs of low panels, whose subtrees are within the limit, with high panels."""
        cdef int count = work.shape[0], chain = 0, begin = 0, end
        cdef double load
        cdef bint low
        while begin < count:
            end, load, low = begin + 1, work[begin], subtree[begin] <= self.limit
            while low and end < count and subtree[end] <= self.limit:
                load += work[end]
                end += 1
            # What is too small to hand over stays in a chain with its small neighbours.
            if load >= self.least:
                if chain < begin:
                    self.add_job(chain, begin)
                if low:
                    self.cut_forest(begin, end, work, subtree)
                else:
                    self.divide(begin)
                chain = end
            begin = end
        if chain < count:
            self.add_job(chain, count)

    cdef void cut_forest(self, int begin, int end, double[::1] work,
                         double[::1] subtree) noexcept nogil:
        cdef double load = 0
        cdef int index, parent
        for index in range(begin, end):
            load += work[index]
            parent = parent_of(self.layout, index)
            if load > self.limit / 2 and (parent == NONE or subtree[parent] > self.limit):
                self.add_job(begin, index + 1)
                begin, load = index + 1, 0
        if begin < end:
            self.add_job(begin, end)

    cdef void divide(self, int index) noexcept nogil:
        """Add one panel, in parts if its updates are much of the work and its sums are small."""
        cdef Panel *panel = self.layout.panels + index
        cdef double incoming = incoming_time(self.layout, index, self.solving), done = 0
        cdef double leaves = 0 if self.solving else LEAF_PRODUCT * self.layout.leaf_products[index]
        cdef double room = BUFFER_SHARE * self.layout.entries + FREE_BUFFER, due
        cdef long long entries = buffer_entries(panel, self.solving)
        cdef long long u = self.layout.update_start[index]
        cdef long long end = self.layout.update_start[index + 1]
        room *= incoming / self.total
        cdef int part, parts = <int> min(
            incoming / self.limit, incoming / (WORK_PER_BUFFERED * entries), 1 + room / entries
        )
        cdef Job *job
        parts = max(parts, 1)
        for part in range(parts):
            self.add_job(index, index + 1)
            job = self.jobs + self.count - 1
            job.run = False
            job.part, job.parts, job.buffer, job.begin = part, parts, self.buffered, u
            due = (incoming - leaves) * (part + 1) / parts
            while u < end and (part + 1 == parts or done < due):
                done += update_time(self.layout, self.layout.updates + u, self.solving)
                u += 1
            job.end = u
        self.buffered += (parts - 1) * entries

    cdef int arrange(self, double[::1] work) except -1:
        """Order the jobs by the time at which they could start, so that few threads wait."""
        cdef double[::1] start = np.zeros(self.count)
        cdef double finish
        cdef int j, index, parent, other
        cdef Job *job
        for j in range(self.count):
            self.job_of[self.jobs[j].first:self.jobs[j].last] = j
        for j in range(self.count):
            job = self.jobs + j
            finish = start[j] = start[self.job_of[job.first]]
            job.closed = finish == 0
            for index in range(job.first, job.last):
                finish += work[index] / job.parts
            for index in range(job.first, job.last):
                parent = parent_of(self.layout, index)
                if parent >= job.last:
                    other = self.job_of[parent]
                    start[other] = max(start[other], finish)
        self.sequence = np.argsort(start, kind="stable").astype(np.int32)
        return 0

    cdef int copy_panels(self) except -1:
        """In the layout, those of a supernode share their rows. Here each has its own."""
        cdef Panel *given = self.layout.panels
        cdef long long rows = 0
        cdef int k, count = self.layout.panel_count
        self.panels = <Panel *> reserve(self.memory, count, sizeof(Panel))
        for k in range(count):
            self.panels[k] = given[k]
            self.panels[k].rows = rows
            rows += given[k].below
        self.rows = <int *> reserve(self.memory, rows, sizeof(int))
        for k in range(count):
            memcpy(self.rows + self.panels[k].rows, rows_below(self.layout, given + k),
                   given[k].below * sizeof(int))
        return 0

    cdef int give_slots(self) except -1:
        """So that a run reads its part of L once and in order, and writes to no other's rows."""
        cdef int inner = self.layout.inner_count, j, k, limit, count
        cdef int[::1] slot = np.zeros(inner, np.int32), found = np.empty(inner, np.int32)
        cdef int *rows = self.rows
        cdef long long p
        cdef bint renaming
        cdef Panel *panel
        cdef Job *job
        lists = [np.empty(0, np.int32)]
        for j in range(self.count):
            job = self.jobs + j
            if not job.run:
                continue
            limit, count = first_column(self.layout, job.last), 0
            for renaming in (False, True):
                for k in range(job.first, job.last):
                    panel = self.panels + k
                    for p in range(panel.rows + panel.below - 1, panel.rows - 1, -1):
                        if rows[p] < limit:
                            break
                        if renaming:
                            rows[p] = slot[rows[p]]
                        elif slot[rows[p]] < inner + self.slots:
                            slot[rows[p]], found[count] = inner + self.slots, rows[p]
                            count += 1
                if renaming:
                    break
                if count >= INT_MAX - inner - self.slots:
                    raise MemoryError("the factor has more rows than 32-bit indices can number")
                np.asarray(found[:count]).sort()
                for k in range(count):
                    slot[found[k]] += k
            lists.append(np.array(found[:count]))
            job.first_slot, job.last_slot = self.slots, self.slots + count
            self.slots += count
        self.slot_row = np.concatenate(lists)
        return 0

    cdef void clear(self) noexcept nogil:
        cdef int j
        for j in range(self.count):
            self.jobs[j].done.posted = False
