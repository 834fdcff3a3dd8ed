cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t

from .._base.numerics._products cimport Sum
from .._base.threads._team cimport Team
from .._base.memory._arena cimport Arena
from ..linalg.lu._lines cimport Sparse, packed_line
from ..linalg.lu._lu cimport LU
from ._scaled cimport ScaledMatrix

cdef enum:  # where a variable rests
    AT_LOWER = 0
    BASIC = 1
    AT_UPPER = 2
    LOOSE = 3  # free at zero; or, in crossover, anywhere between its bounds

cdef enum:  # the ways in which a nonbasic variable may move
    RISE = 1
    FALL = 2

cpdef enum Outcome:
    GOING
    OPTIMAL
    UNBLOCKED  # `culprit` gives a certificate
    OUT_OF_PIVOTS
    OUT_OF_WORK
    UNSTABLE


cdef struct Basic:
    # The variable in one position of the basis.
    double value
    double lower
    double upper
    double weight  # about the squared norm of its row of B⁻¹


cdef struct WastedWork:
    # The work done under weights that proved wrong, and how much of it calls for new ones.
    double work
    double patience


cdef struct Breakpoint:
    double ratio
    double pivot
    int variable


@cython.final
cdef class Tableau:
    cdef readonly ScaledMatrix matrix
    cdef LU lu
    cdef Team team
    cdef Arena arena
    cdef int rows, columns, size
    # By variable. Costs and bounds are perturbed copies of the true ones.
    cdef double *cost
    cdef double *lower
    cdef double *upper
    cdef double *true_cost
    cdef double *true_lower
    cdef double *true_upper
    cdef double *x  # for a basic variable, only after `gather`
    cdef double *z  # for a fixed variable, only after the duals are recomputed
    cdef double *edge  # about 1 + the squared norm of B⁻¹ × its column
    cdef signed char *status
    cdef signed char *moves
    # By position, and by row.
    cdef int *head
    cdef Basic *basic
    cdef double *y
    # Of the pivot under way: B⁻¹ × the entering column; the leaving row of B⁻¹; and that row × the
    # columns that may move.
    cdef Sparse column, inverse_row, row
    # Scratch. `dense` and `is_listed` are zero between uses.
    cdef Sparse spare
    cdef double *dense
    cdef Sum *sums
    cdef Breakpoint *breakpoints
    cdef int *candidates
    cdef signed char *is_listed
    cdef int listed

    cdef double primal_unit, dual_unit, primal_tolerance, dual_tolerance, own_work
    cdef double least_pivot  # a smaller entry blocks no step
    cdef uint64_t seed
    cdef WastedWork row_waste, edge_waste
    cdef bint is_exact  # nothing has moved since x and z were recomputed
    cdef public bint is_aimless  # the true costs count as zero
    cdef public double perturbation, work_limit, pivot_limit
    cdef readonly int64_t pivots, pushes
    cdef readonly int culprit

    cdef int allocate(self) except -1 nogil
    cdef void rest(self, int j, int status) noexcept nogil
    cdef void rest_near(self, int j, double value) noexcept nogil
    cdef void loosen(self, int j) noexcept nogil
    cdef int factor(self, int count, double least) except -1 nogil
    cdef int refactor(self) except -1 nogil
    cdef void gather(self) noexcept nogil
    cdef void spread(self) noexcept nogil
    cdef void price(self, Sparse multipliers, Sparse *out) noexcept nogil
    cdef void move(self, int j, double step) noexcept nogil
    cdef void step_duals(self, int position, double step) noexcept nogil
    cdef double sound_pivot(self, int position, double pivot, double error) noexcept nogil
    cdef int exchange(self, int position, int entering, double pivot, int status) except -1 nogil
    cdef int must_stop(self) except -1 nogil


cdef inline Sparse column_of(Tableau t, int j) noexcept nogil:
    return packed_line(&t.matrix.by_columns, j)


cdef inline double work_done(Tableau t) noexcept nogil:
    return t.own_work + t.lu.x.work


cdef inline double violation(Basic *basic) noexcept nogil:
    """Negative within the bounds."""
    return max(basic.lower - basic.value, basic.value - basic.upper)


cdef inline bint may_move(Tableau t, int j, double direction) noexcept nogil:
    return t.moves[j] & (RISE + (direction < 0))


cdef inline double attraction(Tableau t, int j) noexcept nogil:
    """The fall in cost for each unit that a variable moves; zero if it may not move that way."""
    cdef double z = t.z[j]
    return max(z, -z) if may_move(t, j, -z) else 0


cdef inline bint is_boxed(Tableau t, int j) noexcept nogil:
    return t.upper[j] - t.lower[j] < INFINITY


cdef inline double uniform(Tableau t) noexcept nogil:
    """In [1, 2), by Knuth's linear congruence."""
    t.seed = t.seed * 6364136223846793005ULL + 1442695040888963407ULL
    return 1 + <int> (t.seed >> 33) / 2147483648.0
