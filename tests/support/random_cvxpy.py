"""Seeded random CVXPY problems that reduce to LPs or QPs, from a grammar of what people write."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

SINCE_1_9 = tuple(map(int, cp.__version__.split(".")[:2])) >= (1, 9)


class RandomProblem:
    """`problem`, built around a point that most of its constraints admit.

    `limits` has each variable's declared lower and upper bounds as plain expressions.
    """

    def __init__(self, seed, quadratic=False):
        self.rng = np.random.default_rng(seed)
        self.parameters, self.limits = [], {}
        self.variables = [self.variable() for _ in range(self.rng.integers(1, 4))]
        constraints = [self.constraint() for _ in range(self.rng.integers(0, 5))]
        if constraints and self.chance(0.15):
            constraints.append(self.pick(*constraints))
        cost = sum(self.scalar(self.convex(2)) for _ in range(self.rng.integers(1, 3)))
        if self.chance(0.6):
            cost += sum(cp.sum(cp.abs(variable)) for variable in self.variables) * 3
        cost += self.numbers()
        if quadratic:
            cost += sum(self.square() for _ in range(self.rng.integers(1, 3)))
        objective = cp.Maximize(-cost) if self.chance(0.5) else cp.Minimize(cost)
        self.problem = cp.Problem(objective, constraints)
        if self.chance(0.7):  # the others keep values, as after an earlier solve
            for variable in self.variables:
                variable.value = None

    def change_parameters(self):
        for parameter in self.parameters:
            parameter.value = parameter.value * self.rng.uniform(0.7, 1.4, parameter.shape)

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def numbers(self, *shape):
        """Quarters, so that ties and zeros are common."""
        return self.rng.integers(-8, 9, shape) / 4

    def datum(self, value, **attributes):
        """The value as it is, or in a parameter."""
        if self.chance(0.75):
            return value
        self.parameters.append(cp.Parameter(np.shape(value), value=value, **attributes))
        return self.parameters[-1]

    def variable(self):
        structure = {"symmetric": True} if self.chance(0.15) else {}
        shape = (3, 3) if structure else self.pick((), (2,), (3,), (4,), (2, 3), (3, 1))
        sign = self.pick(None, None, "nonneg", "nonpos")
        point = self.numbers(*shape)
        point = {None: point, "nonneg": abs(point), "nonpos": -abs(point)}[sign]
        attributes = structure | ({sign: True} if sign else {})
        if structure:
            point = (point + point.T) / 2
        elif self.chance(0.6):
            attributes["bounds"] = [self.bound(point, -1), self.bound(point, 1)]
        variable = cp.Variable(shape, **attributes)
        variable.save_value(point)
        lower, upper = attributes.get("bounds", (None, None))
        self.limits[variable] = (
            [side for side in (lower, 0 if sign == "nonneg" else None) if side is not None],
            [side for side in (upper, 0 if sign == "nonpos" else None) if side is not None],
        )
        return variable

    def bound(self, point, direction):
        side = point + direction * abs(self.numbers(*np.shape(point)))
        side = self.pick(side, side, direction * np.max(direction * side))
        if self.chance(0.25):
            return None
        if np.ndim(side) and self.chance(0.3):
            return np.where(self.rng.random(side.shape) < 0.5, direction * np.inf, side)
        return self.datum(side) if SINCE_1_9 else side

    def vector(self):
        """A variable, or a part of one, as a vector."""
        v = self.pick(*self.variables)
        if v.ndim < 2:
            return cp.hstack([v]) if v.ndim == 0 else self.pick(v, v, v[1:], v[::-1])
        return self.pick(
            lambda: cp.vec(v, order=self.pick("F", "C")),
            lambda: cp.sum(v, axis=self.pick(0, 1)),
            lambda: v[-1],
            lambda: v[:, 0],
            lambda: v @ self.numbers(v.shape[1]),
        )()

    def resized(self, e, size):
        return e if e.size == size else self.numbers(size, e.size) @ e

    def affine(self, depth):
        """A vector."""
        if depth == 0:
            return self.vector()
        e, rows = self.affine(depth - 1), self.rng.integers(1, 5)
        free = not e.parameters()  # a parameter may multiply only what has none
        matrix = self.numbers(rows, e.size)
        return self.pick(
            lambda: (self.datum(matrix) if free else matrix) @ e,
            lambda: matrix @ e - self.datum(self.numbers(rows)),
            lambda: sp.csr_array(matrix) @ e,
            lambda: self.pick(2, -1, 0.5, -3) * e,
            lambda: e / self.pick(2, -4),
            lambda: cp.multiply(self.numbers(e.size), e),
            lambda: e + self.datum(self.numbers(e.size)),
            lambda: e - self.resized(self.affine(depth - 1), e.size),
            lambda: cp.hstack([e, self.vector()]),
            lambda: cp.cumsum(e),
            lambda: cp.diff(e) if e.size > 1 else -e,
        )()

    def convex(self, depth):
        """A vector."""
        e = self.affine(self.rng.integers(0, 4))
        if depth == 0:
            return e
        inner = self.convex(depth - 1)
        weights = abs(self.numbers(inner.size))
        return self.pick(
            lambda: cp.abs(e),
            lambda: cp.neg(e),
            lambda: cp.hstack([self.pick(cp.norm1, cp.norm_inf)(e)]),
            lambda: -cp.minimum(e, self.numbers(e.size)),
            lambda: cp.hstack([-cp.min(e), cp.max(inner)]),
            lambda: cp.max(cp.abs(cp.vstack([e, 1 - 2 * e])), axis=self.pick(0, 1)),
            lambda: cp.pos(inner - self.numbers()),
            lambda: cp.maximum(inner, self.resized(e, inner.size)),
            lambda: cp.multiply(weights, inner),
            lambda: inner / 2 + self.resized(e, inner.size),
            lambda: cp.hstack([cp.sum_largest(cp.hstack([inner, e, 1]), 2)]),
        )()

    def scalar(self, convex):
        weights = abs(self.numbers(convex.size))
        if not convex.parameters():
            weights = self.datum(weights, nonneg=True)
        return self.pick(cp.sum(convex), cp.max(convex), weights @ convex)

    def square(self):
        e, inner = self.affine(self.rng.integers(0, 3)), self.convex(1)
        if cp.cumsum in e.atoms() + inner.atoms():  # CVXPY cannot compile some squares of it
            return self.square()
        root = self.numbers(2, e.size)
        term = self.pick(
            lambda: cp.sum_squares(e),
            lambda: abs(self.numbers(e.size)) @ cp.square(e),
            lambda: cp.quad_form(e, root.T @ root, assume_PSD=True),
            lambda: cp.sum(cp.huber(e, 1.5)),
            lambda: cp.quad_over_lin(cp.pos(inner), 4),
            lambda: cp.square(cp.norm1(e)),
        )()
        return term if term.parameters() else self.datum(0.5, nonneg=True) * term

    def constraint(self):
        if self.chance(0.25):
            e = self.affine(self.rng.integers(0, 3))[:2]
            return e == self.datum(e.value)
        e = self.pick(self.pick(*self.variables), *[self.convex(self.rng.integers(0, 3))] * 4)
        room = abs(self.numbers(*e.shape)) - 3 * self.chance(0.08)
        side = self.datum(e.value + room)
        return e <= side if self.chance(0.5) else -e >= -side
