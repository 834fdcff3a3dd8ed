"""The paper's Newton system (N₂), and the steps along its solution h = (u, w, v).

    Au = 0,   uₙ + uₙ₊₁ = −(1 − ν)θ,   Aᵀw + v − ξvₙ₊₁ = 0,
    su + xv = γμe − xs,   sₙ₊₁uₙ₊₁ + xₙ₊₁vₙ₊₁ = nγμ − xₙ₊₁sₙ₊₁.

Without uₙ this is the augmented system of the long-step algorithm. So the column r and the row of θ
stay outside the factor: h is one solution less uₙ times the solution for r, and uₙ is a quotient.
The zeros on the right are replaced by whatever error earlier steps have left in their equations.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, sqrt

import numpy as np

from ..._base.memory._reserve cimport reserve
from ..._base.numerics._short_doubles cimport ShortDouble, packed, unpacked
from ...linalg.ldl._augmented cimport AugmentedSystem
from ._embedding cimport Embedded
from .._form cimport Form
from .._lines cimport Lines

# Errors in an equation, as shares of its terms:
cdef double NOISE = 1e-15  # a smaller one is not worth a step,
cdef double ACCURACY = 1e-13  # a larger one is worth a refinement,
cdef double TOLERABLE = 1e-9  # and one that stays above this is worth more regularisation

# The regularisation is the share of its terms by which a step may miss a row.
cdef double STIFFENING = 100.0
cdef double RELIEF = 0.5  # with each solve
cdef double MOST_REGULARISATION = 1e-6
cdef double COLUMN_SHARE = 1e-3  # of that for a column, where a miss costs dual feasibility

# A factorisation that is this cheap first goes to twice the precision. It keeps its regularisation,
# or the round-off on the right of dependent rows would make y grow.
cdef double EXTENDED_FLOPS = 1e7

cdef double LOST = 0.25  # in exact arithmetic, no Newton step of the paper leaves a larger δ
cdef double LEAST_LEFT = 1e-6  # 1 − λ, at least: beyond it, x + λu has too few digits left

cdef enum:
    OWN, FOR_R  # the two right-hand sides


cdef struct Spread:  # of a = xs/μ − e and b = uv/μ, in the norm of δ
    double aa
    double ab
    double bb


cdef inline void gather(Spread *spread, double a, double b) noexcept nogil:
    spread.aa += a * a
    spread.ab += a * b
    spread.bb += b * b


cdef inline double beyond_noise(double error, double terms) noexcept nogil:
    return copysign(max(fabs(error) - NOISE * terms, 0.0), error)


@cython.final
cdef class Centring:
    """Holds the latest solution of (N₂) at `point`, which `move` changes in place."""

    cdef Embedded point
    cdef Form form
    cdef AugmentedSystem system
    cdef double regularisation, least_regularisation
    cdef double[::1] diagonal, change  # by variable, then by row
    cdef ShortDouble *weight
    cdef list memory
    cdef double[:, ::1] rhs, solved
    cdef double[::1] u_lower, u_upper, v_lower, v_upper
    cdef double u_n, v_n, u_cap, v_cap
    cdef bint widening
    cdef double[::1] carried  # how far the moving sides take x with them; by row, A times that
    cdef Spread spread

    def __init__(self, Embedded point, AugmentedSystem system, double regularisation):
        cdef double[:, ::1] vectors = np.zeros((10, point.form.size + point.form.rows))
        self.point, self.form, self.system = point, point.form, system
        self.regularisation = self.least_regularisation = regularisation
        self.rhs, self.solved, self.change = vectors[0:2], vectors[2:4], vectors[2 + OWN]
        self.diagonal, self.carried, self.memory = vectors[4], vectors[5], []
        self.weight = <ShortDouble *> reserve(self.memory, vectors.shape[1], sizeof(ShortDouble))
        self.u_lower, self.u_upper = vectors[6], vectors[7]
        self.v_lower, self.v_upper = vectors[8], vectors[9]

    def solve(self, double nu, double gamma, bint widen=False):
        """Aim at the centre for νθ and γμ. To `widen` is to move the sides that were sent out."""
        cdef Embedded point = self.point
        cdef double target = gamma * point.mu, theta = nu * point.theta, error
        cdef double most_spread = LOST * LOST if nu == gamma == 1 and not widen else INFINITY
        self.widening = widen
        self.regularisation = max(RELIEF * self.regularisation, self.least_regularisation)
        while True:
            with nogil:
                self.carry(point, self.form.column_lines)
                self.pose_variables(point, target)
                self.pose_rows(point)
            self.system.factor(self.diagonal[self.form.slacks:])
            with nogil:
                error = ACCURACY * (self.solve_sparse(OWN) + self.solve_sparse(FOR_R))
                self.solve_border(point, theta, target)
                self.complete(point)
            if error <= TOLERABLE and self.spread.bb < most_spread:
                return
            if not self.system.extended and self.system.analysis.flops < EXTENDED_FLOPS:
                self.system.extend()
            elif self.regularisation < MOST_REGULARISATION:
                self.regularisation *= STIFFENING
            else:
                return

    cdef void carry(self, Embedded point, Lines A) noexcept nogil:
        """Start u with the sides' moves. x follows a side that it presses, so nothing cancels."""
        cdef int slacks = self.form.slacks, size = self.form.size, j, p
        cdef double lower, upper, growth
        self.carried[:] = 0
        self.u_lower[:] = 0
        self.u_upper[:] = 0
        for j in range(size if self.widening else 0):
            lower, upper = point.z_lower[j] / point.below[j], point.z_upper[j] / point.above[j]
            growth = (point.to_floor[j] + point.to_ceiling[j]) / (lower + upper)
            self.u_lower[j], self.u_upper[j] = growth * upper, growth * lower
            self.carried[j] = upper * point.to_ceiling[j] - lower * point.to_floor[j]
            self.carried[j] /= lower + upper
            if j < slacks:
                self.carried[size + j] -= self.carried[j]
                continue
            for p in range(A.start[j - slacks], A.start[j - slacks + 1]):
                self.carried[size + A.index[p]] += A.value[p] * self.carried[j]

    cdef void pose_variables(self, Embedded point, double target) noexcept nogil:
        """Eliminate v. Until `complete`, u and v lack the part that the sparse system gives."""
        cdef double z_lower, z_upper, below, above, terms, share
        cdef int j
        for j in range(self.form.size):
            z_lower, z_upper = point.z_lower[j], point.z_upper[j]
            below, above = point.below[j], point.above[j]
            self.v_lower[j] = (target - z_lower * self.u_lower[j]) / below - z_lower
            self.v_upper[j] = (target - z_upper * self.u_upper[j]) / above - z_upper
            terms = unpacked(point.reduced_size[j]) + z_lower + z_upper
            self.rhs[OWN, j] = self.v_upper[j] - self.v_lower[j]
            self.rhs[OWN, j] += beyond_noise(point.reduced[j] - z_lower + z_upper, terms)
            share = COLUMN_SHARE * self.regularisation / (1 + fabs(point.primal[j]))
            self.diagonal[j] = z_lower / below + z_upper / above + share * (1 + terms)
            self.weight[j] = packed(1 / (ACCURACY * (1 + terms)))

    cdef void pose_rows(self, Embedded point) noexcept nogil:
        """Eliminate the slacks. The column r is scaled by xₙ, which is the size of uₙ."""
        cdef int i, k
        cdef double left, terms, error
        for i in range(self.form.rows):
            k = self.form.size + i
            left = point.x_n * point.column[i]
            terms = unpacked(point.row_size[i]) + fabs(self.form.rhs[i]) + fabs(left)
            error = point.residual[i] - left if unpacked(point.row_size[i]) or left else 0
            self.rhs[OWN, k] = beyond_noise(error, terms) - self.carried[k]
            self.rhs[FOR_R, k] = left
            self.diagonal[k] = self.regularisation * (1 + terms) / (1 + fabs(point.dual[i]))
            self.weight[k] = packed(1 / (ACCURACY * (1 + terms + fabs(self.carried[k]))))
            if i < self.form.slacks:
                self.rhs[OWN, k] -= self.rhs[OWN, i] / self.diagonal[i]
                self.diagonal[k] += 1 / self.diagonal[i]

    cdef double solve_sparse(self, int side) noexcept nogil:
        """Returns the largest error, in multiples of ACCURACY."""
        cdef int slacks = self.form.slacks
        self.system.apply_inverse(self.rhs[side, slacks:], self.solved[side, slacks:])
        return self.system.improve(
            self.rhs[side, slacks:], self.solved[side, slacks:], self.weight + slacks,
            self.diagonal[slacks:],  # which the factor no longer needs
        )

    cdef void solve_border(self, Embedded point, double theta, double target) noexcept nogil:
        """uₙ, uₙ₊₁, vₙ and vₙ₊₁, from the dual equation of the column r: rᵀw + vₙ = vₙ₊₁."""
        cdef double own = 0, for_r = 0, error = point.s_cap - point.s_n
        cdef double terms = point.s_cap + point.s_n
        cdef int i, size = self.form.size
        for i in range(self.form.rows):
            own += point.column[i] * self.solved[OWN, size + i]
            for_r += point.column[i] * self.solved[FOR_R, size + i]
            error -= point.column[i] * point.dual[i]
            terms += fabs(point.column[i] * point.dual[i])
        # First their values for uₙ = 0.
        self.u_cap = theta - point.x_n - point.x_cap
        self.v_n = target / point.x_n - point.s_n
        self.v_cap = (point.n * target - point.s_cap * self.u_cap) / point.x_cap - point.s_cap
        cdef double cap_rate = point.s_cap / point.x_cap
        cdef double share = (own + self.v_n - self.v_cap - beyond_noise(error, terms)) / (
            for_r + point.s_n + cap_rate * point.x_n
        )
        self.u_n = share * point.x_n
        self.u_cap -= self.u_n
        self.v_n -= share * point.s_n
        self.v_cap += cap_rate * self.u_n
        for i in range(self.form.slacks, size + self.form.rows):
            self.change[i] -= share * self.solved[FOR_R, i]

    cdef void complete(self, Embedded point) noexcept nogil:
        """Recover what was eliminated, and measure the products uv that the step neglects."""
        cdef double per_mu = 1 / point.mu, root = sqrt(point.n), dx
        cdef Spread spread = Spread(0, 0, 0)
        cdef int j
        for j in range(self.form.slacks):
            self.change[j] = -(self.rhs[OWN, j] + self.change[self.form.size + j])
            self.change[j] /= self.diagonal[j]
        for j in range(self.form.size):
            dx = self.change[j]
            self.u_lower[j] += dx
            self.u_upper[j] -= dx
            self.v_lower[j] -= dx * point.z_lower[j] / point.below[j]
            self.v_upper[j] += dx * point.z_upper[j] / point.above[j]
            gather(&spread, point.below[j] * point.z_lower[j] * per_mu - 1,
                   self.u_lower[j] * self.v_lower[j] * per_mu)
            gather(&spread, point.above[j] * point.z_upper[j] * per_mu - 1,
                   self.u_upper[j] * self.v_upper[j] * per_mu)
        gather(&spread, point.x_n * point.s_n * per_mu - 1, self.u_n * self.v_n * per_mu)
        gather(&spread, point.x_cap * point.s_cap * per_mu / root - root,
               self.u_cap * self.v_cap * per_mu / root)
        self.spread = spread

    def second_order(self):
        """‖uv‖/μ in the norm of δ. For γ = 1 it is δ after a full step."""
        return sqrt(self.spread.bb)

    def longest_step(self, double radius):
        """For ν = γ = 0, the largest λ with δ ≤ radius at (1 − λ)θ and (1 − λ)μ.

        There δ = ‖a + φb‖ with φ = λ²/(1 − λ), so λ comes from two quadratic equations.
        """
        cdef double room = radius * radius - self.spread.aa, ab = self.spread.ab
        cdef double per_phi = (ab + sqrt(ab * ab + self.spread.bb * room)) / room
        return min(2 / (1 + sqrt(1 + 4 * per_phi)), 1 - LEAST_LEFT)

    def move(self, double step):
        """Add step × h to the point."""
        cdef Embedded point = self.point
        cdef int i, j
        with nogil:
            for j in range(self.form.size):
                point.primal[j] += step * (self.carried[j] + self.change[j])
                point.below[j] += step * self.u_lower[j]
                point.above[j] += step * self.u_upper[j]
                point.z_lower[j] += step * self.v_lower[j]
                point.z_upper[j] += step * self.v_upper[j]
                if self.widening:
                    point.to_floor[j] *= 1 - step
                    point.to_ceiling[j] *= 1 - step
                point.reconcile(j)
            for i in range(self.form.rows):
                point.dual[i] += step * self.change[self.form.size + i]
            point.x_n += step * self.u_n
            point.s_n += step * self.v_n
            point.x_cap += step * self.u_cap
            point.s_cap += step * self.v_cap
            point.multiply()
            point.measure()
