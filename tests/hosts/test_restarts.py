"""A problem or solver that is used again starts from its last solve. Bases and ranges."""

import dataclasses
import pickle
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from host_checks import each_sense, every_kind_of_row
from host_models import pyomo_model
from numpy.testing import assert_allclose, assert_array_equal
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pytest import approx

import dfipm_backend as dfipm
from dfipm_backend import LinearProgram
from dfipm_backend._hosts import restarts, solved

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
inf = np.inf


def packing(rows=20, columns=30):
    rng = np.random.default_rng(0)
    return LinearProgram(
        rng.uniform(1, 2, columns), rng.random((rows, columns)), -inf, 5, maximize=True
    )


def in_cvxpy(lp):
    """A function that solves with a given first side, and returns the solver's own result."""
    x, side = cp.Variable(lp.c.size, nonneg=True), cp.Parameter(lp.row_upper.size)
    problem = cp.Problem(cp.Maximize(lp.c @ x), [lp.A @ x <= side])

    def solve(first, warm=True, **options):
        side.value = np.r_[first, lp.row_upper[1:]]
        problem.solve(solver="DFIPM", warm_start=warm, **options)
        return problem.solver_stats.extra_stats["result"]

    return solve


def in_pyomo(lp, classic=False):
    model, solver = pyomo_model(lp), (pyo.SolverFactory if classic else NewFactory)("dfipm")
    model.first = pyo.Param(mutable=True, initialize=5)
    model.row[0] = model.row[0].body <= model.first

    def solve(first, warm=classic or None, **options):
        model.first = first
        keywords = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
        keywords |= {} if warm is None else {"warmstart": warm}
        results = solver.solve(model, solver_options=options, **keywords)
        return results.result if classic else results.extra_info.result

    return solve


def in_classic_pyomo(lp):
    return in_pyomo(lp, classic=True)


@pytest.mark.parametrize("host", [in_cvxpy, in_pyomo, in_classic_pyomo])
def test_a_re_solve_needs_no_interior_iteration(host):
    lp = packing()
    solve = host(lp)
    first = solve(5)
    assert first.iterations > 0 and (first.basis is None) == (host is in_cvxpy)
    for side in (4.5, 4, -1, 4.2):
        warm = solve(side)
        cold = dfipm.solve(dataclasses.replace(lp, row_upper=np.r_[side, lp.row_upper[1:]]))
        assert warm.status is cold.status and warm.iterations == 0
        assert side < 0 or warm.objective == approx(cold.objective)
    assert solve(4, warm=False).iterations > 0


@pytest.mark.parametrize("host", [in_cvxpy, in_pyomo])
@pytest.mark.parametrize(
    "options",
    [{"algorithm": "predictor-corrector"}, {"callback": lambda _: None}, {"crossover": False}],
    ids=lambda options: next(iter(options)),
)
def test_by_default_an_option_of_the_interior_method_keeps_its_meaning(host, options):
    solve = host(packing())
    solve(5)
    again = solve(4.5, **options)
    assert again.iterations > 0
    assert (again.basis is None) == (host is in_cvxpy or "crossover" in options)
    assert solve(4.4, **options | {"crossover": True}).iterations == 0


def test_the_classic_interface_starts_cold_unless_asked():
    model, solver = pyomo_model(packing()), pyo.SolverFactory("dfipm")
    first, second = solver.solve(model), solver.solve(model)
    assert second.solver.iterations > 0
    assert_array_equal(first.result.x, second.result.x)
    assert solver.warm_start_capable()
    assert solver.solve(model, warmstart=True).solver.iterations == 0


@pytest.mark.parametrize("crossover", [None, True], ids=["point", "basis"])
def test_a_start_follows_the_components_when_rows_and_columns_go(crossover):
    model, solver = pyomo_model(packing()), NewFactory("dfipm")
    model.spare = pyo.Var(bounds=(0, 1))
    model.row[0] = model.spare + model.x[7] <= 99
    before = solver.solve(model, solver_options={"crossover": crossover})
    model.row[0].deactivate()
    after = solver.solve(model)
    assert after.incumbent_objective == approx(before.incumbent_objective)
    assert (after.extra_info.result.iterations, after.extra_info.result.pivots) == (0, 0)


def test_another_model_gets_a_start_only_if_asked():
    solver = NewFactory("dfipm")
    solver.solve(pyomo_model(packing()))
    assert solver.solve(pyomo_model(packing())).extra_info.iteration_count > 0
    assert solver.solve(pyomo_model(packing()), warmstart=True).extra_info.iteration_count == 0
    lp, optimum = every_kind_of_row()
    assert solver.solve(pyomo_model(lp), warmstart=True).incumbent_objective == approx(
        optimum.objective
    )


def test_new_data_is_solved_cold_and_changed_data_warm():
    lp, kept, rng = packing(20, 300), restarts.Restarts(), np.random.default_rng(1)
    kept.solve(lp, dfipm.options.Options(), None)
    for spread, warm in [(0.01, True), (0.9, False)]:
        changed = dataclasses.replace(lp, c=lp.c * (1 + spread * rng.uniform(-1, 1, 300)))
        result = kept.solve(changed, dfipm.options.Options(), None)
        assert (result.basis is not None, "simplex" in result.timings) == (warm, warm)


