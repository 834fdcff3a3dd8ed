# Equations that are exact combinations of others, found in linear time.
#
# The multipliers y of a combination solve Aᵀy = 0. They are settled one by one, each by a column
# in which it is the last unknown, and where there is none, one is left free. If random values of
# the free ones then satisfy every column, each of their rows is a combination of the settled rows.
# A column that is not satisfied ties one of them to the others. Each is tried as soon as its rows
# are settled, so a hopeless search ends early. The arithmetic is modulo a prime, which has no
# round-off: every double is a whole number times a power of two.

cdef const uint64_t PRIME = 4294967291  # the largest whose products fit in 64 bits

cdef enum:
    MOST_TIES = 6  # each may cost two passes over the equations,
    FREE_PER_TIE = 4  # so there must be this many more rows to win
    ALWAYS_SEARCHED = 2000  # entries
    MANTISSA_BITS = 53
    LEAST_EXPONENT = -1073  # that frexp gives
    EXPONENTS = 2098
    FREE = -1
    UNSETTLED = -2

cdef unsigned int POWERS_OF_TWO[EXPONENTS]
POWERS_OF_TWO[:] = [pow(<object> 2, k, PRIME) for k in range(EXPONENTS)]


cdef inline uint64_t residue(double value) noexcept nogil:
    """Of the value times a fixed power of two."""
    cdef int exponent
    cdef uint64_t whole = <uint64_t> (fabs(frexp(value, &exponent)) * (1ULL << MANTISSA_BITS))
    whole = whole % PRIME * POWERS_OF_TWO[exponent - LEAST_EXPONENT] % PRIME
    return PRIME - whole if value < 0 else whole


cdef uint64_t reciprocal(uint64_t value) noexcept nogil:
    """By Fermat's little theorem."""
    cdef uint64_t result = 1, exponent = PRIME - 2
    while exponent:
        if exponent & 1:
            result = result * value % PRIME
        value = value * value % PRIME
        exponent >>= 1
    return result


