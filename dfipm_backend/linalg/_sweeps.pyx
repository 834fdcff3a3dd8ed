"""The order of work in a factorisation and in a solve, whatever the precision.

The factorisation is left-looking: a panel gathers its updates in a fixed order, and waits for any
source that another job has yet to finish. Subtrees thus run side by side, and a large supernode
runs as a pipeline. The solves do the same. No job writes outside its own columns, so the bits do
not depend on the threads.
"""

from libc.string cimport memcpy, memset

from .._base._reserve cimport reserve
from ._dense cimport MOST_LANES, NARROW, PACKED, PANEL_WIDTH
from ._layout cimport rows_below
from ._schedule cimport buffer_entries, padded_height, padded_width
from ._tree cimport NONE

from .._base import memory

cdef enum:
    POLL_PANELS = 256  # small panels between looks at the watch
    POLL_UPDATES = 4096
    POLL_HEIGHT = 512  # a source this tall is worth a look by itself


cdef class Factor:
    """L and D for a matrix whose diagonal alone changes. A subclass supplies the arithmetic."""

    def __init__(self, Layout layout not None, Team team not None, Schedule factor_jobs not None,
                 Schedule solve_jobs not None):
        self.layout, self.coupling, self.team = layout, layout.coupling, team
        self.factor_jobs, self.solve_jobs = factor_jobs, solve_jobs
        self.memory = []

    cdef int allocate(self, int digits, int lanes) except -1:
        cdef int k, inner = self.layout.inner_count, widest = 0
        cdef int workers = self.team.size if self.factor_jobs.count > 1 else 1
        cdef long long largest = 0, entries = self.layout.entries
        cdef long long buffered = max(self.factor_jobs.buffered, self.solve_jobs.buffered)
        for k in range(self.layout.panel_count):
            largest = max(largest, buffer_entries(self.layout.panels + k, False))
            widest = max(widest, self.layout.panels[k].width)
        cdef long long packed = PACKED // PANEL_WIDTH * widest
        cdef double desks = min(workers, self.factor_jobs.count) * (largest + packed + inner / 2.0)
        memory.require(8.0 * digits * (desks + entries + buffered + 3.0 * inner + self.layout.size))
        self.digits, self.lanes = digits, max(lanes, <int> NARROW)
        self.values = self.numbers(entries + MOST_LANES)
        memset(self.values + digits * entries, 0, MOST_LANES * sizeof(double))
        self.buffers = self.numbers(buffered)
        self.pivot, self.x = self.numbers(inner), self.numbers(inner)
        self.leaf_inverse = self.numbers(self.layout.size)
        self.desks = <Desk *> reserve(self.memory, workers, sizeof(Desk))
        for k in range(workers):
            self.desks[k].panel, self.desks[k].packed = self.numbers(largest), self.numbers(packed)
            self.desks[k].position = <int *> reserve(self.memory, inner, sizeof(int))
        return 0

    cdef double *numbers(self, long long count) except NULL:
        return <double *> reserve(self.memory, count, self.digits * sizeof(double))

    cdef void factor(self, const double *diagonal) noexcept nogil:
        """Each pivot will have the sign of its entry in `diagonal`, which has no zero."""
        self.given = diagonal
        self.team.split(invert_leaves, <void *> self, self.layout.size)
        self.team.split(load_diagonal, <void *> self, self.layout.inner_count,
                        self.layout.inner_grain)
        self.factor_jobs.clear()
        self.team.run(factor_job, <void *> self, self.factor_jobs.count)

    cdef void solve(self, const double *rhs, double *out) noexcept nogil:
        """The two may be one vector."""
        self.given, self.out = rhs, out
        self.team.split(load_rhs, <void *> self, self.layout.inner_count, self.layout.inner_grain)
        self.solve_jobs.clear()
        self.team.run(forward_job, <void *> self, self.solve_jobs.count)
        self.solve_jobs.clear()
        self.team.run(backward_job, <void *> self, self.solve_jobs.count)
        self.team.split(solve_leaves, <void *> self, self.layout.leaf_count, self.layout.leaf_grain)

    cdef void factor_job(self, Job *job, Desk *desk) noexcept nogil:
        cdef Panel *panel
        cdef int index, begin, end
        for index in range(job.first, job.last):
            if (index - job.first) % POLL_PANELS == 0 and self.team.watch.expired():
                return
            panel = self.layout.panels + index
            self.lay_out(panel, desk)
            begin, end = 0, panel.width
            if job.parts > 1:
                begin, end = end * job.part // job.parts, end * (job.part + 1) // job.parts
            self.assemble(panel, begin, end, desk)
            if not self.take_updates(job, index, desk):
                return
            if job.parts > 1:
                self.merge_parts(job, desk.panel, <long long> desk.stride * (desk.height + 1), False)
            if job.part + 1 == job.parts:
                self.finish(panel, desk)

    cdef void lay_out(self, Panel *panel, Desk *desk) noexcept nogil:
        """Clear the desk for a panel. No entry joins two columns of a bundle, so they share a row."""
        cdef const int *rows = rows_below(self.layout, panel)
        cdef int *position = desk.position
        cdef int i, stride = padded_width(panel.width, self.lanes), top = max(panel.top, 1)
        cdef int step = stride if panel.top else 0
        desk.stride, desk.height = stride, padded_height(panel)
        for i in range(panel.width):
            position[panel.first + i] = i * step
        for i in range(panel.below):
            position[rows[i]] = (top + i) * stride
        memset(desk.panel, 0, sizeof(double) * self.digits * stride * (desk.height + 1))

    cdef bint take_updates(self, Job *job, int index, Desk *desk) noexcept nogil:
        """False if the watch stopped it."""
        cdef Update *update
        cdef long long u, begin, end
        cdef int ready = 0
        updates_of(self.layout, job, index, &begin, &end)
        for u in range(begin, end):
            update = self.layout.updates + u
            if ready <= update.source < job.first:
                ready = wait_for_panel(self.team, self.factor_jobs, update.source)
            if self.layout.panels[update.source].below >= POLL_HEIGHT or (u + 1) % POLL_UPDATES == 0:
                if self.team.watch.expired():
                    return False
            self.update(self.layout.panels + index, update, desk)
        return True

    cdef void merge_parts(self, Job *job, double *sums, long long count,
                          bint solving) noexcept nogil:
        """Leave this part's sums in its buffer or, if it is the last, add those of the others."""
        cdef long long each = self.digits * buffer_entries(self.layout.panels + job.first, solving)
        cdef double *buffer = self.buffers + self.digits * job.buffer
        cdef int part
        if job.part + 1 < job.parts:
            memcpy(buffer + job.part * each, sums, sizeof(double) * self.digits * count)
            return
        for part in range(job.part):
            self.team.wait(&(job - job.part + part).done)
            self.add(sums, buffer + part * each, count)

    cdef void forward_job(self, Job *job) noexcept nogil:
        """A panel pushes its terms to the job's own rows. Later jobs pull theirs."""
        cdef Panel *panel
        cdef int index, limit = column_limit(self.layout, job)
        for index in range(job.first, job.last):
            panel = self.layout.panels + index
            if not job.closed:
                self.pull(job, index)
            if job.part + 1 == job.parts:
                self.forward(panel, True, 0, rows_before(self.layout, panel, limit), self.x)

    cdef void pull(self, Job *job, int index) noexcept nogil:
        cdef Panel *panel = self.layout.panels + index
        cdef Update *update
        cdef double own[2 * PANEL_WIDTH]
        cdef double *sums = self.x + <long long> self.digits * panel.first
        cdef long long u, begin, end
        cdef int ready = 0
        if job.part + 1 < job.parts:
            sums = <double *> memset(own, 0, sizeof(own))
        updates_of(self.layout, job, index, &begin, &end)
        for u in range(begin, end):
            update = self.layout.updates + u
            if update.source >= job.first:
                break
            if update.source >= ready:
                ready = wait_for_panel(self.team, self.solve_jobs, update.source)
            self.forward(self.layout.panels + update.source, False, update.begin, update.end,
                         sums - <long long> self.digits * panel.first)
        if job.parts > 1:
            self.merge_parts(job, sums, panel.width, True)

    cdef void backward_job(self, Job *job) noexcept nogil:
        """Rows are taken from the last up, since the later a row, the sooner it is solved."""
        cdef Panel *panel
        cdef const int *rows
        cdef int index, begin, end, outside, other, awaited = NONE
        cdef int limit = column_limit(self.layout, job)
        for index in range(job.last - 1, job.first - 1, -1):
            panel = self.layout.panels + index
            rows, end = rows_below(self.layout, panel), panel.below
            outside = rows_before(self.layout, panel, limit)
            # A job that is done has waited for all above it.
            while outside == 0 and end > 0:
                begin = (end - 1) // PANEL_WIDTH * PANEL_WIDTH
                other = self.solve_jobs.job_of[self.layout.panel_of[rows[begin]]]
                if other != awaited:
                    self.team.wait(&self.solve_jobs.jobs[other].done)
                    awaited = other
                if begin == 0:
                    break
                self.backward(panel, begin, end)
                end = begin
            self.backward(panel, 0, end)

    cdef void invert_leaves(self, int begin, int end) noexcept nogil:
        """Set `leaf_inverse` for these nodes."""

    cdef void load_diagonal(self, int begin, int end) noexcept nogil:
        """Set `x`, and the sign of `pivot`, for these entries of `layout.inner`."""

    cdef void assemble(self, Panel *panel, int begin, int end, Desk *desk) noexcept nogil:
        """Write these columns of the matrix, less the products of the leaves."""

    cdef void update(self, Panel *panel, Update *update, Desk *desk) noexcept nogil:
        """Subtract the product of an earlier panel."""

    cdef void add(self, double *to, const double *terms, long long count) noexcept nogil:
        """Number by number."""

    cdef void finish(self, Panel *panel, Desk *desk) noexcept nogil:
        """Factor the panel, and store it."""

    cdef void load_rhs(self, int begin, int end) noexcept nogil:
        """Set `x`, less the leaves' terms, for these entries of `layout.inner`."""

    cdef void forward(self, Panel *panel, bint solve, int begin, int end, double *x) noexcept nogil:
        """Solve for the panel's columns if asked. Subtract their terms in these rows below."""

    cdef void backward(self, Panel *panel, int begin, int end) noexcept nogil:
        """Take the terms of these rows below: divide by D before the last, and solve after row 0."""

    cdef void solve_leaves(self, int begin, int end) noexcept nogil:
        """Set `out` for these entries of `layout.leaves`."""


