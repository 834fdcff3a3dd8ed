"""The system K = [−P − H Aᵀ; A Q] for positive diagonals P and Q: factor it, solve, and refine.

H is fixed, and positive semidefinite if there is one.
The factor is of a matrix near K, since unsound pivots are replaced. That changes K by a low rank,
which a few steps of the generalised conjugate residual method undo.
"""

from libc.math cimport sqrt

import numpy as np

from ..._base._platform cimport dfipm_seconds
from ..._base.memory._reserve cimport reserve
from ..._base.numerics._short_doubles cimport packed
from ._coupling cimport Neighbours, neighbours
from ._refinement cimport KRYLOV_SPACE
from ._tree cimport NONE

from ._extended import ExtendedFactor
from ._ldl import DoubleFactor

cdef int REFINEMENTS = 6
# See guarded_diagonal and balance_guard.
cdef double FIRST_GUARD = 1e-9
cdef double LEAST_GUARD = 1e-15
cdef double MOST_GUARD = 1e-2
cdef double GUARD_SHARE = 1e-6
cdef double GUARD_STEP = 100.0
cdef double HARMLESS = 0.1  # a weighted error that leaves the guard as it is
cdef double BREAKDOWN = 1e12  # and one that only a factor which has blown up can cause
cdef double STAGNATION = 0.8  # of the squared residual: a step that leaves more gained nothing


cdef class AugmentedSystem:
    """Vectors hold an entry for each column of A, then one for each row."""

    def __init__(self, analysis, Team team not None, Factor ldl=None):
        self.analysis, self.layout, self.team = analysis, analysis.layout, team
        self.size, self.columns = self.layout.size, self.layout.coupling.columns
        self.ldl = ldl or DoubleFactor(self.layout, team, analysis.factor_jobs, analysis.solve_jobs)
        self.diagonal = np.empty(self.size + 1)
        self.refinement = Refinement(self.layout.coupling, team, self.diagonal)
        self.curvature = self.layout.coupling.diagonal
        self.most_refinements = REFINEMENTS
        self.guard = FIRST_GUARD

    def take_seconds(self):
        """The time in factorisations and in triangular solves since the last call."""
        seconds = self.factor_seconds, self.solve_seconds
        self.factor_seconds = self.solve_seconds = 0
        return seconds

    cpdef int factor(self, const double[::1] magnitudes, double[::1] work=None) except -1:
        """Factor K for new diagonals: P, then Q, in one positive vector, which may be `work`."""
        cdef double began = dfipm_seconds()
        if work is None:
            work = np.empty(self.size)
        if not magnitudes.shape[0] == work.shape[0] == self.size:
            raise ValueError("the diagonal has the wrong length")
        with nogil:
            self.balance_guard()
            if self.size:
                self.magnitudes, self.guarded = &magnitudes[0], &work[0]
                self.team.split(sign_diagonal, <void *> self, self.size)
                self.ldl.factor(self.guarded_diagonal())
        self.factor_seconds += dfipm_seconds() - began
        self.team.watch.check()
        return 0

    @property
    def extension_flops(self):
        """Those of the factor that `extend` would make."""
        return self.analysis.flops

    def extend(self):
        """Factor and solve in twice the precision. Factor again before the next solve."""
        self.ldl = ExtendedFactor(self.layout, self.team, self.ldl.factor_jobs, self.ldl.solve_jobs)
        self.extended = True

    def rest(self):
        """Give back the factor's memory. Factor again before the next solve."""
        if self.ldl is not None:
            self.ldl.rest()

    def first_mended(self):
        """The first node whose pivot has lost its sign, or −1. For a team of one."""
        return self.ldl.desks[0].mended[0]

    def reset_guard(self, double guard=FIRST_GUARD):
        """For diagonals that are unrelated to the last ones. Returns the guard that those had."""
        self.guard, guard = guard, self.guard
        self.column_error = self.row_error = 0
        return guard

    cdef void balance_guard(self) noexcept nogil:
        """Errors in the row equations grow with the guard, and those in the others shrink."""
        cdef double change
        if max(self.column_error, self.row_error) > BREAKDOWN:
            self.guard = min(max(self.guard * GUARD_STEP, FIRST_GUARD), MOST_GUARD)
        elif max(self.column_error, self.row_error) > HARMLESS:
            change = min(max(sqrt(self.column_error / self.row_error), 1 / GUARD_STEP), GUARD_STEP)
            self.guard = min(max(self.guard * change, LEAST_GUARD), MOST_GUARD)
        self.column_error = self.row_error = 0

    cdef const double *guarded_diagonal(self) noexcept nogil:
        """A row pivoted before column j adds a²/pivot to P_j, and a tiny pivot would erase P_j.

        So the row's diagonal is raised in the factor, by at most a small share of the a²/P_j that
        the normal equations would give it.
        """
        cdef int rows = self.size - self.columns
        if self.extended or not self.layout.early_rows:
            return &self.diagonal[0]
        self.team.split(guard_rows, <void *> self, rows,
                        self.layout.coupling.grain(rows, self.layout.coupling.entries))
        return self.guarded

    def solve(self, const double[:, ::1] rhs):
        """The unrefined solution for each row of `rhs`."""
        cdef int r
        if rhs.shape[1] != self.size:
            raise ValueError("the right-hand sides have the wrong length")
        solutions = np.empty((rhs.shape[0], self.size))
        cdef double[:, ::1] out = solutions
        with nogil:
            for r in range(rhs.shape[0]):
                self.apply_inverse(rhs[r], out[r])
        return solutions

    def refine(self, const double[::1] rhs, double[::1] x, const double[::1] weight):
        """Improve x in place until every |weight × (rhs − Kx)| ≤ 1. Return the largest."""
        cdef double error
        if not rhs.shape[0] == x.shape[0] == weight.shape[0] == self.size:
            raise ValueError("the vectors have the wrong length")
        cdef double[::1] work = np.empty(self.size)
        cdef list memory = []
        cdef ShortDouble *weights = <ShortDouble *> reserve(memory, self.size, sizeof(ShortDouble))
        cdef int k
        with nogil:
            for k in range(self.size):
                weights[k] = packed(weight[k])
            error = self.improve(rhs, x, weights, work)
        return error

    cdef void solve_one(self, const double *rhs, double *out) noexcept nogil:
        cdef double began = dfipm_seconds()
        self.ldl.solve(rhs, out)
        self.solves += 1
        self.solve_seconds += dfipm_seconds() - began

    cdef void apply_inverse(self, const double[::1] rhs, double[::1] out) noexcept nogil:
        """The two may be one vector."""
        if self.size:
            self.solve_one(&rhs[0], &out[0])

    cdef double improve(self, const double[::1] rhs, double[::1] x, const ShortDouble *weight,
                        double[::1] work, double enough=1) noexcept nogil:
        """`work` may be `rhs`."""
        cdef int number, idle = 0
        cdef double error, after, before
        cdef double *step
        if self.size == 0:
            return 0
        error = self.refinement.measure(&rhs[0], &x[0], weight, &work[0])
        self.column_error = max(self.column_error, self.refinement.column_error)
        self.row_error = max(self.row_error, self.refinement.row_error)
        for number in range(min(self.most_refinements, <int> KRYLOV_SPACE)):
            if not error > enough or idle == 2 or self.team.watch.expired():
                break
            step, before = self.refinement.prepare(number, idle > 0), self.refinement.squares
            if step == NULL:
                break
            self.solve_one(step, step)
            after = self.refinement.advance()
            if after < 0:
                break
            error = after
            idle = idle + 1 if self.refinement.squares > STAGNATION * before else 0
        self.refinement.borrowed = 0
        return error


