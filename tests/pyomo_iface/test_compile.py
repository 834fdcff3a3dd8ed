"""Reading a Pyomo model: what is linear, and what is refused."""

import random

import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pytest import approx

from dfipm_backend.pyomo_iface._compile import compile_model


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(1, 5))
    m.k = pyo.Var(within=pyo.Integers)
    m.k.fix(3)
    m.flag = pyo.BooleanVar()
    m.p = pyo.Param(mutable=True, initialize=0.5)
    m.cost = pyo.Objective(expr=m.x[0])
    return m


def solve(m):
    return pyo.SolverFactory("dfipm").solve(m).solver.termination_condition


def random_linear(m, rng, depth):
    if depth == 0:
        return rng.choice([*m.x.values(), m.k, m.p, 2.5])
    a, b = (random_linear(m, rng, depth - 1) for _ in range(2))
    constant = rng.choice([-3, m.p, m.k, m.k**2 + m.p, pyo.exp(m.p)])
    return rng.choice(
        [
            lambda: a + b,
            lambda: a - b,
            lambda: -a,
            lambda: m.x[0] ** (2 * m.p) + (m.k - 3) * m.x[1] * m.x[2] + a,
            lambda: constant * a + b,
            lambda: a * constant,
            lambda: a / constant,
            lambda: m.named.add(len(m.named), a + b),
            lambda: pyo.Expr_if(m.k >= 1, a, b),
        ]
    )()


@pytest.mark.parametrize("seed", range(40))
def test_a_row_has_the_value_of_its_expression(m, seed):
    rng = random.Random(seed)
    m.named = pyo.Expression(pyo.Any)
    body = random_linear(m, rng, 4) + m.x[0]
    m.row, m.cost.expr = pyo.Constraint(expr=(None, body, 0)), body
    for variable in m.x.values():
        variable.value = rng.uniform(1, 5)
    compiled = compile_model(m)
    lp, x = compiled.lp, [variable.value for variable in compiled.variables]
    assert (lp.A @ x - lp.row_upper)[0] == approx(pyo.value(body))
    assert lp.c @ x + lp.offset == approx(pyo.value(body))


def test_deep_nesting_does_not_recurse(m):
    level = m.x[1]
    for _ in range(3000):
        level = 0.9999 * level + 0
    m.cost.expr = level + m.x[0]
    assert sorted(compile_model(m).lp.c) == approx([0.9999**3000, 1])


def test_a_variable_with_a_zero_coefficient_gets_a_value(m):
    m.p = 0
    m.cost.expr = m.x[0] + m.p * m.x[1]
    m.x[2].value = 4
    assert solve(m) == "optimal"
    assert m.cost() == approx(1)
    assert m.x[2].value == 4 and m.x[2].stale  # it appears nowhere


@pytest.mark.parametrize("scale", [1, 1e12])
def test_a_constant_row_forgives_round_off_only(m, scale):
    m.x[1].fix(0.1 * scale + 1e-15 * scale)
    m.row = pyo.Constraint(expr=3 * m.x[1] - 0.3 * scale == 0)
    assert solve(m) == "optimal"
    m.x[1].fix(0.1001 * scale)
    assert solve(m) == "infeasible"


def test_a_huge_side_is_infinite_and_the_other_stays(m):
    m.row = pyo.Constraint(expr=(1e6 + 2, m.x[0] + 1e6, 1e20))
    lp = compile_model(m).lp
    assert (lp.row_lower[0], lp.row_upper[0]) == (2, float("inf"))


