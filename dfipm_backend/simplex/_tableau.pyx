"""A basis of min cᵀx, [A −I]x = 0, lower ≤ x ≤ upper, and the steps that all pivoting shares."""

cimport cython
from libc.math cimport INFINITY, fabs, frexp, ldexp
from libc.string cimport memcpy

from .._base.memory._arena cimport release, take, take_zeros
from ..linalg.lu._elimination cimport poll
from ..linalg.lu._lines cimport Packed, new_sparse

cdef enum:
    WORK_PER_PIVOT = 500
    SAMPLE = 1000
    FRESH_UPDATES = 10  # factors that fail so soon need a stricter threshold
cdef double TINY = 1e-14  # a smaller entry of a solve is dropped
cdef double SINGULAR = 0.01  # of the least pivot: a column with none larger leaves the basis
cdef double UNTYPICAL_SIDE = 1e9  # says nothing of the usual size of x
cdef double SAFEST_THRESHOLD = 0.9


@cython.final
cdef class Tableau:
    """It has no basis until one is started or crossed over to."""

    def __cinit__(self, ScaledMatrix matrix not None, model, Team team not None):
        cdef const double[::1] c = model.c
        cdef const double[::1] col_lower = model.col_lower, col_upper = model.col_upper
        cdef const double[::1] row_lower = model.row_lower, row_upper = model.row_upper
        cdef int j, n = matrix.columns
        cdef double inverse
        self.matrix, self.team = matrix, team
        self.rows, self.columns, self.size = matrix.rows, n, matrix.size
        self.work_limit = self.pivot_limit = INFINITY
        with nogil:
            self.allocate()
            for j in range(self.size):
                inverse = 1 / matrix.scale[j]
                self.true_cost[j] = c[j] * matrix.scale[j] if j < n else 0
                self.true_lower[j] = inverse * (col_lower[j] if j < n else row_lower[j - n])
                self.true_upper[j] = inverse * (col_upper[j] if j < n else row_upper[j - n])
                self.edge[j] = 1
            self.dual_unit = usual_size(self.true_cost, self.true_cost, n)
            self.primal_unit = usual_size(self.true_lower, self.true_upper, self.size)
            memcpy(self.cost, self.true_cost, self.size * sizeof(double))
            memcpy(self.lower, self.true_lower, self.size * sizeof(double))
            memcpy(self.upper, self.true_upper, self.size * sizeof(double))

    def __dealloc__(self):
        release(&self.arena)

    cdef int allocate(self) except -1 nogil:
        cdef Arena *arena = &self.arena
        cdef int m = self.rows, size = self.size
        arena.expected = 125 * <size_t> size + 105 * <size_t> m + 2048
        self.cost = <double *> take(arena, size, sizeof(double))
        self.lower = <double *> take(arena, size, sizeof(double))
        self.upper = <double *> take(arena, size, sizeof(double))
        self.true_cost = <double *> take(arena, size, sizeof(double))
        self.true_lower = <double *> take(arena, size, sizeof(double))
        self.true_upper = <double *> take(arena, size, sizeof(double))
        self.x = <double *> take_zeros(arena, size, sizeof(double))
        self.z = <double *> take_zeros(arena, size, sizeof(double))
        self.edge = <double *> take(arena, size, sizeof(double))
        self.status = <signed char *> take_zeros(arena, size, 1)
        self.moves = <signed char *> take_zeros(arena, size, 1)
        self.head = <int *> take(arena, size, sizeof(int))
        self.basic = <Basic *> take(arena, m, sizeof(Basic))
        self.y = <double *> take_zeros(arena, m, sizeof(double))
        new_sparse(&self.column, arena, m)
        new_sparse(&self.inverse_row, arena, m)
        new_sparse(&self.spare, arena, m)
        new_sparse(&self.row, arena, size)
        self.dense = <double *> take_zeros(arena, size, sizeof(double))
        self.sums = <Sum *> take(arena, m, sizeof(Sum))
        self.breakpoints = <Breakpoint *> take(arena, size, sizeof(Breakpoint))
        self.candidates = <int *> take(arena, size, sizeof(int))
        self.is_listed = <signed char *> take_zeros(arena, size, 1)
        return 0

    @property
    def work(self):
        """In units of about a nanosecond."""
        return self.own_work if self.lu is None else work_done(self)

    def new_lu(self):
        self.lu = LU(self.rows, TINY)

    def set_tolerance(self, double tolerance):
        self.least_pivot = tolerance
        self.primal_tolerance = tolerance * self.primal_unit
        self.dual_tolerance = tolerance * self.dual_unit

    cdef void rest(self, int j, int status) noexcept nogil:
        """Make a variable nonbasic, as near to that status as its bounds allow."""
        cdef double lower = self.lower[j], upper = self.upper[j]
        if status == AT_LOWER and lower > -INFINITY:
            self.x[j], self.status[j], self.moves[j] = lower, AT_LOWER, RISE * (lower < upper)
        elif status == AT_UPPER and upper < INFINITY:
            self.x[j], self.status[j], self.moves[j] = upper, AT_UPPER, FALL * (lower < upper)
        else:
            self.rest_near(j, 0)

    cdef void rest_near(self, int j, double value) noexcept nogil:
        if self.lower[j] == -INFINITY and self.upper[j] == INFINITY:
            self.x[j], self.status[j], self.moves[j] = 0, LOOSE, RISE | FALL
        elif self.upper[j] == INFINITY or value - self.lower[j] <= self.upper[j] - value:
            self.rest(j, AT_LOWER)
        else:
            self.rest(j, AT_UPPER)

    cdef void loosen(self, int j) noexcept nogil:
        """Make a variable nonbasic where it is."""
        if self.lower[j] < self.x[j] < self.upper[j]:
            self.status[j], self.moves[j] = LOOSE, RISE | FALL
        else:
            self.rest_near(j, self.x[j])

    cdef int factor(self, int count, double least) except -1 nogil:
        """Make a basis of the first variables in `head`. Those left out are loosened, and slacks
        fill the gaps. Their values must be in x."""
        cdef int j, k
        for k in range(count):
            self.loosen(self.head[k])
        self.lu.factor(&self.matrix.by_columns, self.head, count, least, self.team)
        for k in range(self.rows):
            j = self.head[k] if self.head[k] >= 0 else self.columns - 1 - self.head[k]
            self.head[k], self.status[j], self.moves[j] = j, BASIC, 0
        return 0

    cdef int refactor(self) except -1 nogil:
        """Returns whether the basis had become singular, and has changed."""
        self.gather()
        self.factor(self.rows, SINGULAR * self.least_pivot)
        self.spread()
        return self.lu.rank < self.rows

    cdef void gather(self) noexcept nogil:
        cdef int k
        for k in range(self.rows):
            self.x[self.head[k]] = self.basic[k].value

    cdef void spread(self) noexcept nogil:
        cdef int j, k
        for k in range(self.rows):
            j = self.head[k]
            self.basic[k].value = self.x[j]
            self.basic[k].lower, self.basic[k].upper = self.lower[j], self.upper[j]

    cdef void price(self, Sparse multipliers, Sparse *out) noexcept nogil:
        """A combination of the rows, in the columns that may move."""
        cdef Packed A = self.matrix.by_rows
        cdef double *dense = self.dense
        cdef const signed char *moves = self.moves
        cdef Sparse answer = Sparse(0, out.index, out.value)
        cdef int i, j, k, p, entries = 0
        cdef double factor
        for k in range(multipliers.count):
            i, factor = multipliers.index[k], multipliers.value[k]
            entries += A.start[i + 1] - A.start[i]
            for p in range(A.start[i], A.start[i + 1]):
                dense[A.index[p]] += factor * A.value[p]
        if 2 * <Py_ssize_t> entries > self.size:
            for j in range(self.size):
                collect(&answer, dense, moves, j)
        else:
            for k in range(multipliers.count):
                i = multipliers.index[k]
                for p in range(A.start[i], A.start[i + 1]):
                    collect(&answer, dense, moves, A.index[p])
        out.count = answer.count
        self.own_work += 5 * multipliers.count + entries + min(2.0 * entries, self.size)

    cdef void move(self, int j, double step) noexcept nogil:
        """Move the variable whose column is `column`; the basic ones follow."""
        cdef Sparse column = self.column
        cdef int k
        self.x[j] += step
        for k in range(column.count):
            self.basic[column.index[k]].value -= step * column.value[k]
        self.is_exact = False
        self.own_work += 8 * column.count

    cdef void step_duals(self, int position, double step) noexcept nogil:
        """Move y along `inverse_row`, which is that position's; z follows."""
        cdef Sparse row = self.row, inverse_row = self.inverse_row
        cdef int k
        for k in range(row.count):
            self.z[row.index[k]] -= step * row.value[k]
        for k in range(inverse_row.count):
            self.y[inverse_row.index[k]] += step * inverse_row.value[k]
        self.z[self.head[position]] -= step
        self.is_exact = False
        self.own_work += 6 * row.count + inverse_row.count

    cdef double sound_pivot(self, int position, double pivot, double error) noexcept nogil:
        """The LU's own value for a pivot, or 0 if that differs by more than a relative `error`."""
        cdef double own = self.lu.pivot_of_update(position)
        if fabs(own - pivot) < error * fabs(pivot):
            return own
        if self.lu.updates < FRESH_UPDATES:
            self.lu.threshold = min(3 * self.lu.threshold, SAFEST_THRESHOLD)
        return 0

    cdef int exchange(self, int position, int entering, double pivot, int status) except -1 nogil:
        """The variable whose spike the LU holds takes a position, whose owner gets `status`."""
        cdef Basic *basic = self.basic + position
        self.lu.update(position, pivot)
        self.rest(self.head[position], status)
        self.edge[self.head[position]] = max(self.edge[entering] / (pivot * pivot), 1.0)
        self.head[position] = entering
        self.status[entering], self.moves[entering], self.z[entering] = BASIC, 0, 0
        basic[0] = Basic(self.x[entering], self.lower[entering], self.upper[entering],
                         basic.weight / (pivot * pivot))
        self.is_exact = False
        return 0

    cdef int must_stop(self) except -1 nogil:
        """An outcome. The time limit and Ctrl-C raise."""
        poll(self.team)
        self.own_work += WORK_PER_PIVOT
        if self.pivots >= self.pivot_limit:
            return OUT_OF_PIVOTS
        return OUT_OF_WORK if work_done(self) > self.work_limit else GOING


cdef inline void collect(Sparse *answer, double *dense, const signed char *moves,
                         int j) noexcept nogil:
    """Without a branch, which could not be predicted."""
    cdef double value = dense[j]
    dense[j] = 0
    answer.index[answer.count], answer.value[answer.count] = j, value
    answer.count += (fabs(value) > TINY) & (moves[j] != 0)


cdef double usual_size(const double *first, const double *second, int length) noexcept nogil:
    """About the geometric mean of a sample of the nonzero values, but at most 1."""
    cdef int k, exponent, count = 0, stride = 1 + length // SAMPLE
    cdef double value, total = 0
    for k in range(length // stride):
        k *= stride
        value = fabs(first[k]) if 0 < fabs(first[k]) < UNTYPICAL_SIDE else fabs(second[k])
        if 0 < value < UNTYPICAL_SIDE:
            frexp(value, &exponent)
            total, count = total + exponent, count + 1
    return ldexp(1, <int> min(total / max(count, 1), 0.0))