@cython.final
cdef class Combinations:
    cdef Work w
    cdef int count, free_count, tie_count, trial_count
    cdef int[::1] order  # the equations, as they were settled
    cdef int[::1] state  # by row: where its column keeps it, FREE or UNSETTLED; by column: unknowns
    cdef int[:, ::1] waiting  # the columns with one unknown, and those with two
    cdef int waiting_count[2]
    cdef int[:, ::1] trials  # the columns that settled no row, and the length of the order by then
    cdef int[::1] free
    cdef uint64_t[::1] y, scale  # by row; the scale is −1 / the entry that settled it
    cdef uint64_t[:, ::1] ties  # on the free rows; tie k gives the one at tied[k] from the others
    cdef int tied[MOST_TIES]
    cdef uint64_t random

    def __cinit__(self, Work w):
        self.w = w
        self.order = np.empty(w.rows, np.int32)
        self.free = np.empty(w.rows, np.int32)
        self.state = np.zeros(w.line_count, np.int32)
        self.waiting = np.empty((2, w.line_count - w.rows), np.int32)
        self.trials = np.empty((w.line_count - w.rows, 2), np.int32)

    cdef void settle_all(self) noexcept nogil:
        cdef int i, j, k, position
        for i in range(self.w.rows):
            if is_equation(self.w, i) and self.w.running(self.w.lines[i].count):
                self.state[i] = UNSETTLED
                for k in range(self.w.lines[i].start, end_of(&self.w.lines[i])):
                    self.state[self.w.entries[k].line] += 1
        for j in range(self.w.rows, self.w.line_count):
            self.wait(j)
        for i in range(self.w.rows):
            while self.state[i] == UNSETTLED and self.w.running(0):
                if (position := self.next_unknown(1)) >= 0:
                    self.settle(self.w.entries[position].line, position)
                else:
                    position = self.next_unknown(2)
                    self.settle(i if position < 0 else self.w.entries[position].line, FREE)

    cdef inline void wait(self, int j) noexcept nogil:
        cdef int stack = self.state[j] - 1
        if 0 <= stack <= 1:
            self.waiting[stack, self.waiting_count[stack]] = j
            self.waiting_count[stack] += 1

    cdef int next_unknown(self, int unknowns) noexcept nogil:
        """A position in the latest column with so many, or −1. The latest leaves few free."""
        cdef int j, k, stack = unknowns - 1
        while self.waiting_count[stack]:
            self.waiting_count[stack] -= 1
            j = self.waiting[stack, self.waiting_count[stack]]
            if self.state[j] == unknowns:
                for k in range(self.w.lines[j].start, end_of(&self.w.lines[j])):
                    if self.state[self.w.entries[k].line] == UNSETTLED:
                        return k
        return -1

    cdef void settle(self, int i, int position) noexcept nogil:
        cdef int j, k
        self.state[i] = position
        if position == FREE:
            self.free[self.free_count] = i
            self.free_count += 1
        elif self.free_count:  # until then, every y is zero
            self.order[self.count] = i
            self.count += 1
        self.w.running(self.w.lines[i].count)
        for k in range(self.w.lines[i].start, end_of(&self.w.lines[i])):
            j = self.w.entries[k].line
            self.state[j] -= 1
            self.wait(j)
            if not self.state[j] and self.free_count and self.w.entries[k].twin != position:
                self.trials[self.trial_count, 0], self.trials[self.trial_count, 1] = j, self.count
                self.trial_count += 1

    cdef inline int column_of(self, int i) noexcept nogil:
        return self.w.entries[self.w.entries[self.state[i]].twin].line

    cdef uint64_t product(self, int j) noexcept nogil:
        cdef uint64_t total = 0
        cdef int k
        self.w.running(self.w.lines[j].count)
        for k in range(self.w.lines[j].start, end_of(&self.w.lines[j])):
            if self.y[self.w.entries[k].line]:
                total += self.y[self.w.entries[k].line] * residue(self.w.entries[k].value) % PRIME
        return total % PRIME

    cdef void add_column(self, int j, uint64_t factor) noexcept nogil:
        cdef int i, k
        self.w.running(self.w.lines[j].count)
        for k in range(self.w.lines[j].start, end_of(&self.w.lines[j])):
            i = self.w.entries[k].line
            self.y[i] = (self.y[i] + factor * residue(self.w.entries[k].value)) % PRIME

    cdef void find_scales(self) noexcept nogil:
        """One reciprocal serves for all, by Montgomery's trick."""
        cdef uint64_t product = 1
        cdef int i, k
        for k in range(self.count):
            i = self.order[k]
            self.scale[i] = product
            product = product * residue(-self.w.entries[self.state[i]].value) % PRIME
        product = reciprocal(product)
        for k in range(self.count - 1, -1, -1):
            i = self.order[k]
            self.scale[i] = self.scale[i] * product % PRIME
            product = product * residue(-self.w.entries[self.state[i]].value) % PRIME

    cdef int objection(self) noexcept nogil:
        """Draw y at random within the ties. Return the first trial that it fails, or −1."""
        cdef int j, k, done = 0
        cdef uint64_t total
        self.y[:] = 0
        for k in range(self.free_count):
            self.random += GOLDEN_STEP
            self.y[self.free[k]] = mixed(self.random) % PRIME
        for j in range(self.tie_count - 1, -1, -1):
            total = self.y[self.free[self.tied[j]]] = 0
            for k in range(self.free_count):
                total += self.ties[j, k] * self.y[self.free[k]] % PRIME
            self.y[self.free[self.tied[j]]] = total % PRIME
        for k in range(self.trial_count):
            self.follow(done, self.trials[k, 1])
            done = self.trials[k, 1]
            if self.product(self.trials[k, 0]) or self.w.verdict != UNDECIDED:
                return k
        self.follow(done, self.count)
        return -1

    cdef void follow(self, int begin, int end) noexcept nogil:
        """Work out y for a stretch of the order."""
        cdef int i, k
        for k in range(begin, end):
            i = self.order[k]
            if self.w.verdict == UNDECIDED:
                self.y[i] = self.product(self.column_of(i)) * self.scale[i] % PRIME

    cdef bint tie(self, int trial) noexcept nogil:
        """Write a trial's demand in the free rows alone, and solve it for one of them."""
        cdef uint64_t *tie = &self.ties[self.tie_count, 0]
        cdef uint64_t factor
        cdef int i, k, earlier, chosen = -1
        self.y[:] = 0
        self.add_column(self.trials[trial, 0], 1)
        for k in range(self.trials[trial, 1] - 1, -1, -1):
            i = self.order[k]
            if self.y[i] and self.w.verdict == UNDECIDED:
                self.add_column(self.column_of(i), self.y[i] * self.scale[i] % PRIME)
        for k in range(self.free_count):
            tie[k] = self.y[self.free[k]]
        for earlier in range(self.tie_count):
            factor = tie[self.tied[earlier]]  # which the earlier tie's own −1 then clears
            for k in range(self.free_count):
                tie[k] = (tie[k] + factor * self.ties[earlier, k]) % PRIME
        for k in range(self.free_count):
            chosen = k if tie[k] else chosen
        if chosen < 0:
            return False
        factor = reciprocal(PRIME - tie[chosen])
        for k in range(self.free_count):
            tie[k] = tie[k] * factor % PRIME
        self.tied[self.tie_count] = chosen
        self.tie_count += 1
        return True

    cdef bint find(self) noexcept nogil:
        """Whether the free rows that are not tied follow from the others, sides and all."""
        cdef int i, trial
        cdef uint64_t total = 0
        self.find_scales()
        while (trial := self.objection()) >= 0:
            if self.tie_count == self.ties.shape[0] or not self.tie(trial):
                return False
        for i in range(self.w.rows):
            if self.y[i]:
                total += self.y[i] * residue(self.w.lines[i].side[LOWER]) % PRIME
        return total % PRIME == 0


