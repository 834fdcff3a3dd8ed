"""The order of work in a factorisation and in a solve, whatever the precision.

The factorisation is left-looking: a panel gathers its updates in a fixed order, and waits for any
source that another job has yet to finish. Subtrees thus run side by side, and a large supernode
runs as a pipeline. The solves do the same. No job writes outside its own columns and slots, so the
bits do not depend on the threads.
"""

from libc.string cimport memcpy, memset

from ..._base._platform cimport dfipm_drop_pages, dfipm_map_pages
from ..._base.memory._reserve cimport reserve
from ..kernels._dense cimport MOST_LANES, NARROW, PACKED, PANEL_WIDTH, prefetch
from ._layout cimport below_triangle, first_column, rows_below
from ._schedule cimport buffer_entries, padded_height, padded_width

from ..._base.memory import guard

cdef enum:
    POLL_PANELS = 256  # small panels between looks at the watch
    POLL_UPDATES = 4096
    POLL_HEIGHT = 512  # a source this tall is worth a look by itself
    SOLVED_ROWS = 128  # that a panel waits for at a time
    LINE = 8  # numbers in a cache line
    FETCHED_LINES = 12  # of the next source
    NEAR_PANELS = 64  # a source this near its target is still in the cache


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
        guard.require(8.0 * digits * (desks + entries + buffered + 3.0 * inner + self.layout.size))
        self.digits, self.lanes = digits, max(lanes, <int> NARROW)
        self.values = self.numbers(entries + MOST_LANES)
        dfipm_map_pages(self.values, digits * entries * sizeof(double))
        memset(self.values + digits * entries, 0, MOST_LANES * sizeof(double))
        self.buffers = self.numbers(buffered)
        self.pivot, self.x = self.numbers(inner), self.numbers(inner + self.solve_jobs.slots)
        self.leaf_inverse = self.numbers(self.layout.size)
        self.desks = <Desk *> reserve(self.memory, workers, sizeof(Desk))
        for k in range(workers):
            self.desks[k].panel, self.desks[k].packed = self.numbers(largest), self.numbers(packed)
            self.desks[k].position = <int *> reserve(self.memory, inner + 1, sizeof(int))
            self.desks[k].mended = self.desks[k].position + inner
            self.desks[k].mended[0] = -1
        return 0

    def rest(self):
        """Give the memory of L back to the system, until the next factorisation."""
        dfipm_drop_pages(self.values, self.digits * self.layout.entries * sizeof(double))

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
        self.turn()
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
                self.merge_parts(job, desk.panel, desk.stride * (desk.height + 1LL), False)
            if job.part + 1 == job.parts:
                self.finish(panel, desk)

    cdef void lay_out(self, Panel *panel, Desk *desk) noexcept nogil:
        """Clear the desk for a panel. No entry joins a bundle's columns, so they share a row."""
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
        cdef Panel *panels = self.layout.panels
        cdef Update *update
        cdef long long u, begin, end
        cdef int ready = 0
        updates_of(self.layout, job, index, &begin, &end)
        for u in range(begin, end):
            update = self.layout.updates + u
            if ready <= update.source < job.first:
                ready = wait_for_panel(self.team, self.factor_jobs, update.source)
            if (u + 1) % POLL_UPDATES == 0 or panels[update.source].below >= POLL_HEIGHT:
                if self.team.watch.expired():
                    return False
            if u + 2 < end and update[2].source < index - NEAR_PANELS:
                prefetch(panels + update[2].source)
                fetch_source(self, update + 1)
            self.update(panels + index, update, desk)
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
        """A run pushes all its terms. Those of a single panel are pulled by later jobs."""
        cdef double *slots = self.x + <long long> self.digits * self.layout.inner_count
        cdef int index
        for index in range(job.first, job.first if job.closed else job.last):
            self.pull(job, index)
        if job.run:
            memset(slots + <long long> self.digits * job.first_slot, 0,
                   sizeof(double) * self.digits * (job.last_slot - job.first_slot))
            self.forward_run(job.first, job.last)
        elif job.part + 1 == job.parts:
            self.forward(self.solve_jobs.panels + job.first, True, 0, 0, self.x)

    cdef void pull(self, Job *job, int index) noexcept nogil:
        cdef Panel *panel = self.layout.panels + index
        cdef Update *updates = self.layout.updates
        cdef Job *other
        cdef double own[2 * PANEL_WIDTH]
        cdef double *sums = self.x + <long long> self.digits * panel.first
        cdef double *x
        cdef long long u, end
        if job.part + 1 < job.parts:
            sums = <double *> memset(own, 0, sizeof(own))
        x = sums - <long long> self.digits * panel.first
        updates_of(self.layout, job, index, &u, &end)
        while u < end and updates[u].source < job.first:
            other = self.solve_jobs.jobs + self.solve_jobs.job_of[updates[u].source]
            self.team.wait(&other.done)
            if not other.run:
                self.forward(self.solve_jobs.panels + updates[u].source, False, updates[u].begin,
                             updates[u].end, x)
            # The updates from one run may be spread over several parts. The first takes them all.
            elif u == self.layout.update_start[index] or updates[u - 1].source < other.first:
                self.collect(other, panel, x)
            u = first_from(updates, u + 1, end, other.last)
        if job.parts > 1:
            self.merge_parts(job, sums, panel.width, True)

    cdef void collect(self, Job *run, Panel *panel, double *x) noexcept nogil:
        """Add the slots that a run has for the columns of a panel."""
        cdef const int *row = &self.solve_jobs.slot_row[0]
        cdef double *slots = self.x + <long long> self.digits * self.layout.inner_count
        cdef long long slot = run.first_slot, end = run.last_slot, middle, digits = self.digits
        cdef int limit = panel.first + panel.width
        while slot < end:
            middle = (slot + end) // 2
            slot, end = (middle + 1, end) if row[middle] < panel.first else (slot, middle)
        while slot < run.last_slot and row[slot] < limit:
            end = slot + 1
            while end < run.last_slot and row[end] == row[end - 1] + 1 < limit:
                end += 1
            self.add(x + digits * row[slot], slots + digits * slot, end - slot)
            slot = end

    cdef void backward_job(self, Job *job) noexcept nogil:
        """A job that is done has waited for all above it."""
        cdef Panel *panel = self.layout.panels + job.first
        cdef int slot, begin, end, solved = 0
        if job.run:
            for slot in range(job.first_slot, job.last_slot):
                if self.solve_jobs.slot_row[slot] >= solved:
                    solved = wait_for_row(self, self.solve_jobs.slot_row[slot])
            self.backward_run(job.first, job.last)
            return
        # Rows are taken from the last up, since the later a row, the sooner it is solved.
        end = panel.below
        while end > 0:
            begin = (end - 1) // SOLVED_ROWS * SOLVED_ROWS
            wait_for_row(self, rows_below(self.layout, panel)[begin])
            if begin == 0:
                break
            self.backward(panel, begin, end)
            end = begin
        self.backward(panel, 0, end)

    cdef void forward_run(self, int first, int last) noexcept nogil:
        cdef int k
        for k in range(first, last):
            self.forward(self.solve_jobs.panels + k, True, 0, self.layout.panels[k].below, self.x)

    cdef void backward_run(self, int first, int last) noexcept nogil:
        cdef int k
        for k in range(last - 1, first - 1, -1):
            self.backward(self.layout.panels + k, 0, self.layout.panels[k].below)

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
        """For a panel of `solve_jobs`: solve if asked, and subtract its terms in these rows."""

    cdef void turn(self) noexcept nogil:
        """Between the two sweeps."""

    cdef void backward(self, Panel *panel, int begin, int end) noexcept nogil:
        """Take the terms of these rows: divide by D before the last, and solve after row 0."""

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


