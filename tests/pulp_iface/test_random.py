"""Seeded problems from a grammar of what people write, then edited and solved again.

Each is written twice, in PuLP for us and in NumPy for HiGHS. DFIPM_RANDOM_MODELS=2000 gives the
long run.
"""

import os
from collections import Counter

import numpy as np
import pulp
import pytest
from highs_oracle import highs_with
from host_checks import assert_optimal
from pulp_models import compared, constraints, finite, new_variable, read, status_name

from dfipm_backend import LinearProgram
from dfipm_backend.pulp_iface import DFIPM

COUNT = int(os.environ.get("DFIPM_RANDOM_MODELS", 100))
EDITS = 3
WIDTH = 16  # an expression's array has room for this many variables, and then its constant
BOUNDS = [(0, np.inf), (0, 4), (0, 4), (-3, 2), (-3, 2), (-np.inf, 5), (-np.inf, np.inf), (1, 1)]
SENSES = [pulp.LpConstraintLE, pulp.LpConstraintGE] * 2 + [pulp.LpConstraintEQ]


class Writer:
    """Writes a problem around the point of all ones, which most of its constraints let pass."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.problem = pulp.LpProblem("random", self.pick([pulp.LpMinimize, pulp.LpMaximize]))
        self.x, self.bounds, self.rows, self.senses = [], [], [], []
        for _ in range(self.rng.integers(2, 10)):
            self.add_variable()
        for _ in range(self.rng.integers(0, 8)):
            self.add_constraint()
        self.set_objective()

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def number(self):
        return self.pick([1, -1, 2, 0, round(float(self.rng.normal()) * 3, 2), -2.5])

    def expression(self, depth=2):
        """In PuLP, and as an array."""
        kind = self.rng.integers(5) if depth else 0
        if kind <= 1:  # a variable may come twice
            chosen = self.rng.integers(len(self.x), size=self.rng.integers(1, 5))
            weights = [self.number() for _ in chosen]
            dot = pulp.lpDot(weights, [self.x[j] for j in chosen])
            return dot, np.bincount(chosen, weights, WIDTH + 1)
        (e, a), (f, b), k = self.expression(depth - 1), self.expression(depth - 1), self.number()
        if kind == 2:
            return k * e - f, k * a - b
        if kind == 3:
            return pulp.lpSum([e, f, k]), a + b + k * np.eye(WIDTH + 1)[-1]
        return -(e + f) / 4, -(a + b) / 4

    def add_variable(self):
        lower, upper = self.pick(BOUNDS)
        name = f"{self.pick('abc')}{len(self.x)}"  # PuLP 3 sorts by name
        kind = self.pick(["Continuous"] * 5 + ["Integer"])
        self.x.append(new_variable(self.problem, name, finite(lower), finite(upper), kind))
        self.bounds.append((lower, upper))
        # A row that every variable is in, so that PuLP 3 knows of it.
        self.require(self.x[-1] + self.x[0], np.bincount([len(self.x) - 1, 0], None, WIDTH + 1))

    def add_constraint(self):
        self.require(*self.expression())

    def require(self, left, a):
        right, b = self.expression(1) if self.rng.random() < 0.4 else (0, 0)
        sense, room = self.pick(SENSES), self.pick([0, 1, 1, 2, 2, 5, 5, -1])
        side = round(float((a - b).sum() - sense * room), 6)
        name = self.pick([None, f"row{len(self.rows)}"])
        self.problem += compared(left, sense, right + side), name
        self.rows.append(a - b - side * np.eye(WIDTH + 1)[-1])
        self.senses.append(sense)

    def set_objective(self):
        cost, self.cost = self.expression()
        self.problem.setObjective(cost)

    def move_bound(self):
        j = self.rng.integers(len(self.x))
        self.bounds[j] = self.pick(BOUNDS)
        self.x[j].lowBound, self.x[j].upBound = map(finite, self.bounds[j])

    def move_side(self):
        i, side = self.rng.integers(len(self.rows)), self.number()
        constraints(self.problem)[i].changeRHS(side)
        self.rows[i][-1] = -side

    def flip_sense(self):
        self.problem.sense = -self.problem.sense

    def edit(self):
        additions = [self.add_variable, self.add_constraint, self.set_objective]
        self.pick([*additions, self.move_bound, self.move_side, self.flip_sense])()

    def lp(self):
        n, rows, senses = len(self.x), np.array(self.rows), np.array(self.senses)
        return LinearProgram(
            self.cost[:n],
            rows[:, :n],
            np.where(senses == pulp.LpConstraintLE, -np.inf, -rows[:, -1]),
            np.where(senses == pulp.LpConstraintGE, np.inf, -rows[:, -1]),
            *np.transpose(self.bounds),
            offset=self.cost[-1],
            maximize=self.problem.sense == pulp.LpMaximize,
        )


def check(writer, ended):
    lp, status = writer.lp(), status_name(ended)
    highs = highs_with(lp)
    highs.setOptionValue("presolve", "off")  # with it, HiGHS may not tell the two failures apart
    highs.run()
    assert f"k{status}" == highs.getModelStatus().name
    if status == "Optimal":
        out = read(writer.problem, writer.x, range(len(writer.rows)))
        assert out.objective == pytest.approx(highs.getObjectiveValue(), rel=1e-6, abs=1e-6)
        assert_optimal(lp, out)
        for row, terms in zip(constraints(writer.problem), writer.rows, strict=True):
            excess = terms[: out.x.size] @ out.x + terms[-1]
            assert row.valid(1e-6) and row.slack == pytest.approx(-excess, abs=1e-9)
        assert writer.problem.solverModel.result.basis is not None
    return status


def test_random_problems():
    seen = Counter()
    for seed in range(COUNT):
        writer = Writer(seed)
        try:
            seen[check(writer, writer.problem.solve(DFIPM(msg=False, mip=False)))] += 1
            for _ in range(EDITS):
                writer.edit()
                seen[check(writer, writer.problem.resolve())] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    print(seen)
    assert min(seen[status] for status in ("Optimal", "Infeasible", "Unbounded")) >= COUNT / 10
