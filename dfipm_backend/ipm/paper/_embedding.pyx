"""The paper's (P₂) and (D₂) for the boxed LP: an iterate, its centred start, δ and the test.

The paper's x is (below, above, x_n) and its s is (z_lower, z_upper, s_n), so n = 2 × size + 1.
Its xₙ₊₁ and sₙ₊₁ = t are x_cap and s_cap. Every iterate has
    Ax + r x_n = b,   x_n + x_cap = θ,   z_lower − z_upper = c − Aᵀy,   s_n = s_cap − rᵀy.
"""

from libc.math cimport INFINITY, fabs, sqrt

import numpy as np

from ..._base.numerics._short_doubles cimport unpacked
from .._form cimport Form, row_unit

# A row with no entries and this residual is met, though no xₙ < 1 could meet it exactly.
cdef double NEGLIGIBLE = 1e-11


cdef class Embedded(Point):
    """Starts in the middle of a box whose artificial sides are `reach` from the real ones, or 0.

    μ is `price` times the sum of half-width × (1 + |cost|), so δ ≤ 1 / (√2 price).
    """

    def __init__(self, Form form, double reach, double price):
        cdef double[:, ::1] sides = np.zeros((4, form.size))
        cdef double total = 0
        cdef int i, j
        super().__init__(form)
        self.floor, self.ceiling = sides[0], sides[1]
        self.to_floor, self.to_ceiling = sides[2], sides[3]
        self.n = 2 * form.size + 1
        with nogil:
            self.enclose(reach)
            for j in range(form.size):
                total += self.below[j] * (1 + fabs(form.cost[j]))
            self.mu = price * total
            for j in range(form.size):
                self.z_lower[j] = self.mu / self.below[j] + form.cost[j] / 2
                self.z_upper[j] = self.mu / self.above[j] - form.cost[j] / 2
            self.multiply()
            self.measure()
        self.column = self.r = np.array(self.residual[:form.rows])
        for i in range(form.rows):
            is_empty = unpacked(self.row_size[i]) == 0
            if is_empty and fabs(self.column[i]) < NEGLIGIBLE * row_unit(form, i):
                self.column[i] = 0
        self.x_n, self.x_cap, self.theta = 1.0, self.n, self.n + 1.0
        self.s_n = self.s_cap = self.mu
        self.proximity = self.delta()

    cdef void enclose(self, double reach) noexcept nogil:
        cdef double anchor
        cdef int j
        for j in range(self.form.size):
            anchor = min(max(0.0, self.form.lower[j]), self.form.upper[j])
            self.floor[j] = max(self.form.lower[j], anchor - reach)
            self.ceiling[j] = min(self.form.upper[j], anchor + reach)
            self.below[j] = self.above[j] = (self.ceiling[j] - self.floor[j]) / 2
            self.primal[j] = self.floor[j] + self.below[j]

    def snapshot(self):
        return self.x.copy(), self.y.copy()  # these algorithms move them in place

    def delta(self):
        """δ = ‖(xs/μ − e, (xₙ₊₁sₙ₊₁/μ − n)/√n)‖. Infinite if the point is not positive."""
        cdef double per_mu = 1 / self.mu, least, squares
        cdef int j
        with nogil:
            least = min(self.x_n, self.x_cap)
            squares = (self.x_n * self.s_n * per_mu - 1) ** 2
            squares += (self.x_cap * self.s_cap * per_mu - self.n) ** 2 / self.n
            for j in range(self.form.size):
                least = min(least, self.below[j], self.above[j])
                squares += (self.below[j] * self.z_lower[j] * per_mu - 1) ** 2
                squares += (self.above[j] * self.z_upper[j] * per_mu - 1) ** 2
        return sqrt(squares) if least > 0 else INFINITY

    def dual_excess(self):
        """bᵀy − cᵀx, as sₙ₊₁xₙ − xᵀs: the two objectives share too many digits to subtract."""
        cdef double products
        with nogil:
            products = self.products()
        return self.s_cap * self.x_n - products

    cdef double products(self) noexcept nogil:
        cdef double total = self.x_n * self.s_n
        cdef int j
        for j in range(self.form.size):
            total += self.below[j] * self.z_lower[j] + self.above[j] * self.z_upper[j]
        return total

    def clearance(self):
        """The least distance to an artificial side, as a share of the width of its box."""
        cdef double least = 1, width
        cdef int j
        with nogil:
            for j in range(self.form.size):
                width = self.below[j] + self.above[j]
                if self.below[j] < least * width and self.floor[j] > self.form.lower[j]:
                    least = self.below[j] / width
                if self.above[j] < least * width and self.ceiling[j] < self.form.upper[j]:
                    least = self.above[j] / width
        return least

    def box_margin(self):
        """By how much y proves that no point of the box has Ax = b, if that is positive."""
        cdef double margin = self.residual_price, ray
        cdef int j
        with nogil:
            for j in range(self.form.size):
                ray = self.reduced[j] - self.form.cost[j]
                margin -= ray * self.below[j] if ray > 0 else -ray * self.above[j]
        return margin

    def plan_widening(self, double clearance, double widths):
        """Send each artificial side with less than `clearance` out by `widths` of its box.

        The point does not change: the sides get there by the steps of `Centring.solve_widening`.
        """
        cdef double width, side
        cdef int j
        with nogil:
            for j in range(self.form.size):
                width = self.below[j] + self.above[j]
                if self.below[j] < clearance * width:
                    side = max(self.floor[j] - widths * width, self.form.lower[j])
                    self.to_floor[j], self.floor[j] = self.floor[j] - side, side
                if self.above[j] < clearance * width:
                    side = min(self.ceiling[j] + widths * width, self.form.upper[j])
                    self.to_ceiling[j], self.ceiling[j] = side - self.ceiling[j], side

    cdef void reconcile(self, int j) noexcept nogil:
        """x and its distances drift apart by round-off. The smallest of the three is right."""
        cdef double floor = self.floor[j] + self.to_floor[j]
        cdef double ceiling = self.ceiling[j] - self.to_ceiling[j]
        cdef double below = self.below[j], above = self.above[j], x = self.primal[j]
        if min(below, above) < fabs(x):
            x = self.primal[j] = floor + below if below < above else ceiling - above
        if below > fabs(x):
            self.below[j] = x - floor
        if above > fabs(x):
            self.above[j] = ceiling - x