cdef inline int wait_for_row(Factor factor, int row) noexcept nogil:
    """Returns the end of the rows that were solved with it."""
    cdef int last = wait_for_panel(factor.team, factor.solve_jobs, factor.layout.panel_of[row])
    return first_column(factor.layout, last)


cdef inline long long first_from(const Update *updates, long long begin, long long end,
                                 int source) noexcept nogil:
    """The first of these updates whose source is no earlier than that."""
    cdef long long middle
    while begin < end and updates[begin].source < source:
        middle = (begin + end) // 2
        begin, end = (middle + 1, end) if updates[middle].source < source else (begin + 1, middle)
    return begin


cdef inline void fetch_source(Factor factor, const Update *update) noexcept nogil:
    """High in the tree, small sources have long left the cache."""
    cdef Panel *source = factor.layout.panels + update.source
    cdef long long offset = below_triangle(source) + <long long> update.begin * source.width
    cdef long long count = <long long> (source.below - update.begin) * source.width
    cdef int line
    for line in range(min(count // LINE + 1, <long long> FETCHED_LINES)):
        prefetch(factor.values + factor.digits * offset + line * LINE)
    prefetch(rows_below(factor.layout, source) + update.begin)
    prefetch(factor.pivot + <long long> factor.digits * source.first)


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
