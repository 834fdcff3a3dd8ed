"""The system K = [−P Aᵀ; A Q] for positive diagonals P and Q: factor it, solve, and refine.

The factor is of a matrix near K, since unsound pivots are replaced. That changes K by a low rank,
which a few steps of the generalised conjugate residual method undo.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from functools import partial

import numpy as np

from ._layout cimport Layout
from ._triangular cimport solve_factored

from ._schedule import schedule

cdef extern from "_platform.h" nogil:
    double dfipm_seconds()

cdef enum:
    KRYLOV_SPACE = 24  # the most refinement steps that can be asked for

cdef int REFINEMENTS = 6
# See guard_early_rows and balance_guard.
cdef double FIRST_GUARD = 1e-9
cdef double LEAST_GUARD = 1e-15
cdef double MOST_GUARD = 1e-2
cdef double GUARD_SHARE = 1e-6
cdef double GUARD_STEP = 100.0
cdef double HARMLESS = 0.1  # a weighted error that leaves the guard as it is
cdef double BREAKDOWN = 1e12  # and one that only a factor which has blown up can cause
cdef double STAGNATION = 0.8  # of the squared residual: a step that leaves more gained nothing


@cython.final
cdef class AugmentedSystem:
    """Vectors hold an entry for each column of A, then one for each row."""

    def __init__(self, analysis, team):
        cdef Layout layout = analysis.layout
        cdef int size = layout.size, workers = team.size if analysis.parallel else 1
        cdef double[:, ::1] vectors = np.empty((4, size))
        self.analysis = analysis
        self.team = team
        self.size = size
        self.columns = analysis.A.columns
        self.start, self.row, self.value = analysis.A.start, analysis.A.row, analysis.A.value
        self.diagonal, self.floored = vectors[0], vectors[1]
        self.residual, self.permuted = vectors[2], vectors[3]
        self.work = np.empty(layout.tallest + 1)
        # Only the pages that a refinement reaches are ever touched.
        self.steps = np.empty((KRYLOV_SPACE, size))
        self.images = np.empty((KRYLOV_SPACE, size))
        self.most_refinements = REFINEMENTS
        self.guard = FIRST_GUARD
        if workers > 1:
            tasks = schedule(layout, workers)
        else:
            tasks = np.array([[0, layout.panel_count]], np.int32)
        self.ldl = Factor(layout, tasks, workers, team.watch)

    def take_seconds(self):
        """The time in factorisations and in triangular solves since the last call."""
        seconds = self.factor_seconds, self.solve_seconds
        self.factor_seconds = self.solve_seconds = 0
        return seconds

    cpdef int factor(self, const double[::1] magnitudes) except -1:
        """Factor K for new diagonals: P, then Q, in one positive vector."""
        cdef int k
        cdef double began = dfipm_seconds()
        if magnitudes.shape[0] != self.size:
            raise ValueError("the diagonal has the wrong length")
        with nogil:
            for k in range(self.columns):
                self.diagonal[k] = self.floored[k] = -magnitudes[k]
            for k in range(self.columns, self.size):
                self.diagonal[k] = self.floored[k] = magnitudes[k]
            self.balance_guard()
            if not self.extended:
                self.guard_early_rows()
                self.ldl.load(self.floored)
        if self.extended:
            with nogil:
                self.wide.factor(self.diagonal)
        elif self.ldl.real_work.shape[0] > 1:
            self.team.call(*[partial(self.ldl.work, k) for k in range(self.team.size)])
        else:
            with nogil:
                self.ldl.run_tasks(0)
        self.factor_seconds += dfipm_seconds() - began
        return self.ldl.watch.check()

    def extend(self):
        """Factor and solve in twice the precision, from the next factorisation on."""
        self.wide = ExtendedFactor(self.ldl.layout, self.ldl.watch)
        self.extended = True

    def reset_guard(self):
        """Call this before factoring diagonals that are unrelated to the last ones."""
        self.guard = FIRST_GUARD
        self.column_error = self.row_error = 0

    cdef void balance_guard(self) noexcept nogil:
        """Errors in the row equations grow with the guard, and those in the others shrink."""
        cdef double change
        if max(self.column_error, self.row_error) > BREAKDOWN:
            self.guard = min(max(self.guard * GUARD_STEP, FIRST_GUARD), MOST_GUARD)
        elif max(self.column_error, self.row_error) > HARMLESS:
            change = min(max(sqrt(self.column_error / self.row_error), 1 / GUARD_STEP), GUARD_STEP)
            self.guard = min(max(self.guard * change, LEAST_GUARD), MOST_GUARD)
        self.column_error = self.row_error = 0

    cdef void guard_early_rows(self) noexcept nogil:
        """A row pivoted before column j adds a²/pivot to P_j, and a tiny pivot would erase P_j.

        So the row's diagonal is raised in the factor, by at most a small share of the a²/P_j that
        the normal equations would give it.
        """
        cdef int i, j, k, p
        cdef double share
        for k in range(self.ldl.layout.leaves, self.size):
            j = self.ldl.layout.node_at[k]
            if j < self.columns:
                share = min(-GUARD_SHARE / self.diagonal[j], self.guard)
                for p in range(self.start[j], self.start[j + 1]):
                    i = self.columns + self.row[p]
                    if self.ldl.layout.place[i] < k:
                        self.floored[i] += share * self.value[p] * self.value[p]

    def solve(self, const double[:, ::1] rhs):
        """The unrefined solution for each row of `rhs`, in one pass over the factor."""
        cdef int count = rhs.shape[0], r, k
        if rhs.shape[1] != self.size:
            raise ValueError("the right-hand sides have the wrong length")
        solutions = np.empty((count, self.size))
        if solutions.size == 0:
            return solutions
        cdef double[:, ::1] out = solutions
        cdef int[::1] node_at = self.ldl.layout.node_at
        with nogil:
            for r in range(count):
                for k in range(self.size):
                    out[r, k] = rhs[r, node_at[k]]
            self.solve_ordered(&out[0, 0], count)
            for r in range(count):
                for k in range(self.size):
                    self.permuted[node_at[k]] = out[r, k]
                for k in range(self.size):
                    out[r, k] = self.permuted[k]
        return solutions

    def refine(self, const double[::1] rhs, double[::1] x, const double[::1] weight):
        """Improve x in place until every |weight × (rhs − Kx)| ≤ 1. Return the largest."""
        cdef double error
        if not rhs.shape[0] == x.shape[0] == weight.shape[0] == self.size:
            raise ValueError("the vectors have the wrong length")
        with nogil:
            error = self.improve(rhs, x, weight)
        return error

    cdef void solve_ordered(self, double *x, int count) noexcept nogil:
        cdef double began = dfipm_seconds()
        cdef Py_ssize_t r
        if self.extended:
            for r in range(count):
                self.wide.solve(x + r * self.size)
        else:
            solve_factored(self.ldl, x, count, &self.work[0])
        self.solves += count
        self.solve_seconds += dfipm_seconds() - began

    cdef void apply_inverse(self, const double[::1] rhs, double[::1] out) noexcept nogil:
        cdef int k
        if self.size == 0:
            return
        for k in range(self.size):
            self.permuted[k] = rhs[self.ldl.layout.node_at[k]]
        self.solve_ordered(&self.permuted[0], 1)
        for k in range(self.size):
            out[k] = self.permuted[self.ldl.layout.place[k]]

    cdef void apply_matrix(self, const double[::1] x, double[::1] out) noexcept nogil:
        cdef int n = self.columns, i, j, p
        cdef double total, own
        for i in range(n, self.size):
            out[i] = self.diagonal[i] * x[i]
        for j in range(n):
            own = x[j]
            total = self.diagonal[j] * own
            for p in range(self.start[j], self.start[j + 1]):
                i = n + self.row[p]
                total += self.value[p] * x[i]
                out[i] += self.value[p] * own
            out[j] = total

    cdef double improve(self, const double[::1] rhs, double[::1] x,
                        const double[::1] weight, double enough=1) noexcept nogil:
        cdef int size = self.size, k, step, earlier, idle = 0
        cdef double error = 0, column_error = 0, squares = 0, before, along, length
        cdef double[::1] residual = self.residual
        self.apply_matrix(x, residual)
        for k in range(size):
            if k == self.columns:
                column_error, error = error, 0
            residual[k] = (rhs[k] - residual[k]) * weight[k]
            error = max(error, fabs(residual[k]))
            squares += residual[k] * residual[k]
        self.column_error = max(self.column_error, column_error)
        self.row_error = max(self.row_error, error)
        error = max(error, column_error) if squares < INFINITY else INFINITY
        for step in range(min(self.most_refinements, <int> KRYLOV_SPACE)):
            if not error > enough or idle == 2 or self.ldl.watch.expired():
                break
            for k in range(size):
                self.steps[step, k] = residual[k] / weight[k]
            self.apply_inverse(self.steps[step], self.steps[step])
            self.apply_matrix(self.steps[step], self.images[step])
            for k in range(size):
                self.images[step, k] *= weight[k]
            for earlier in range(step):
                along = dot(self.images[earlier], self.images[step])
                for k in range(size):
                    self.images[step, k] -= along * self.images[earlier, k]
                    self.steps[step, k] -= along * self.steps[earlier, k]
            length = sqrt(dot(self.images[step], self.images[step]))
            if not 0 < length < INFINITY:
                break
            length = 1.0 / length
            along = dot(self.images[step], residual) * length
            before, error, squares = squares, 0, 0
            for k in range(size):
                self.images[step, k] *= length
                self.steps[step, k] *= length
                x[k] += along * self.steps[step, k]
                residual[k] -= along * self.images[step, k]
                error = max(error, fabs(residual[k]))
                squares += residual[k] * residual[k]
            idle = idle + 1 if squares > STAGNATION * before else 0
        return error


cdef inline double dot(double[::1] a, double[::1] b) noexcept nogil:
    cdef Py_ssize_t k, size = a.shape[0]
    cdef double even = 0, odd = a[size - 1] * b[size - 1] if size % 2 else 0
    for k in range(0, size - 1, 2):
        even += a[k] * b[k]
        odd += a[k + 1] * b[k + 1]
    return even + odd