def test_no_objective_and_no_variables(m):
    m.cost.deactivate()
    assert solve(m) == "optimal"
    m.row = pyo.Constraint(expr=m.x[0] == 2)
    assert solve(m) == "optimal" and m.x[0].value == approx(2)


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (lambda m: pyo.Constraint(expr=m.x[0] * m.x[1] <= 9), r"'bad' has the nonlinear term x\[0"),
        (lambda m: pyo.Constraint(expr=m.x[0] + abs(m.x[1]) <= 9), "'bad' .* term abs"),
        (lambda m: pyo.Constraint(expr=1 / m.x[0] <= 9), "'bad' has the nonlinear"),
        (lambda m: pyo.Objective(expr=m.x[1]), "multiple active objectives: 'cost' and 'bad'"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "'bad' is an active SOSConstraint"),
        (lambda m: gdp.Disjunction(expr=[[m.x[0] <= 2], [m.x[0] >= 3]]), "'bad.*active Disjunct"),
        (lambda m: pyo.LogicalConstraint(expr=m.flag), "'bad' is an active LogicalConstraint"),
    ],
)
def test_what_is_not_an_lp_is_refused_until_deactivated(m, add, words):
    m.part = pyo.Block()
    m.part.bad = add(m)
    with pytest.raises(IncompatibleModelError, match=words.replace("'bad", "'part.bad")):
        solve(m)
    m.part.deactivate()
    assert solve(m) == "optimal"


def test_a_quadratic_objective_is_refused(m):
    m.cost.expr = m.x[0] + m.x[1] ** 2
    with pytest.raises(ValueError, match=r"objective 'cost' has the nonlinear term x\[1\]\*\*2"):
        solve(m)


@pytest.mark.parametrize(("domain", "kind"), [(pyo.Binary, "binary"), (pyo.Integers, "integer")])
def test_a_discrete_variable_is_refused(m, domain, kind):
    m.x[0].domain = domain
    with pytest.raises(ValueError, match=rf"variable 'x\[0\]' is {kind}"):
        solve(m)


@pytest.mark.parametrize(
    ("value", "body", "words"),
    [
        ("nan", lambda m: m.p * m.x[1], r"nan \(constraint 'row', variable 'x\[1\]'\)"),
        ("inf", lambda m: m.p * m.x[1], r"inf \(constraint 'row', variable 'x\[1\]'\)"),
        ("nan", lambda m: m.p + m.x[1], "constraint 'row' has the constant term nan"),
        ("0", lambda m: m.x[1] / m.p, "constraint 'row' cannot be evaluated"),
    ],
)
def test_a_bad_number_is_refused_by_name(m, value, body, words):
    m.row = pyo.Constraint(expr=body(m) <= 9)
    m.p = float(value)
    with pytest.raises(ValueError, match=words):
        solve(m)


@pytest.mark.parametrize("body", [lambda m: m.k + m.x[0], lambda m: m.k * m.x[0]])
def test_a_fixed_variable_needs_a_value(m, body):
    m.row = pyo.Constraint(expr=body(m) <= 9)
    m.k.value = None
    with pytest.raises(ValueError, match=r"'row'.*variable 'k' is fixed but has no value"):
        solve(m)


def test_a_differential_equation_must_be_discretised(m):
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.t)
    m.rate = dae.DerivativeVar(m.level)
    m.flow = pyo.Constraint(m.t, rule=lambda m, t: m.rate[t] == 2)
    m.level[0].fix(0)
    with pytest.raises(ValueError, match="'rate' is a DerivativeVar"):
        solve(m)
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=4)
    assert solve(m) == "optimal" and m.level[1].value == approx(2)


def test_constraints_kept_as_templates(m, monkeypatch):
    monkeypatch.setattr("pyomo.core.base.constraint.TEMPLATIZE_CONSTRAINTS", True)
    m.row = pyo.Constraint(m.x.index_set(), rule=lambda m, j: m.x[j] == j + 2)
    assert solve(m) == "optimal"
    assert [x.value for x in m.x.values()] == approx([2, 3, 4])


def test_only_an_active_concrete_model_is_taken(m):
    m.deactivate()
    with pytest.raises(ValueError, match="deactivated"):
        solve(m)
    with pytest.raises(ValueError, match="create_instance"):
        solve(pyo.AbstractModel())
    with pytest.raises(TypeError, match="not str"):
        solve("model.lp")