cdef inline bint is_equation(Work w, int i) noexcept nogil:
    return w.lines[i].count > 0 and is_equality(&w.lines[i]) and not w.lines[i].border


cdef bint joins_three(Work w, int j) noexcept nogil:
    cdef int k, count = 0
    for k in range(w.lines[j].start, end_of(&w.lines[j]) if w.lines[j].count >= 3 else 0):
        count += is_equality(&w.lines[w.entries[k].line])
        if count == 3:
            return True
    return False


cdef bint may_win_many(Work w) noexcept nogil:
    """A network, whose columns join two equations, has one to spare in each connected part."""
    cdef Py_ssize_t index, equations = 0, joining = 0
    for index in range(w.rows):
        equations += is_equation(w, index)
    if equations < 3 or w.nonzeros <= ALWAYS_SEARCHED:
        return equations >= 3
    if sweep(w, joins_three, w.rows, w.line_count):
        for index in range(w.rows, w.line_count):
            joining += w.marked[index]
    return joining >= equations


cdef int remove_dependent_equations(Work w) except -1:
    """They need no undo: their duals are zero."""
    cdef Py_ssize_t k
    cdef bint wanted
    with nogil:
        wanted = w.verdict == UNDECIDED and may_win_many(w)
    if not wanted:
        return 0
    cdef Combinations found = Combinations.__new__(Combinations, w)
    with nogil:
        found.settle_all()
    if not found.free_count:
        return 0
    found.y, found.scale = np.empty(w.rows, np.uint64), np.empty(w.rows, np.uint64)
    k = min(found.free_count // FREE_PER_TIE, <int> MOST_TIES)
    found.ties = np.empty((k, found.free_count), np.uint64)
    with nogil:
        if found.find():
            for k in range(found.tie_count):
                found.free[found.tied[k]] = -1
            for k in range(found.free_count):
                if found.free[k] >= 0:
                    w.tally(DEPENDENT_EQUATIONS)
                    w.remove(found.free[k])
            catch_up(w)
    return 0
