"""The steps of the generalised conjugate residual method, on a weighted residual of K x = rhs."""

from libc.math cimport INFINITY, fabs

from ..._base.memory._reserve cimport reserve
from ..._base.numerics._short_doubles cimport unpacked
from ._coupling cimport weighted_sum

from ..._base.memory import guard

# What a chunk hands back.
cdef enum:
    SQUARES, PRODUCT, COLUMN_ERROR, ROW_ERROR


cdef class Refinement:
    """Call `measure`. Then, for each step, `prepare` a vector, solve for it in place, `advance`."""

    def __init__(self, Coupling coupling, Team team, const double[::1] diagonal):
        self.coupling, self.team, self.size = coupling, team, coupling.size
        self.columns = coupling.columns
        self.grain = coupling.grain(self.size, 2.0 * coupling.entries)
        self.memory = [diagonal]
        self.diagonal = &diagonal[0]

    cdef void multiply(self, const double *x) noexcept nogil:
        """A subclass may set `product`."""

    cdef void borrow(self, double[::1] space) noexcept nogil:
        """Work space for the next run of steps."""
        self.loan, self.borrowed = &space[0], space.shape[0] // self.size

    cdef double measure(self, const double *rhs, double *x, const ShortDouble *weight,
                        double *residual) noexcept nogil:
        """The largest weighted error. `residual` is work space, and may be `rhs`."""
        self.rhs, self.x, self.weight, self.residual = rhs, x, weight, residual
        self.multiply(x)
        self.team.split(find_residual, <void *> self, self.size, self.grain)
        self.squares = self.team.total(SQUARES)
        self.column_error = self.team.largest(COLUMN_ERROR)
        self.row_error = self.team.largest(ROW_ERROR)
        return max(self.column_error, self.row_error) if self.squares < INFINITY else INFINITY

    cdef double *prepare(self, int number, bint stagnant) noexcept nogil:
        """The residual without its weights. NULL if memory ran out, which the watch will raise.

        A stagnant residual would give the last direction again. The last image then takes its
        place, as in the adaptive simpler GMRES of Jiránek and Rozložník.
        """
        self.new = self.directions + number
        self.new.step = self.vector(2 * number)
        self.new.image = self.vector(2 * number + 1) if self.new.step else NULL
        if self.new.image == NULL:
            return NULL
        self.seed = self.directions[number - 1].image if stagnant else self.residual
        self.team.split(unweigh, <void *> self, self.size)
        return self.new.step

    cdef double *vector(self, int number) noexcept nogil:
        if number < self.borrowed:
            return self.loan + <Py_ssize_t> number * self.size
        number -= self.borrowed
        if number == self.kept:
            with gil:
                self.make_room()
        return self.own[number] if number < self.kept else NULL

    cdef void make_room(self) noexcept:
        try:
            guard.require(self.size * sizeof(double))
            self.own[self.kept] = <double *> reserve(self.memory, self.size, sizeof(double))
        except BaseException as error:
            self.team.watch.fail(error)
        else:
            self.kept += 1

    cdef void rest(self) noexcept:
        del self.memory[len(self.memory) - self.kept:]
        self.kept = 0

    cdef double advance(self) noexcept nogil:
        """Make the new image orthogonal to the others, and take the best step. -1 if there is none.

        Each pass also takes the product that the next one needs.
        """
        self.old = self.directions
        self.partner = self.residual if self.old == self.new else self.old.image
        self.multiply(self.new.step)
        self.team.split(find_image, <void *> self, self.size, self.grain)
        while self.old != self.new:
            self.along = self.team.total(PRODUCT) / self.old.squares
            self.partner = self.residual if self.old + 1 == self.new else self.old[1].image
            self.team.split(orthogonalise, <void *> self, self.size)
            self.old += 1
        self.new.squares = self.team.total(SQUARES)
        if not 0 < self.new.squares < INFINITY:
            return -1
        self.along = self.team.total(PRODUCT) / self.new.squares
        self.team.split(move, <void *> self, self.size)
        self.squares = self.team.total(SQUARES)
        return self.team.largest(ROW_ERROR)


cdef inline double product_at(Refinement state, int node, const double *x) noexcept nogil:
    return weighted_sum(state.coupling, node, x) if state.product == NULL else state.product[node]


cdef inline void find_errors(Refinement state, int begin, int end, double *squares,
                             double *largest) noexcept nogil:
    cdef double total = 0, most = 0, error
    cdef int k
    for k in range(begin, end):
        error = state.diagonal[k] * state.x[k] + product_at(state, k, state.x)
        state.residual[k] = error = (state.rhs[k] - error) * unpacked(state.weight[k])
        total += error * error
        most = max(most, fabs(error))
    squares[0] += total
    largest[0] = most


cdef void find_residual(void *context, int begin, int end, double *results) noexcept nogil:
    cdef int middle = min(max((<Refinement> context).columns, begin), end)
    find_errors(<Refinement> context, begin, middle, results + SQUARES, results + COLUMN_ERROR)
    find_errors(<Refinement> context, middle, end, results + SQUARES, results + ROW_ERROR)


cdef void unweigh(void *context, int begin, int end, double *results) noexcept nogil:
    cdef const double *seed = (<Refinement> context).seed
    cdef const ShortDouble *weight = (<Refinement> context).weight
    cdef double *step = (<Refinement> context).new.step
    cdef int k
    for k in range(begin, end):
        step[k] = seed[k] / unpacked(weight[k])


cdef void find_image(void *context, int begin, int end, double *results) noexcept nogil:
    cdef Direction new = (<Refinement> context).new[0]
    cdef const double *diagonal = (<Refinement> context).diagonal
    cdef const ShortDouble *weight = (<Refinement> context).weight
    cdef const double *partner = (<Refinement> context).partner
    cdef double squares = 0, product = 0, entry
    cdef int k
    for k in range(begin, end):
        entry = product_at(<Refinement> context, k, new.step)
        new.image[k] = entry = (diagonal[k] * new.step[k] + entry) * unpacked(weight[k])
        squares += entry * entry
        product += entry * partner[k]
    results[SQUARES], results[PRODUCT] = squares, product


cdef void orthogonalise(void *context, int begin, int end, double *results) noexcept nogil:
    cdef Direction new = (<Refinement> context).new[0], old = (<Refinement> context).old[0]
    cdef const double *partner = (<Refinement> context).partner
    cdef double along = (<Refinement> context).along, squares = 0, product = 0, entry
    cdef int k
    for k in range(begin, end):
        new.step[k] -= along * old.step[k]
        new.image[k] = entry = new.image[k] - along * old.image[k]
        squares += entry * entry
        product += entry * partner[k]
    results[SQUARES], results[PRODUCT] = squares, product


cdef void move(void *context, int begin, int end, double *results) noexcept nogil:
    cdef Direction new = (<Refinement> context).new[0]
    cdef double *x = (<Refinement> context).x
    cdef double *residual = (<Refinement> context).residual
    cdef double along = (<Refinement> context).along, squares = 0, largest = 0, entry
    cdef int k
    for k in range(begin, end):
        x[k] += along * new.step[k]
        residual[k] = entry = residual[k] - along * new.image[k]
        squares += entry * entry
        largest = max(largest, fabs(entry))
    results[SQUARES], results[ROW_ERROR] = squares, largest
