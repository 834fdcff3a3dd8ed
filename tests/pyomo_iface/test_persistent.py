"""A solver object that is used again: it reads little, and never answers for an earlier model."""

import copy
import gc
import pickle
import weakref

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pytest import approx
from random_pyomo import RandomModel

from dfipm_backend.pyomo_iface.compile._compile import Compiler, active_parts, compile_model


@pytest.fixture
def m():
    """Each x sits on its need, so the optimum is 1 + 2 + ... + 10."""
    m = pyo.ConcreteModel()
    m.periods = pyo.RangeSet(10)
    m.x = pyo.Var(m.periods, bounds=(0, 100))
    m.need = pyo.Param(m.periods, mutable=True, initialize={t: t for t in m.periods})
    m.rate = pyo.Param(mutable=True, initialize=1)
    m.first = pyo.Expression(expr=m.rate * m.x[1])
    m.meet = pyo.Constraint(m.periods)
    for t in m.periods:
        m.meet[t] = (m.first if t == 1 else m.x[t]) >= m.need[t]
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    return m


def optimum(solver, m):
    return solver.solve(m).incumbent_objective


@pytest.mark.parametrize(
    ("change", "rows"),
    [
        (lambda m: None, 0),
        (lambda m: m.need[4].set_value(4), 0),
        (lambda m: m.x[2].setub(50), 0),
        (lambda m: m.meet[2].deactivate(), 0),
        (lambda m: m.need[4].set_value(7), 1),
        (lambda m: m.rate.set_value(2), 1),
        (lambda m: m.first.set_value(m.x[2]), 1),
        (lambda m: m.meet[3].set_value(m.x[3] >= 9), 1),
        (lambda m: m.x[1].fix(5), 2),
    ],
)
def test_only_the_rows_that_a_change_touches_are_read(m, change, rows):
    compiler = Compiler(m)
    compiler.compile(*active_parts(m))
    assert compiler.rows_read == 11
    change(m)
    compiler.compile(*active_parts(m))
    assert compiler.rows_read == rows


def by_name(compiled):
    lp, order = compiled.lp, np.argsort([x.name for x in compiled.variables])
    columns = np.vstack([lp.A.toarray(), lp.c, lp.col_lower, lp.col_upper])[:, order]
    return columns, lp.row_lower, lp.row_upper, lp.offset, lp.maximize


@pytest.mark.parametrize("seed", range(12))
def test_after_any_changes_the_lp_is_that_of_a_first_reading(seed):
    source = RandomModel(seed)
    compiler = Compiler(source.model)
    for step in range(50):
        kept, fresh = compiler.compile(*active_parts(source.model)), compile_model(source.model)
        assert_array_equal(*([id(c) for c in one.constraints] for one in (kept, fresh)))
        for ours, expected in zip(by_name(kept), by_name(fresh), strict=True):
            assert_allclose(ours, expected, atol=1e-9)
        for _ in range(1 + step % 3):
            source.change()


def test_what_is_kept_for_lost_rows_is_bounded(m):
    compiler = Compiler(m)
    for _ in range(60):
        m.del_component("y")
        m.y = pyo.Var(range(100))
        m.cost.expr = sum(m.y.values())
        assert compiler.compile(*active_parts(m)).lp.c.size == 110
    assert len(compiler) < 3000


def test_a_refusal_leaves_nothing_half_read(m):
    solver = NewFactory("dfipm")
    m.z = pyo.Var(initialize=1)
    m.z.fix()
    m.first.expr = m.z * m.x[1]
    assert optimum(solver, m) == approx(55)
    m.z.unfix()
    m.need[10] = 20
    for _ in range(2):
        with pytest.raises(ValueError, match=r"'meet\[1\]' has the nonlinear term"):
            solver.solve(m)
    m.z.fix(0.5)
    assert optimum(solver, m) == approx(66)
    m.x[3].domain = pyo.Integers
    with pytest.raises(ValueError, match="is integer"):
        solver.solve(m)


def test_what_cannot_be_watched_is_read_at_each_solve(m):
    outside = [1.0]
    m.scaled = pyo.ExternalFunction(lambda need: outside[0] * need)
    m.meet[10] = m.x[10] >= m.scaled(m.need[10])
    solver = NewFactory("dfipm")
    for outside[0] in (1, 2):
        assert optimum(solver, m) == approx(45 + 10 * outside[0])


def test_a_kernel_model_is_followed():
    m = pmo.block()
    m.x, m.price = pmo.variable(), pmo.parameter(1)
    m.floor = pmo.linear_constraint([m.x], [1], lb=2)
    m.cost = pmo.objective(m.price * m.x)
    solver = NewFactory("dfipm")
    assert optimum(solver, m) == approx(2)
    m.floor.lb, m.price.value = 3, 5
    assert optimum(solver, m) == approx(15)
    m.floor.terms = [(m.x, 3)]
    assert optimum(solver, m) == approx(5)


@pytest.fixture
def unwatching(m):
    solver = NewFactory("dfipm")
    for check in solver.config.auto_updates:
        solver.config.auto_updates[check] = False
    solver.set_instance(m)
    return solver


def test_changes_are_found_although_the_checks_are_off(m, unwatching):
    assert unwatching.is_persistent() and optimum(unwatching, m) == approx(55)
    m.need[1] = 2
    m.meet[10].deactivate()
    m.x[2].setlb(5)
    assert optimum(unwatching, m) == approx(49)


def test_what_the_solver_is_told_holds_while_the_checks_are_off(m, unwatching):
    solver = unwatching
    solver.remove_constraints([m.meet[9], m.meet[10]])
    assert optimum(solver, m) == approx(36)
    solver.add_constraints([m.meet[9]])
    assert optimum(solver, m) == approx(45)
    m.meet[9].deactivate()
    assert optimum(solver, m) == approx(36)
    m.more = pyo.Block()
    m.more.floor = pyo.Constraint(expr=m.x[1] >= 11)
    solver.add_block(m.more)
    assert optimum(solver, m) == approx(46)
    solver.remove_block(m.more)
    m.other = pyo.Objective(expr=m.x[1] + m.x[10])
    m.other.deactivate()
    solver.set_objective(m.other)
    assert optimum(solver, m) == approx(1)
    solver.config.auto_updates.check_for_new_or_removed_constraints = True
    assert optimum(solver, m) == approx(21)
    solver.config.auto_updates.check_for_new_objective = True
    assert optimum(solver, m) == approx(56)


def test_telling_needs_a_model(m):
    with pytest.raises(RuntimeError, match="set_instance"):
        NewFactory("dfipm").add_constraints([m.meet[1]])


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory])
def test_a_solver_holds_only_its_last_model_and_its_copies_none(factory, m):
    solver, other = factory("dfipm"), m.clone()
    solver.solve(other)
    assert b"meet" not in pickle.dumps(solver)
    held, twin = weakref.ref(other), copy.deepcopy(solver)
    m.need[1] = 2
    solver.solve(m)
    del other
    gc.collect()
    assert held() is None and m.cost() == approx(56)
    twin.solve(m)


def test_an_indexed_component_stands_for_its_members(m):
    solver = NewFactory("dfipm")
    solver.config.auto_updates.check_for_new_or_removed_constraints = False
    solver.solve(m, load_solutions=False).solution_loader.load_vars([m.x])
    assert m.x[10].value == approx(10)
    solver.remove_constraints([m.meet])
    assert optimum(solver, m) == approx(0)
