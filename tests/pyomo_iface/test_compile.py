"""Reading a Pyomo model: what is linear, and what is refused."""

import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pytest import approx

from dfipm_backend.pyomo_iface import find_conflict
from dfipm_backend.pyomo_iface.compile import _linear
from dfipm_backend.pyomo_iface.compile._compile import compile_model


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


TURN = np.array([[0.8, 0.6], [-0.6, 0.8]])


def states(m, inputs, named=True):
    """A state that turns and takes an input in each period. As a tree it doubles each time."""
    m.state = pyo.Expression(pyo.Any)
    state = m.p, 0
    for u in inputs:
        state = 0.8 * state[0] + 0.6 * state[1] + u, -0.6 * state[0] + 0.8 * state[1]
        if named:
            state = [m.state.add(len(m.state), entry) for entry in state]
        yield state


@pytest.mark.parametrize("named", [True, False])
def test_shared_subexpressions_are_read_once(m, named):
    periods = 1500
    m.u = pyo.Var(range(periods))
    *_, last = states(m, m.u.values(), named)
    m.cost.expr = last[0]
    compiled = compile_model(m)
    powers = [np.linalg.matrix_power(TURN, periods - 1 - u.index()) for u in compiled.variables]
    assert compiled.lp.c == approx([power[0, 0] for power in powers], abs=1e-9)
    assert compiled.lp.offset == approx(0.5 * np.linalg.matrix_power(TURN, periods)[0, 0])


def test_a_shared_constant_is_evaluated_once(m):
    *_, last = states(m, [0] * 1500)
    m.cost.expr = last[0] * m.x[0] + m.x[1] / (2 + last[1])
    first, second = np.linalg.matrix_power(TURN, 1500) @ [0.5, 0]
    assert sorted(compile_model(m).lp.c) == approx(sorted([first, 1 / (2 + second)]))


@pytest.mark.parametrize("many", ["rows", "variables"])
def test_the_work_on_a_chain_grows_with_its_length(m, many, monkeypatch):
    periods, added, add = 1000, [], _linear.Form._add
    monkeypatch.setattr(
        _linear.Form, "_add", lambda *given: (added.append(1 + len(given[1].slots)), add(*given))
    )
    m.u, m.rows = pyo.Var(range(periods)), pyo.ConstraintList()
    chain = list(states(m, [m.x[0]] * periods if many == "rows" else m.u.values()))
    for state in chain if many == "rows" else chain[-1:]:
        m.rows.add(state[0] <= 9)
    lp = compile_model(m).lp
    assert sum(added) < 40 * periods
    total = sum(np.linalg.matrix_power(TURN, t)[0, 0] for t in range(periods))
    assert lp.A.toarray()[-1].sum() == approx(total)


def test_a_tangled_expression_is_not_printed(m):
    *_, last = states(m, [m.x[0]] * 100)
    m.row = pyo.Constraint(expr=last[0] >= 1e6)
    assert find_conflict(m).lines[0] == "row: ... >= 1000000"
    m.cost.expr = last[0] ** 3
    with pytest.raises(ValueError, match=r"nonlinear term pow\(\.\.\.\)"):
        solve(m)


def test_a_chain_does_not_widen_what_a_constant_row_forgives(m):
    m.level, m.rows = pyo.Expression(range(80)), pyo.ConstraintList()
    m.level[0], m.level[1] = 0, m.k
    for t in range(2, 80):
        m.level[t] = 2 * m.level[t - 1] - m.level[t - 2]
        m.rows.add(m.level[t] == 3 * t + 0.01 * (t == 79))
    assert solve(m) == "infeasible"


@pytest.mark.parametrize("use", [lambda m: m.loop + m.x[0], lambda m: m.loop * m.x[0]])
def test_an_expression_that_contains_itself_is_refused(m, use):
    m.loop = pyo.Expression(expr=1)
    m.loop.expr = m.loop + 1
    m.cost.expr = use(m)
    with pytest.raises(ValueError, match=r"objective 'cost'.*contains itself"):
        solve(m)


def test_a_nonlinear_expression_counts_only_with_a_weight(m):
    m.cube = pyo.Expression(expr=m.x[1] ** 3)
    m.cost.expr = m.x[0] + m.p * m.cube
    with pytest.raises(ValueError, match=r"nonlinear term x\[1\]\*\*3"):
        solve(m)
    m.p = 0
    assert solve(m) == "optimal" and m.cost() == approx(1)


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


def test_a_cubic_objective_is_refused(m):
    m.cost.expr = m.x[0] ** 2 + m.x[1] ** 3
    with pytest.raises(ValueError, match=r"objective 'cost' has the nonlinear term x\[1\]\*\*3"):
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


def test_an_infinite_constant_may_only_free_its_row(m):
    m.row = pyo.Constraint(expr=m.x[0] + m.p >= m.x[1] + 2)
    for value, least in [(0, 3), (np.inf, 1), (1, 2)]:
        m.p = value
        assert solve(m) == "optimal" and m.x[0].value == approx(least)
    m.p = -np.inf
    with pytest.raises(ValueError, match="'row' has the constant term"):
        solve(m)


def test_habits_from_highs(m):
    m.row = pyo.Constraint(expr=m.x[0] >= m.k)
    loader = SolverFactory("dfipm").solve(m).solution_loader
    assert loader.get_vars([m.x[0], m.k])[m.k] == 3
    classic = pyo.SolverFactory("dfipm")
    classic.config.time_limit = 0
    assert classic.solve(m).solver.termination_condition == "maxTimeLimit"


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