cdef void sign_diagonal(void *context, int begin, int end, double *results) noexcept nogil:
    cdef const double *magnitudes = (<AugmentedSystem> context).magnitudes
    cdef double *diagonal = &(<AugmentedSystem> context).diagonal[0]
    cdef double *guarded = (<AugmentedSystem> context).guarded
    cdef int k, columns = (<AugmentedSystem> context).columns
    for k in range(begin, min(end, columns)):
        diagonal[k] = -magnitudes[k]
    if (<AugmentedSystem> context).curvature is not None:
        for k in range(begin, min(end, columns)):  # Round-off may have left one below zero.
            diagonal[k] -= max((<AugmentedSystem> context).curvature[k], 0.0)
    for k in range(max(begin, columns), end):
        diagonal[k] = magnitudes[k]
    if (<AugmentedSystem> context).layout.early_rows:
        for k in range(begin, min(end, columns)):
            guarded[k] = diagonal[k]


cdef void guard_rows(void *context, int begin, int end, double *results) noexcept nogil:
    """A leaf comes before all its columns. Of another row, the layout lists those that follow."""
    cdef const double *diagonal = &(<AugmentedSystem> context).diagonal[0]
    cdef double *guarded = (<AugmentedSystem> context).guarded
    cdef double total, guard = (<AugmentedSystem> context).guard
    cdef int node, place, p, columns = (<AugmentedSystem> context).columns
    cdef Neighbours near
    for node in range(columns + begin, columns + end):
        place, total = (<AugmentedSystem> context).layout.place[node], 0
        if place == NONE:
            near = neighbours((<AugmentedSystem> context).layout.coupling, node)
            for p in range(near.count):
                total += share(diagonal[near.index[p]], guard) * near.value[p] * near.value[p]
        else:
            total = later_shares((<AugmentedSystem> context).layout, place, diagonal, guard)
        guarded[node] = diagonal[node] + total


cdef inline double later_shares(Layout layout, int place, const double *diagonal,
                                double guard) noexcept nogil:
    cdef double value, total = 0
    cdef int p
    for p in range(layout.starts[place].lower, layout.starts[place + 1].lower):
        value = layout.lower_value[p]
        total += share(diagonal[layout.node_at[layout.lower_row[p]]], guard) * value * value
    return total


cdef inline double share(double diagonal, double guard) noexcept nogil:
    return guard if guard * -diagonal <= GUARD_SHARE else GUARD_SHARE / -diagonal
