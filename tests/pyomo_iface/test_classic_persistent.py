"""`dfipm_persistent`, and Pyomo's tools that are written for such a solver."""

import pickle
from itertools import product
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.benders import benders_cuts
from pyomo.contrib.solver.common.util import NoSolutionError
from pytest import approx
from scipy.optimize import linprog

import dfipm_backend  # noqa: F401


@pytest.fixture
def m():
    """Its optimum is x = 3, y = 1, at a profit of 11."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 9))
    m.labour = pyo.Constraint(expr=m.x + m.y <= 4)
    m.orders = pyo.Constraint(expr=m.x + 3 * m.y >= 2)
    m.profit = pyo.Objective(expr=3 * m.x + 2 * m.y, sense=pyo.maximize)
    return m


def solver_of(model):
    solver = pyo.SolverFactory("dfipm_persistent")
    solver.set_instance(model)
    return solver


def optimum(solver):
    results = solver.solve()
    pyo.assert_optimal_termination(results)
    return results.result.objective


def test_the_lp_has_what_the_solver_was_told_of(m):
    solver = solver_of(m)
    m.cap = pyo.Constraint(expr=m.x <= 1)
    assert optimum(solver) == approx(11)
    solver.add_constraint(m.cap)
    assert optimum(solver) == approx(9)
    solver.remove_constraint(m.labour)
    assert optimum(solver) == approx(21)
    m.extra = pyo.Block()
    m.extra.caps = pyo.Constraint([5, 6], rule=lambda _, most: m.y <= most)
    solver.add_block(m.extra)
    assert optimum(solver) == approx(13)
    solver.remove_block(m.extra)
    m.x.fix(0.5)
    solver.update_var(m.x)
    assert optimum(solver) == approx(19.5)
    m.use = pyo.Objective(expr=m.y)
    solver.set_objective(m.use)
    assert optimum(solver) == approx(0.5)
    with pytest.raises(KeyError, match="labour"):
        solver.remove_constraint(m.labour)


def test_numbers_are_loaded_on_request(m):
    solver = solver_of(m)
    results = solver.solve(m, load_solutions=False, save_results=False)
    assert m.x.value is None and results.solution(0).status == "optimal"
    solver.load_vars([m.x])
    assert (m.x.value, m.y.value) == (approx(3), None)
    solver.load_duals()
    solver.load_rc([m.x])
    solver.load_slacks([m.orders])
    assert dict(m.dual) == approx({m.labour: 2, m.orders: 0})
    assert (list(m.rc.values()), list(m.slack.values())) == (approx([1]), approx([-4]))
    solver.remove_constraint(m.labour)
    m.solutions.load_from(solver.solve(load_solutions=False))
    solver.load_duals()
    assert m.y.value == approx(9) and m.labour not in m.dual


def test_nothing_is_loaded_from_an_earlier_solve(m):
    solver = solver_of(m)
    with pytest.raises(RuntimeError, match="before a solve"):
        solver.load_vars()
    solver.solve()
    m.y.setlb(5)
    assert solver.solve(load_solutions=False).solver.termination_condition == "infeasible"
    with pytest.raises(NoSolutionError, match="infeasible"):
        solver.load_duals()


def test_it_needs_a_model_and_keeps_to_it(m):
    solver = pyo.SolverFactory("dfipm_persistent")
    for call in (solver.solve, lambda: solver.add_constraint(m.labour)):
        with pytest.raises(RuntimeError, match="set_instance"):
            call()
    assert solver.solve(m).result.objective == approx(11) and not solver.has_instance()
    solver.set_instance(m)
    with pytest.raises(ValueError, match="not the one"):
        solver.solve(m.clone())
    solver.remove_constraint(m.labour)
    assert optimum(solver) == approx(27) == optimum(pickle.loads(pickle.dumps(solver)))


@pytest.mark.parametrize("exact", [False, True], ids=["at least", "exactly"])
def test_column_generation_reaches_the_optimum_of_all_patterns(exact):
    widths, needs, roll = np.array([3, 5, 7]), [25, 20, 15], 17
    patterns = np.array([p for p in product(range(6), repeat=3) if widths @ p <= roll])
    m = pyo.ConcreteModel()
    m.cut = pyo.VarList(bounds=(0, None))
    singles = [m.cut.add() for _ in needs]
    m.meet = pyo.Constraint(
        range(3), rule=lambda _, i: singles[i] == needs[i] if exact else singles[i] >= needs[i]
    )
    m.rolls = pyo.Objective(expr=sum(singles))
    solver, rows = solver_of(m), list(m.meet.values())
    solver.solve()
    for _ in patterns:
        solver.load_duals()
        worth = patterns @ [m.dual[row] for row in rows]
        if worth.max() < 1 + 1e-9:
            break
        solver.add_column(m, m.cut.add(), 1, rows, patterns[worth.argmax()].tolist())
        assert solver.solve().solver.iterations == 0
    assert m.rolls() == approx(linprog(np.ones(len(patterns)), A_eq=patterns.T, b_eq=needs).fun)
    assert [row.equality for row in rows] == [exact] * 3


@pytest.mark.parametrize("name", ["dfipm", "dfipm_persistent"])
def test_pyomos_benders_cut_generator(name, monkeypatch):
    def copy_over(source, target):
        target[0][:] = source[0]

    one_rank = SimpleNamespace(Get_size=lambda: 1, Get_rank=lambda: 0, Allreduce=copy_over)
    monkeypatch.setattr(benders_cuts, "mpi4py_available", True)
    monkeypatch.setattr(benders_cuts, "MPI", SimpleNamespace(COMM_WORLD=one_rank, DOUBLE=None))
    top = pyo.ConcreteModel()
    top.stock, top.later = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(0, None))
    top.cost = pyo.Objective(expr=top.stock + top.later)

    def shortage():
        m = pyo.ConcreteModel()
        m.stock, m.bought = pyo.Var(), pyo.Var(bounds=(0, None))
        m.cover = pyo.Constraint(expr=m.stock + m.bought >= 7)
        m.cost = pyo.Objective(expr=3 * m.bought)
        return m, pyo.ComponentMap([(top.stock, m.stock)])

    top.cutter = benders_cuts.BendersCutGenerator()
    top.cutter.set_input(root_vars=[top.stock], tol=1e-8)
    top.cutter.add_subproblem(shortage, {}, top.later, subproblem_solver=name)
    for _ in range(10):
        pyo.SolverFactory("dfipm").solve(top)
        if not top.cutter.generate_cut():
            break
    assert (top.stock.value, top.cost()) == approx((5, 11))


def test_a_refused_instance_leaves_no_empty_lp_behind(m):
    m.other = pyo.Objective(expr=m.x)
    solver = pyo.SolverFactory("dfipm_persistent")
    with pytest.raises(ValueError, match="multiple active objectives"):
        solver.set_instance(m)
    m.other.deactivate()
    assert solver.solve(m).result.objective == approx(11)


def test_an_indexed_component_stands_for_its_members(m):
    m.spare = pyo.Var([1, 2], initialize=0)
    m.caps = pyo.Constraint([1, 2], rule=lambda _, k: m.spare[k] <= k)
    m.profit.expr += m.spare[1] + m.spare[2]
    solver = solver_of(m)
    solver.solve(load_solutions=False)
    solver.load_vars([m.spare])
    solver.load_duals([m.caps])
    assert (m.spare[2].value, m.dual[m.caps[2]], m.x.value) == (approx(2), approx(1), None)
    m.aims = pyo.Objective([1, 2], rule=lambda _, k: m.spare[k])
    with pytest.raises(TypeError, match="one member of 'aims'"):
        solver.set_objective(m.aims)


def test_a_column_that_is_refused_leaves_the_model_as_it_was(m):
    m.z, m.caps = pyo.Var(), pyo.Constraint([5, 6], rule=lambda _, most: m.y <= most)
    before = str(m.profit.expr), str(m.labour.expr)
    with pytest.raises(TypeError, match="one member of 'caps'"):
        solver_of(m).add_column(m, m.z, 5, [m.labour, m.caps], [1, 1])
    assert (str(m.profit.expr), str(m.labour.expr)) == before


def test_a_removed_variable_must_be_out_of_use(m):
    solver = solver_of(m)
    solver.remove_var(m.y)
    with pytest.raises(ValueError, match="'y' was removed"):
        solver.solve()
    m.y.fix(0)
    assert optimum(solver) == approx(9)
