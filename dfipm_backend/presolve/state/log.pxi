# The log of reductions, and the point that is carried back through it.

@cython.final
cdef class Log:
    cdef Step[::1] steps
    cdef Term[::1] saved
    cdef Py_ssize_t step_count, saved_count
    cdef Buffer step_block, saved_block

    def __cinit__(self, Py_ssize_t steps, Py_ssize_t saved):
        self.step_block, self.saved_block = new_block(), new_block()
        self.resize_steps(steps)
        self.resize_saved(saved)

    cdef int resize_steps(self, Py_ssize_t count) except -1 with gil:
        self.steps = <Step[:count]> <Step *> self.step_block.resize(count, sizeof(Step))
        return 0

    cdef int resize_saved(self, Py_ssize_t count) except -1 with gil:
        self.saved = <Term[:count]> <Term *> self.saved_block.resize(count, sizeof(Term))
        return 0

    cdef Step *add(self, Undo undo, int line, int other) except NULL nogil:
        """A new step. The pointer is good until the next one."""
        if self.step_count == self.steps.shape[0]:
            self.resize_steps(2 * self.step_count)
        cdef Step *step = &self.steps[self.step_count]
        self.step_count += 1
        step.undo, step.line, step.other, step.flags, step.count = undo, line, other, 0, 0
        return step

    cdef inline int save(self, Entry entry) except -1 nogil:
        """Keep an entry with the latest step."""
        if self.saved_count == self.saved.shape[0]:
            self.resize_saved(2 * self.saved_count)
        self.saved[self.saved_count] = Term(entry.value, entry.line)
        self.saved_count += 1
        self.steps[self.step_count - 1].count += 1
        return 0

    cdef int save_limits(self, Line *line, Line *column) except -1 nogil:
        """Keep the sides of both, before any entry. Most steps need none."""
        cdef int side
        for side in range(2):
            self.save(Entry(0, 0, line.side[side]))
            self.save(Entry(0, 0, column.side[side]))
        return 0


@cython.final
cdef class Trace:
    """Values by line, for the LP as it stood at some step of the log.

    The primal and the dual undo never read each other's values. So they need no basis, and each
    keeps its own objective. A certificate is a point of the LP with zero costs and finite sides
    at zero, and takes the same path.
    """

    cdef double[::1] x
    cdef double[::1] dual  # y for a row, z for a column
    cdef double[::1] size  # of the terms of each dual
    cdef double weight  # of costs and sides: 1 in a solution, 0 in a certificate
    cdef Term[::1] saved
    cdef Py_ssize_t first, last  # the saved entries of the step that is being undone
    cdef double[2] sides, bounds  # and its limits, once they are read
    cdef object values

    def __cinit__(self, Log log, Py_ssize_t lines, double weight):
        self.values = np.zeros(3 * lines)
        cdef double[::1] values = self.values
        self.x, self.dual, self.size = values[:lines], values[lines:2 * lines], values[2 * lines:]
        self.weight = weight
        self.saved = log.saved

    cdef void read_limits(self) noexcept nogil:
        cdef int side
        for side in range(2):
            self.sides[side] = self.saved[self.first].value
            self.bounds[side] = self.saved[self.first + 1].value
            self.first += 2

    cdef inline double side(self, double value) noexcept nogil:
        return self.weight * value if finite(value) else value

    cdef inline void add_dual(self, int line, double term) noexcept nogil:
        self.dual[line] += term
        self.size[line] += fabs(term)

    cdef inline double clean_dual(self, int line) noexcept nogil:
        if fabs(self.dual[line]) < ROUND_OFF * self.size[line]:
            self.dual[line] = 0
        return self.dual[line]

    cdef void add_saved_duals(self, int line, double sign) noexcept nogil:
        """Add the duals of the saved entries, each times its value, to that of a line."""
        cdef Py_ssize_t k
        for k in range(self.first, self.last):
            self.add_dual(line, sign * self.saved[k].value * self.dual[self.saved[k].line])
        self.clean_dual(line)

    cdef double saved_activity(self, double *size) noexcept nogil:
        """With Knuth's two-sum, or a long row would be missed by more than round-off."""
        cdef Py_ssize_t k
        cdef double term, before, taken, total = 0, lost = 0
        size[0] = 0
        for k in range(self.first, self.last):
            term = self.saved[k].value * self.x[self.saved[k].line]
            before, total = total, total + term
            taken = total - before
            lost += (before - (total - taken)) + (term - taken)
            size[0] += fabs(term)
        return total + lost

    cdef double fit(self, Step *step, double wish, double rest, double size) noexcept nogil:
        """The x in `bounds`, nearest to a wish, that puts rest + step.factor × x in `sides`."""
        cdef double side, value = rest + step.factor * wish
        side = clip(value, self.side(self.sides[LOWER]), self.side(self.sides[UPPER]))
        if side == value:
            return wish
        size = (size + fabs(side)) / fabs(step.factor)
        return self.settle((side - rest) / step.factor, size, step.value, self.bounds)

    cdef inline double nearest_zero(self, double *bound) noexcept nogil:
        return clip(0, self.side(bound[LOWER]), self.side(bound[UPPER]))

    cdef double settle(
        self, double value, double size, double leverage, double *bound
    ) noexcept nogil:
        """Put a value inside its bounds, and exactly on one, or on 0, if only round-off is left."""
        cdef double lower = self.side(bound[LOWER]), upper = self.side(bound[UPPER])
        cdef double near = min(SNAP * size, MAX_SLOP / leverage)
        if not self.weight:
            near = ROUND_OFF * size
        if value <= lower + near:
            return lower
        if value >= upper - near:
            return upper
        return 0.0 if fabs(value) <= near else value
