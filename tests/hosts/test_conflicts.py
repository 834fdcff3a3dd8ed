"""`find_conflict` answers with the user's own constraints and variables."""

import cvxpy as cp
import numpy as np
import public_lps
import pyomo.environ as pyo
import pytest
from host_checks import every_kind_of_row
from host_models import cvxpy_problem, pyomo_model

import dfipm_backend as dfipm
from dfipm_backend import cvxpy_iface, pyomo_iface


def test_pyomo():
    m = pyo.ConcreteModel()
    m.make = pyo.Var(["a", "b", "c"], bounds=(0, 4))
    m.stock = pyo.Var(initialize=1)
    m.stock.fix()
    m.spare = pyo.Constraint(expr=m.make["c"] <= m.make["a"])
    m.demand = pyo.Constraint(expr=(10, m.make["a"] + m.make["b"] + m.stock, 20))
    m.line = pyo.Block()
    m.line.hours = pyo.Constraint(expr=2 * m.make["b"] <= 6)
    m.make["b"].setub(None)
    found = pyomo_iface.find_conflict(m)
    assert found.irreducible
    assert dict(found.constraints) == {m.demand: "lower", m.line.hours: "upper"}
    assert len(found.variables) == 1 and found.variables[m.make["a"]] == "upper"
    assert found.message.startswith("An irreducible conflict of 2 constraints and 1 bound: ")
    assert str(found).splitlines()[1:] == [
        "  demand: make[a] + make[b] + stock >= 10  (fixed: stock = 1)",
        "  line.hours: 2*make[b] <= 6",
        "  bound: make[a] <= 4",
    ]
    assert m.make["a"].value is None


def test_cvxpy():
    X = cp.Variable((2, 3), name="X", bounds=[0, 4])
    spare, demand = X[0, 0] <= X[1, 0], cp.sum(X, axis=0) >= [1, 2, 9]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X)), [spare, demand])
    found = cvxpy_iface.find_conflict(problem)
    assert found.irreducible
    assert found.constraints == {demand: [(2,)]}
    assert found.variables[X] == {(0, 2): "upper", (1, 2): "upper"}
    assert found.lines[0].startswith("constraints[1], entry [2] (")
    assert found.lines[1:] == ["bound: X[0, 2] <= 4", "bound: X[1, 2] <= 4"]
    assert problem.status is None


def test_cvxpy_names_the_bound_behind_an_atom():
    x = cp.Variable(2, name="x", bounds=[2, 5])
    limit = cp.max(x[:1]) <= 1
    found = cvxpy_iface.find_conflict(cp.Problem(cp.Minimize(0), [cp.norm1(x) <= 20, limit]))
    assert found.irreducible and found.constraints == {limit: [()]}
    assert found.variables[x] == {(0,): "lower"}
    assert "of 1 constraint and 1 bound" in found.message


def test_cvxpy_says_when_time_ran_out_among_the_atoms(monkeypatch):
    def no_time_left(lp, time_limit):
        assert time_limit <= 60
        return dfipm.solve(lp, time_limit=0)

    monkeypatch.setattr("dfipm_backend.cvxpy_iface._conflict.solve", no_time_left)
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(0), [cp.norm1(x) <= 1, cp.sum(x) >= 2])
    found = cvxpy_iface.find_conflict(problem, time_limit=60)
    assert not found.irreducible and "stopped before" in found.message
    assert list(found.constraints) == problem.constraints


@pytest.mark.parametrize(
    ("host", "write"), [(cvxpy_iface, lambda lp: cvxpy_problem(lp)[0]), (pyomo_iface, pyomo_model)]
)
def test_no_conflict_to_report(host, write):
    model = write(every_kind_of_row()[0])
    with pytest.raises(ValueError, match="feasible"):
        host.find_conflict(model)
    with pytest.raises(TimeoutError):
        host.find_conflict(model, time_limit=0)


@pytest.mark.parametrize("seed", range(8))
def test_cvxpy_conflicts_with_atoms_are_irreducible_as_the_user_wrote_them(seed):
    rng = np.random.default_rng(seed)
    x = cp.Variable(3)
    atoms = [cp.norm1, cp.norm_inf, cp.max, cp.sum] * 2
    constraints = [atom(x - 3 * rng.normal(size=3)) <= rng.uniform(-0.5, 2) for atom in atoms]

    def status(kept):
        problem = cp.Problem(cp.Minimize(0 * x[0]), kept)
        problem.solve(solver="CLARABEL")
        return problem.status

    found = cvxpy_iface.find_conflict(cp.Problem(cp.Minimize(0), constraints))
    members = list(found.constraints)
    assert found.irreducible and status(members) == "infeasible"
    for member in members:
        assert status([other for other in members if other is not member]) == "optimal"


def test_cvxpy_with_parameters_and_constants():
    x, need = cp.Variable(), cp.Parameter(value=3)
    impossible = need <= 2
    for constraints in ([x >= 0, impossible], [impossible]):
        found = cvxpy_iface.find_conflict(cp.Problem(cp.Minimize(0), constraints))
        assert found.constraints == {impossible: [()]}


def test_cvxpy_refusals():
    with pytest.raises(ValueError, match="complex"):
        cvxpy_iface.find_conflict(cp.Problem(cp.Minimize(0), [cp.Variable(complex=True) == 1j]))
    with pytest.raises(TypeError, match="not list"):
        cvxpy_iface.find_conflict([])


def test_pyomo_crossed_bounds_and_constant_rows():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(2, 1))
    m.row = pyo.Constraint(expr=m.x == 3)
    assert pyomo_iface.find_conflict(m).lines == ["bound: 2 <= x <= 1"]
    m.x.fix(1.5)
    assert pyomo_iface.find_conflict(m).lines == ["row: x == 3  (fixed: x = 1.5)"]


def test_a_long_conflict_prints_short():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(100), bounds=(0, 1))
    m.total = pyo.Constraint(expr=sum(m.x.values()) >= 101)
    found = pyomo_iface.find_conflict(m)
    lines = str(found).splitlines()
    assert len(found) == 101 and len(lines) == 42 and "61 more" in lines[-1]
    assert max(map(len, lines[1:])) < 130 and lines[1].endswith("x[99] >= 101")


@public_lps.each("infeasible", ["galenet", "itest6", "woodinfe"])
def test_a_public_lp_through_both_hosts(case):
    lp = dfipm.read_mps(case.path)
    problem, model = cvxpy_problem(lp)[0], pyomo_model(lp)
    assert cvxpy_iface.find_conflict(problem).irreducible
    found = pyomo_iface.find_conflict(model)
    assert found.irreducible
    for row in model.row.values():
        if row not in found.constraints:
            row.deactivate()
    assert pyo.SolverFactory("highs").solve(
        model, load_solutions=False
    ).solver.termination_condition in ("infeasible", "infeasibleOrUnbounded")