cdef inline void updates_of(Layout layout, Job *job, int index, long long *begin,
                            long long *end) noexcept nogil:
    if job.parts > 1:
        begin[0], end[0] = job.begin, job.end
    else:
        begin[0], end[0] = layout.update_start[index], layout.update_start[index + 1]


cdef inline int wait_for_panel(Team team, Schedule schedule, int index) noexcept nogil:
    """Returns the end of the panels that were finished with it."""
    cdef Job *job = schedule.jobs + schedule.job_of[index]
    team.wait(&job.done)
    return job.last


cdef inline int column_limit(Layout layout, Job *job) noexcept nogil:
    return layout.panels[job.last].first if job.last < layout.panel_count else layout.inner_count


cdef inline int rows_before(Layout layout, Panel *panel, int limit) noexcept nogil:
    cdef const int *rows = rows_below(layout, panel)
    cdef int count = panel.below
    if count and rows[0] >= limit:
        return 0
    while count and rows[count - 1] >= limit:
        count -= 1
    return count


cdef inline Job *job_at(Schedule schedule, int turn) noexcept nogil:
    return schedule.jobs + (schedule.sequence[turn] if schedule.count > 1 else 0)


cdef void factor_job(void *context, int turn, int worker) noexcept nogil:
    cdef Job *job = job_at((<Factor> context).factor_jobs, turn)
    cdef Desk desk = (<Factor> context).desks[worker]
    (<Factor> context).factor_job(job, &desk)
    (<Factor> context).team.post(&job.done)


cdef void forward_job(void *context, int turn, int worker) noexcept nogil:
    cdef Job *job = job_at((<Factor> context).solve_jobs, turn)
    (<Factor> context).forward_job(job)
    (<Factor> context).team.post(&job.done)


cdef void backward_job(void *context, int turn, int worker) noexcept nogil:
    cdef int last = (<Factor> context).solve_jobs.count - 1
    cdef Job *job = job_at((<Factor> context).solve_jobs, last - turn)
    if job.part + 1 == job.parts:
        (<Factor> context).backward_job(job)
        (<Factor> context).team.post(&job.done)


cdef void invert_leaves(void *context, int begin, int end, double *results) noexcept nogil:
    (<Factor> context).invert_leaves(begin, end)


cdef void load_diagonal(void *context, int begin, int end, double *results) noexcept nogil:
    (<Factor> context).load_diagonal(begin, end)


cdef void load_rhs(void *context, int begin, int end, double *results) noexcept nogil:
    (<Factor> context).load_rhs(begin, end)


cdef void solve_leaves(void *context, int begin, int end, double *results) noexcept nogil:
    (<Factor> context).solve_leaves(begin, end)
