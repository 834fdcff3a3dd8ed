"""The paper's (P₂), (N₂) and algorithms in dense NumPy, with every row and variable written out."""

import math
from dataclasses import dataclass, replace

import numpy as np
from lp_forms import as_model, sparse

from dfipm_backend._base.threads._watch import Watch
from dfipm_backend.ipm import ALGORITHMS, Form, Recipe
from dfipm_backend.linalg import AugmentedSystem, Team, analyse

ALPHA = 0.25
PAPER = ("short-step", "predictor-corrector")


def prepared(lp):
    """The form and the system that an algorithm is given."""
    form, team = Form(as_model(lp), Recipe().scaling_passes), Team(1, Watch(None))
    analysis = analyse(form.A, np.arange(form.rows) < form.slacks, team)
    return form, AugmentedSystem(analysis, team)


def iterates(lp, algorithm):
    """The product's iterates, up to the first within 1e-7 of optimal."""
    for point in ALGORITHMS[algorithm](*prepared(lp), Recipe(), 1e-7):
        yield point
        if point.error <= 1e-7:
            return


@dataclass(frozen=True)
class Dense:
    """x and s have n + 1 entries, so x[-2] is xₙ and s[-1] is t."""

    A: np.ndarray
    b: np.ndarray
    c: np.ndarray
    x: np.ndarray
    y: np.ndarray
    s: np.ndarray
    theta: float
    mu: float

    @classmethod
    def of(cls, point):
        """Each variable of the product is two of the paper's, whose sum is fixed by a row."""
        form = point.form
        cost, _, _, rhs = form.vectors()
        below, above, z_lower, z_upper = point.box()
        rows = np.hstack([-np.eye(form.rows, form.slacks), sparse(form).toarray()])
        eye, none = np.eye(form.size), np.zeros((form.size, 1))
        return cls(
            np.block([[rows, 0 * rows, point.r[:, None]], [eye, eye, none]]),
            np.r_[rhs - rows @ (point.x - below), below + above],
            np.r_[cost, 0 * cost, 0],
            np.r_[below, above, point.x_n, point.x_cap],
            np.r_[point.y, -z_upper],
            np.r_[z_lower, z_upper, point.s_n, point.s_cap],
            point.theta,
            point.mu,
        )

    @property
    def n(self):
        return self.c.size

    @property
    def sigma(self):
        return 0.1 / math.sqrt(self.n)

    @property
    def weights(self):
        return np.r_[np.ones(self.n), self.n]

    @property
    def xi(self):
        return np.eye(self.n)[-1]

    def delta(self):
        if min(self.x.min(), self.s.min()) <= 0:
            return math.inf
        return np.linalg.norm((self.x * self.s / self.mu - self.weights) / np.sqrt(self.weights))

    def passes_test(self):
        return self.b @ self.y <= self.c @ self.x[:-1] + self.n * self.mu

    def primal_error(self):
        x = self.x[:-1]
        return (abs(self.A @ x - self.b) / (1 + abs(self.A) @ x)).max()

    def dual_error(self):
        error = self.A.T @ self.y - self.xi * self.s[-1] + self.s[:-1] - self.c
        return (abs(error) / (1 + abs(self.A.T) @ abs(self.y) + self.s[:-1])).max()

    def direction(self, nu, products):
        """(N₂), with `products` in place of γμ(e, n)."""
        A = np.block([[self.A, np.zeros((self.b.size, 1))], [self.xi, 1]])
        root = np.sqrt(self.x / self.s)
        wanted = (products - self.x * self.s) / np.sqrt(self.x * self.s)
        rhs = np.r_[np.zeros(self.b.size), -(1 - nu) * self.theta]
        Q, R = np.linalg.qr((A * root).T)
        across = np.linalg.solve(R.T, rhs) - Q.T @ wanted
        w = np.linalg.solve(R, across)
        return root * (wanted + Q @ across), w[:-1], -A.T @ w

    def moved(self, direction, step=1.0, **changes):
        u, w, v = direction
        x, y, s = self.x + step * u, self.y + step * w, self.s + step * v
        return replace(self, x=x, y=y, s=s, **changes)

    def newton_step(self):
        return self.moved(self.direction(1, self.mu * self.weights))

    def with_theta(self, theta):
        return replace(self, theta=theta, x=np.r_[self.x[:-1], theta - self.x[-2]])

    def predicted(self):
        """The point after the predictor, and its λ, by bisection."""
        direction, low, high = self.direction(0, 0), 0.0, 1.0

        def at(step):
            left = 1 - step
            return self.moved(direction, step, theta=left * self.theta, mu=left * self.mu)

        while high - low > 1e-13:
            middle = (low + high) / 2
            low, high = (middle, high) if at(middle).delta() <= 2 * ALPHA else (low, middle)
        return at(low), low

    def iteration(self, algorithm, as_printed=False):
        sigma = self.sigma
        if not self.passes_test():
            return replace(self, mu=self.mu / (1 - sigma)).newton_step()
        if algorithm == "predictor-corrector":
            new, step = self.predicted()
            if as_printed:
                new = new.with_theta((1 - step) * self.theta + step * new.x[-2])
            if step >= sigma:
                return new.newton_step()
        new = self.with_theta((1 - sigma) * self.theta + sigma * self.x[-2])
        return replace(new, mu=(1 - sigma) * self.mu).newton_step()