@pytest.mark.parametrize("first", [5, 4.5], ids=["cold", "warm"])
def test_an_unchanged_cvxpy_problem_gives_the_same_answer(first):
    solve = in_cvxpy(dataclasses.replace(packing(), c=np.zeros(30), col_upper=1))
    solve(first)
    once, twice = solve(5), solve(5)
    assert_array_equal(once.x, twice.x)
    assert_array_equal(once.y, twice.y)


# Chairs earn 30 and tables 45. Wood and labour bind, at 30 chairs and 20 tables. By hand:
COSTS, WOOD, LABOUR = [(15, 90), (15, 90)], (40, 240), (30, 180)


@each_sense
def test_cvxpys_basis_and_ranges(maximize):
    x, waste = cp.Variable(2, nonneg=True), cp.Variable((2, 2), bounds=[1, 2])
    stock = cp.Parameter(value=90)
    wood, labour = x[0] + 3 * x[1] + 7 <= stock + 7, -2 * x[0] - x[1] >= -80
    spare, mix = x >= [5, 6], x[1] <= x[0]
    profit = np.array([30, 45]) @ x - cp.sum(waste)
    goal = cp.Maximize(profit) if maximize else cp.Minimize(-profit)
    problem = cp.Problem(goal, [wood, labour, wood])
    problem.solve(solver="DFIPM")
    assert [problem.solver_stats.extra_stats[key] for key in ("basis", "ranges")] == [None, None]
    problem.solve(solver="DFIPM", ranging=True)
    stats = problem.solver_stats.extra_stats
    basis, ranges = stats["basis"], stats["ranges"]
    assert [basis[own].tolist() for own in (x, waste, wood)] == [[1, 1], [[0, 0], [0, 0]], 2]
    assert_allclose(ranges.costs[x], COSTS if maximize else -np.fliplr(COSTS))
    assert_allclose(ranges.rows[wood], np.add(WOOD, 7))
    assert_allclose(ranges.rows[labour], -np.flip(LABOUR))
    assert_allclose(ranges.bounds[x], [(-inf, 30), (-inf, 20)])
    assert ranges.bounds[waste].shape == (2, 2, 2)

    problem = cp.Problem(goal, [wood, labour, spare, mix, cone := cp.NonNeg(x[0] - 4)])
    problem.solve(solver="DFIPM", ranging=True)
    rows = problem.solver_stats.extra_stats["ranges"].rows
    assert_allclose(rows[spare], [(-inf, 30), (-inf, 20)])
    assert_allclose(rows[mix], (-10, inf))
    assert_allclose(rows[cone], (-inf, 26))


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory], ids=["classic", "new"])
def test_pyomos_basis_and_ranges(factory):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), within=pyo.NonNegativeReals)
    m.wood = pyo.Constraint(expr=m.x[0] + 3 * m.x[1] + 7 <= 97)
    m.labour = pyo.Constraint(expr=-2 * m.x[0] - m.x[1] >= -80)
    m.profit = pyo.Objective(expr=30 * m.x[0] + 45 * m.x[1] - m.x[2], sense=pyo.maximize)
    results = factory("dfipm").solve(m, solver_options={"ranging": True})
    extras = results.extra_info if factory is NewFactory else results
    codes = {"x[0]": 1, "x[1]": 1, "x[2]": 0, "wood": 2, "labour": 0}
    assert {own.name: code for own, code in extras.basis.items()} == codes
    assert pickle.loads(pickle.dumps(extras.basis)) == codes
    ranges = extras.ranges
    assert_allclose([ranges.costs[x] for x in m.x.values()], [*COSTS, (-inf, 0)])
    assert_allclose(ranges.rows[m.wood], np.add(WOOD, 7))
    assert_allclose(ranges.rows[m.labour], -np.flip(LABOUR))
    assert pickle.loads(pickle.dumps(ranges)).bounds["x[0]"] == approx((-inf, 30))


def test_ranging_has_the_time_that_the_solve_left(monkeypatch, caplog):
    x = cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Maximize([30, 45] @ x), [x[0] + 3 * x[1] <= 90, [2, 1] @ x <= 80])
    for seconds in (1, 100):
        clock = SimpleNamespace(monotonic=iter([0, seconds]).__next__)
        monkeypatch.setattr(solved, "time", clock)
        assert problem.solve(solver="DFIPM", ranging=True, time_limit=60) == approx(1800)
        assert (problem.solver_stats.extra_stats["ranges"] is None) == (seconds > 60)
        assert ("There are no ranges" in caplog.text) == (seconds > 60)


def test_ranging_is_refused_where_it_has_no_meaning():
    x, z = cp.Variable(pos=True), cp.Variable(complex=True)
    for problem, options, words in [
        (cp.Problem(cp.Minimize(x), [x >= 2]), {"crossover": False}, "needs a vertex"),
        (cp.Problem(cp.Minimize(x), [x >= 2]), {"gp": True}, "geometric"),
        (cp.Problem(cp.Minimize(0), [z == 1j]), {}, "complex"),
    ]:
        with pytest.raises(ValueError, match=words):
            problem.solve(solver="DFIPM", ranging=True, **options)
