"""Quadratic objectives: how they are read, changed and refused."""

import numpy as np
import pyomo.environ as pyo
import pytest
from host_checks import random_seeds
from host_qps import by_clarabel
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pytest import approx
from random_pyomo import RandomModel

from dfipm_backend import QuadraticProgram
from dfipm_backend.pyomo_iface import find_conflict
from dfipm_backend.pyomo_iface._workspace import Workspace
from dfipm_backend.pyomo_iface.compile._compile import Compiler, active_parts


class RandomQuadratic(RandomModel):
    """Its objective is kept convex, whatever else changes."""

    def __init__(self, seed):
        super().__init__(seed)
        m = self.model
        m.sign, m.rho = (pyo.Param(mutable=True, initialize=1) for _ in range(2))
        m.curve = pyo.Expression(expr=sum(self.square() for _ in range(self.rng.randint(1, 4))))
        self.bend()

    def square(self):
        m, a, b = self.model, self.body(), self.body()
        return self.rng.choice(
            [
                lambda: m.rho / 2 * (a - self.constant()) ** 2,
                lambda: a * a,
                lambda: a * m.rho * (a + 1),
                lambda: (a**2 - a * b + b * b) / m.scale,
                lambda: a ** (m.k / m.k + 1) * abs(self.constant()),
                lambda: pyo.Expr_if(m.k >= 2, a**2, b),
            ]
        )()

    def bend(self):
        m = self.model
        m.sign = int(m.goal.sense)
        if m.goal.expr is not getattr(self, "bent", None):
            m.goal.expr = self.bent = m.goal.expr + m.sign * m.curve

    def change(self):
        if self.rng.random() < 0.3:
            self.model.rho = self.rng.choice([0, 0.5, 3])
        else:
            super().change()
        self.bend()


def parts_of(lp):
    P = lp.P.toarray() if isinstance(lp, QuadraticProgram) else np.zeros((lp.c.size,) * 2)
    return P, lp.c, lp.A, lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper, lp.offset


def assert_same_objective(compiled, rng):
    """At a random point, by Pyomo's own evaluation."""
    (P, c, *_, offset), x = parts_of(compiled.lp), rng.normal(size=compiled.lp.c.size)
    for variable, value in zip(compiled.variables, x, strict=True):
        variable.set_value(value, skip_validation=True)
    assert x @ P @ x / 2 + c @ x + offset == approx(compiled.objective(), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("seed", random_seeds(15))
def test_a_random_model(seed):
    source, workspace, rng = RandomQuadratic(seed), Workspace(), np.random.default_rng(seed)
    for _ in range(6):
        answer = workspace.solve(source.model, {}, [], [None, True, False][seed % 3])
        assert_same_objective(answer.compiled, rng)
        expected = by_clarabel(*parts_of(answer.compiled.lp), answer.compiled.lp.maximize)
        assert answer.result.status == expected.status
        if expected.status == "optimal":
            assert answer.result.objective == approx(expected.objective, rel=1e-6, abs=1e-6)
        source.change()


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.p = pyo.Param(mutable=True, initialize=0)
    m.enough = pyo.Constraint(expr=m.x + m.y >= 2)
    m.cost = pyo.Objective(expr=m.x**2 + m.y**2)
    return m


def test_terms_that_are_quadratic_only_by_chance(m):
    m.z = pyo.Var()
    m.z.fix(3)
    for expression in (
        m.p * m.x * m.y * m.x + m.y**2,
        m.x * m.z * m.x + m.p * pyo.exp(m.y),
        (m.p * m.x * m.y + m.x) ** 2,
        m.x * m.y - m.y * m.x,
        m.x**2 / (m.p * m.y + 2),
    ):
        m.cost.expr = expression
        assert_same_objective(Compiler(m).compile(*active_parts(m)), np.random.default_rng(0))


def test_a_shared_chain_of_squares_is_read_once(m):
    m.level = pyo.Expression(range(100))
    m.level[0], m.level[1] = m.x**2, m.y**2
    for k in range(2, 100):
        m.level[k] = (m.level[k - 1] + m.level[k - 2]) / 2
    m.cost.expr = m.level[99]
    assert Compiler(m).compile(*active_parts(m)).lp.P.diagonal() == approx([2 / 3, 4 / 3])


def test_only_the_objective_is_read_again_when_its_parameter_moves(m):
    m.cost.expr = m.p * (m.x - 1) ** 2 + m.y
    m.other = pyo.Objective(expr=m.y**2)
    compiler = Compiler(m)
    for p, objective, read, diagonal in [
        *((1, m.cost, 2, [2, 0]), (1, m.cost, 0, [2, 0]), (3, m.cost, 1, [6, 0])),
        *((3, m.other, 1, [0, 2]), (3, m.cost, 0, [6, 0]), (0, m.cost, 1, [0, 0])),
    ]:
        m.p = p
        lp = compiler.compile([m.enough], objective).lp
        assert list(parts_of(lp)[0].diagonal()) == diagonal and compiler.rows_read == read
        assert isinstance(lp, QuadraticProgram) == bool(p)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.enough.set_value(m.x**2 <= 1), r"constraint 'enough'.*nonlinear term x\*\*2"),
        (lambda m: m.cost.set_value(m.x**2 * m.y), r"objective 'cost'.*nonlinear term x\*\*2\*y"),
        (lambda m: m.cost.set_value(m.x * pyo.sin(m.y)), r"objective 'cost'.*nonlinear term"),
        (lambda m: m.cost.set_value(m.x * m.y), "not convex.*variable '[xy]'"),
        (lambda m: setattr(m.y, "domain", pyo.Integers), "variable 'y' is integer"),
    ],
)
def test_refusals(m, change, words):
    change(m)
    with pytest.raises(IncompatibleModelError, match=words):
        pyo.SolverFactory("dfipm").solve(m)


def test_a_conflict_ignores_the_objective(m):
    m.enough.set_value(m.x + m.y >= 20)
    assert pyo.SolverFactory("dfipm").solve(m).solver.termination_condition == "infeasible"
    m.cost.expr = m.x * m.y
    assert len(find_conflict(m)) == 3


@pytest.mark.parametrize("name", ["dfipm", "dfipm_persistent", "new"])
def test_progressive_hedging(name):
    """As mpi-sppy does it: the first round is an LP, since a parameter turns the penalty off."""

    def newsvendor(demand):
        m = pyo.ConcreteModel()
        m.order, m.sold = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, demand))
        m.w, m.mean, m.on = (pyo.Param(mutable=True, initialize=0) for _ in range(3))
        m.stock = pyo.Constraint(expr=m.sold <= m.order)
        penalty = m.w * m.order + (m.order**2 - 2 * m.mean * m.order + m.mean**2) / 2
        m.cost = pyo.Objective(expr=2 * m.order - 5 * m.sold + m.on * penalty)
        return m, NewFactory("dfipm") if name == "new" else pyo.SolverFactory(name)

    cases = [newsvendor(demand) for demand in (4, 7, 13)]
    for _ in range(30):
        for m, solver in cases:
            solver.solve(m, warmstart=True)
        mean = np.mean([m.order.value for m, _ in cases])
        for m, _ in cases:
            m.w, m.mean, m.on = m.w.value + m.order.value - mean, mean, 1
    assert [m.order.value for m, _ in cases] == approx([7] * 3, abs=0.01)
