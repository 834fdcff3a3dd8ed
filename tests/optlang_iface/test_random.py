"""Seeded edits through optlang, against dense arrays that take the same edits, solved by HiGHS."""

import copy
import os
import pickle

import numpy as np
import pytest
from optlang import glpk_interface
from pytest import approx
from scipy.optimize import linprog

from dfipm_backend.optlang_iface import Constraint, Model, Objective, Variable

SEEDS = int(os.environ.get("DFIPM_RANDOM_MODELS", 12))
STEPS = 40


class Twins:
    """A model, and what it should hold. Only edits by position touch both."""

    def __init__(self, seed):
        self.rng, self.model, self.serial = np.random.default_rng(seed), Model(), 0
        self.A, self.c = np.zeros((0, 0)), np.zeros(0)
        self.bounds, self.sides, self.offset, self.sense = [], [], 0, -1

    def name(self):
        self.serial += 1
        return f"n{self.serial}"

    def interval(self):
        lower = int(self.rng.integers(-6, 2))
        ends = lower, lower + int(self.rng.integers(0, 12))
        return tuple(None if self.rng.random() < 0.15 else end for end in ends)

    def line(self):
        values = self.rng.integers(-3, 4, self.c.size) * (self.rng.random(self.c.size) < 0.6)
        return values, sum(int(a) * v for a, v in zip(values, self.model.variables, strict=True))

    def add_variable(self):
        self.bounds.append(self.interval())
        self.model.add(Variable(self.name(), *self.bounds[-1]))
        self.A, self.c = np.pad(self.A, ((0, 0), (0, 1))), np.append(self.c, 0)

    def add_constraint(self):
        values, expression = self.line()
        self.sides.append(self.interval())
        self.model.add(Constraint(expression, *self.sides[-1], name=self.name()))
        self.A = np.vstack([self.A, values])

    def remove_variables(self):
        gone = self.rng.random(self.c.size) < 0.2
        gone[-1] &= not gone.all()
        self.model.remove([self.model.variables[int(j)] for j in np.flatnonzero(gone)[::-1]])
        self.A, self.c = self.A[:, ~gone], self.c[~gone]
        self.bounds = [self.bounds[j] for j in np.flatnonzero(~gone)]

    def remove_constraint(self, i):
        constraint = self.model.constraints[i]
        self.model.remove(constraint.name)
        values, sides = self.A[i], self.sides.pop(i)
        self.A = np.delete(self.A, i, 0)
        if self.rng.random() < 0.5:  # as at the end of a cobra context
            self.model.add(constraint)
            self.A, self.sides = np.vstack([self.A, values]), [*self.sides, sides]

    def bound_and_rename(self, j):
        variable, self.bounds[j] = self.model.variables[j], self.interval()
        variable.set_bounds(*self.bounds[j])
        variable.name = self.name()

    def move_sides_and_rename(self, i):
        constraint, self.sides[i] = self.model.constraints[i], self.interval()
        constraint.lb, constraint.name = None, self.name()
        constraint.ub, constraint.lb = self.sides[i][::-1]

    def set_coefficient(self, i, j):
        self.A[i, j] = self.rng.integers(-2, 3)
        self.model.constraints[i].set_linear_coefficients({self.model.variables[j]: self.A[i, j]})

    def add_to_constraint(self, i):
        values, expression = self.line()
        constraint = self.model.constraints[i]
        constraint += expression + 1
        self.A[i] += values
        self.sides[i] = tuple(None if side is None else side - 1 for side in self.sides[i])

    def set_objective(self):
        (self.c, expression), self.offset = self.line(), int(self.rng.integers(3))
        self.sense = self.rng.choice([-1, 1])
        direction = "min" if self.sense > 0 else "max"
        self.model.objective = Objective(expression + self.offset, direction=direction)

    def set_cost(self, j):
        self.c[j] = self.rng.integers(-2, 3)
        self.model.objective.set_linear_coefficients({self.model.variables[j]: self.c[j]})

    def scale_objective(self):
        self.model.objective *= -1
        self.c, self.offset = -self.c, -self.offset

    def duplicate(self):
        ways = (
            copy.copy,
            copy.deepcopy,
            lambda model: pickle.loads(pickle.dumps(model)),
            lambda model: Model.from_json(model.to_json()),
            lambda model: Model.clone(glpk_interface.Model.clone(model)),
            lambda model: Model(problem=model.lp),
        )
        self.model = ways[self.rng.integers(len(ways))](self.model)

    def edit(self):
        j = int(self.rng.integers(self.c.size))
        edits = [
            *(self.add_variable, self.add_constraint, self.remove_variables, self.set_objective),
            *(self.scale_objective, self.duplicate),
            *(lambda: self.bound_and_rename(j), lambda: self.set_cost(j)),
        ]
        if self.sides:
            i = int(self.rng.integers(len(self.sides)))
            edits += [
                *(lambda: self.remove_constraint(i), lambda: self.move_sides_and_rename(i)),
                *(lambda: self.set_coefficient(i, j), lambda: self.add_to_constraint(i)),
            ]
        edits[self.rng.integers(len(edits))]()

    def reference(self, c):
        """With a variable for each row's activity."""
        m = len(self.sides)
        A = np.hstack([self.A, -np.eye(m)])
        return linprog(np.r_[c, np.zeros(m)], None, None, A, np.zeros(m), self.bounds + self.sides)

    def check(self):
        model, status, best = self.model, self.model.optimize(), self.reference(self.sense * self.c)
        if best.status:
            feasible = self.reference(0 * self.c).status == 0
            assert status == ("unbounded" if feasible else "infeasible")
            return
        assert status == "optimal"
        x, y, z, activity = (
            np.array(list(values.values()))
            for values in (
                *(model.primal_values, model.shadow_prices),
                *(model.reduced_costs, model.constraint_values),
            )
        )
        assert model.objective.value == approx(self.sense * best.fun + self.offset, abs=1e-7)
        assert self.c @ x == approx(self.sense * best.fun, abs=1e-7)
        assert activity == approx(self.A @ x, abs=1e-7)
        assert z == approx(self.c - y @ self.A, abs=1e-7)
        for value, dual, ends in zip(
            [*x, *activity], [*z, *y], self.bounds + self.sides, strict=True
        ):
            if abs(dual) > 1e-7:
                assert value == approx(ends[int(self.sense * dual < 0)], abs=1e-7)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_edits(seed):
    twins = Twins(seed)
    for edit in 5 * [twins.add_variable] + 2 * [twins.add_constraint] + [twins.set_objective]:
        edit()
    for _ in range(STEPS):
        twins.edit()
        if twins.rng.random() < 0.5:
            twins.check()
