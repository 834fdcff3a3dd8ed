import copy
import dataclasses
import math
import pickle
from decimal import Decimal

import numpy as np
import pulp
import pytest
from host_checks import each_sense, every_kind_of_row
from numpy.testing import assert_allclose
from pulp_models import IS_PULP_4, constraints, new_variable, problem_of, read, status_name
from pytest import approx

import dfipm_backend as dfipm
from dfipm_backend import Status
from dfipm_backend.pulp_iface import DFIPM, find_conflict

only_pulp_3 = pytest.mark.skipif(IS_PULP_4, reason="PuLP 4 does not let this happen")


def workshop():
    problem = pulp.LpProblem("workshop", pulp.LpMaximize)
    chairs, tables = new_variable(problem, "chairs", 0), new_variable(problem, "tables", 0, 25)
    problem += 30 * chairs + 40 * tables + 5
    problem += chairs + 3 * tables <= 90, "wood"
    problem += 2 * chairs + tables <= 80, "labour"
    problem += chairs >= 10
    return problem, chairs, tables


@each_sense
def test_the_whole_answer_arrives(maximize):
    lp, optimum = every_kind_of_row(maximize=maximize)
    problem, x, rows = problem_of(lp)
    assert status_name(problem.solve(pulp.getSolver("DFIPM", msg=False))) == "Optimal"
    out = read(problem, x, rows)
    for name in ("x", "y", "z", "objective"):
        assert_allclose(getattr(out, name), getattr(optimum, name), atol=1e-9, err_msg=name)
    assert dfipm.verify(*problem.solverModel) and problem.valid(1e-9)


@each_sense
def test_duals_and_reduced_costs_are_finite_differences(maximize):
    def solved(lp):
        problem, x, rows = problem_of(lp)
        problem.solve(DFIPM(msg=False))
        return read(problem, x, rows)

    lp, step = every_kind_of_row(seed=1, maximize=maximize)[0], 1e-3
    out = solved(lp)
    for kind, derivatives in (("row", out.y), ("col", out.z)):
        for k, derivative in enumerate(derivatives):
            shift, names = step * (np.arange(derivatives.size) == k), ("lower", "upper")
            sides = {f"{kind}_{name}": getattr(lp, f"{kind}_{name}") + shift for name in names}
            slope = (solved(dataclasses.replace(lp, **sides)).objective - out.objective) / step
            assert derivative == approx(slope, abs=1e-6), (kind, k)


def test_a_slack_is_the_side_less_the_activity():
    problem, chairs, _ = workshop()
    problem += chairs <= Decimal("32.5")
    problem.solve(DFIPM(msg=False))
    assert [row.slack for row in constraints(problem)] == approx([0, 0, -20, 2.5])


def test_tied_assignments_are_whole_unless_crossover_is_off():
    problem = pulp.LpProblem("assignment")
    x = np.array([[new_variable(problem, f"x{i}{j}", 0) for j in range(4)] for i in range(4)])
    problem += pulp.lpSum(x.flat)
    for line in (*x, *x.T):
        problem += pulp.lpSum(line) == 1
    problem.solve(DFIPM(msg=False))
    assert sorted(v.varValue for v in x.flat) == [0] * 12 + [1] * 4
    problem.solve(DFIPM(msg=False, crossover=False))
    assert any(0.1 < v.varValue < 0.9 for v in x.flat)


def test_integers_are_refused_by_name_unless_relaxed():
    problem, _, tables = workshop()
    shift = new_variable(problem, "night_shift", cat="Binary")
    problem += tables <= 40 * shift
    problem += shift <= 0.25
    with pytest.raises(pulp.PulpSolverError, match=r"'night_shift' is integer.*mip=False"):
        problem.solve(DFIPM(msg=False))
    problem.solve(DFIPM(msg=False, mip=False))
    assert (shift.varValue, tables.varValue) == approx((0.25, 10))
    shift.upBound = 0  # A fixed one is a constant.
    problem.solve(DFIPM(msg=False))
    assert tables.varValue == 0


def test_a_special_ordered_set_is_refused():
    problem, chairs, tables = workshop()
    if IS_PULP_4:
        problem.add_sos_group(pulp._rustcore.SosKind.Sos1, "either", {chairs: 1, tables: 2})
    else:
        problem.sos1["either"] = {chairs: 1, tables: 2}
    with pytest.raises(pulp.PulpSolverError, match="special ordered set"):
        problem.solve(DFIPM(msg=False, mip=False))


def test_a_verdict_takes_the_earlier_solution_out():
    problem, chairs, _ = workshop()
    problem.solve(DFIPM(msg=False))
    chairs.lowBound = 50
    assert status_name(problem.solve()) == "Infeasible"
    wood = constraints(problem)[0]
    numbers = chairs.varValue, chairs.dj, wood.pi, wood.slack
    assert all(left is None or math.isnan(left) for left in numbers)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"timeLimit": 0}, "TimeLimit"),
        ({"iteration_limit": 1}, "IterationLimit"),
        ({"callback": lambda _: True}, "Interrupted"),
    ],
)
def test_a_limit_is_not_optimal_and_stores_no_infeasible_point(options, name):
    problem, x, _ = problem_of(every_kind_of_row()[0])
    ended = problem.solve(DFIPM(msg=False, **options))
    assert x[0].varValue is None
    if IS_PULP_4:
        assert (ended.status.name, ended.has_solution) == (name, False)
    else:
        assert (ended, problem.sol_status) == (0, pulp.LpSolutionNoSolutionFound)


@pytest.mark.parametrize("status", sorted(set(Status) - {"optimal", "infeasible", "unbounded"}))
def test_a_feasible_point_is_stored_however_the_solve_was_cut_short(status, monkeypatch):
    def end(_restarts, lp, *_, **__):
        return dataclasses.replace(dfipm.solve(lp), status=status, bound=2000.0)

    monkeypatch.setattr("dfipm_backend._hosts.restarts.Restarts.solve", end)
    problem, chairs, _ = workshop()
    ended = problem.solve(DFIPM(msg=False))
    assert status_name(ended) != "Optimal" and chairs.varValue == approx(30)
    if IS_PULP_4:
        assert (ended.has_solution, ended.objective, ended.best_bound) == (True, approx(1705), 2000)
    else:
        assert pulp.LpSolution[problem.sol_status] == "Solution Found"


def test_only_resolve_and_warm_start_use_the_last_basis():
    problem, x, _ = problem_of(every_kind_of_row()[0])
    problem.solve(DFIPM(msg=False))
    # In PuLP 3 this name sorts first, which moves every other column.
    problem += pulp.lpSum(x) + new_variable(problem, "a", 0, 1) <= sum(map(pulp.value, x)) - 0.1
    runs = []
    for again in (problem.resolve, lambda: problem.solve(warmStart=True), problem.solve):
        assert status_name(again()) == "Optimal"
        runs.append(problem.solverModel.result)
    assert [result.iterations > 0 for result in runs] == [False, False, True]
    assert [result.objective for result in runs] == approx([runs[2].objective] * 3)


def test_ranges_follow_the_names_of_the_lp():
    problem, *_ = workshop()
    problem.solve(DFIPM(msg=False))
    lp, ranges = problem.solverModel.lp, dfipm.ranging(*problem.solverModel)
    assert_allclose(ranges.costs[lp.col_names.index("chairs")], [40 / 3, 80])
    assert_allclose(ranges.rows[lp.row_names.index("wood")], [40, 102.5])
    assert problem.solverModel.ranges is None
    problem.solve(DFIPM(msg=False, ranging=True))
    by_name = pickle.loads(pickle.dumps(problem.solverModel)).ranges
    assert by_name.costs["chairs"] == approx((40 / 3, 80))
    assert by_name.rows["wood"] == approx((40, 102.5))


def test_the_log_goes_only_where_it_is_asked_for(capfd, tmp_path):
    problem, path = workshop()[0], tmp_path / "solve.log"
    problem.solve(DFIPM(msg=False, logPath=str(path)))
    assert capfd.readouterr() == ("", "") and "optimal" in path.read_text("utf-8")
    problem.solve(DFIPM())
    assert "optimal" in capfd.readouterr().out


def test_options_are_checked_at_once_and_survive_a_copy():
    with pytest.raises(ValueError, match="Did you mean 'tolerance'"):
        DFIPM(tolerence=1e-7)
    solver = DFIPM(mip=False, msg=False, timeLimit=9, threads=1, gapRel=0.1)
    copies = (
        solver.copy(),
        pulp.getSolverFromDict(solver.toDict()),
        pickle.loads(pickle.dumps(solver)),
    )
    for twin in copies:
        assert (type(twin), vars(twin)) == (DFIPM, vars(solver))
        assert twin.optionsDict is not solver.optionsDict


def test_a_conflict_has_names():
    problem, chairs, tables = workshop()
    problem += tables >= chairs + 16, "showroom"
    conflict = find_conflict(problem)
    first = constraints(problem)[2].name or "_C1"
    assert conflict.irreducible and conflict.variables == {"tables": "upper"}
    assert conflict.constraints == {first: "lower", "showroom": "lower"}
    assert conflict.lines[0].startswith(f"{first}: chairs >= 10")
    assert conflict.lines[2] == "bound: tables <= 25"
    with pytest.raises(TypeError, match="expected a PuLP problem"):
        find_conflict(chairs)


def test_resolve_uses_the_solver_that_it_names():
    problem, chairs, _ = workshop()
    problem.solve(DFIPM(msg=False))
    chairs.upBound = 28
    assert status_name(problem.resolve(pulp.HiGHS(msg=False))) == "Optimal"
    assert status_name(problem.resolve()) == "Optimal" and chairs.varValue == approx(28)
    assert type(problem.solverModel).__name__ == "Highs"
    chairs.upBound = 27
    problem.resolve(DFIPM(msg=False))
    assert chairs.varValue == approx(27) and problem.solverModel.result.iterations == 0


@only_pulp_3
def test_a_copy_takes_constraints_in_the_originals_variables():
    problem, chairs, _ = workshop()
    problem.solve(DFIPM(msg=False))
    twin = copy.deepcopy(problem)
    twin += chairs <= 12
    twin.solve(DFIPM(msg=False))
    assert twin.objective.value() == approx(30 * 12 + 40 * 25 + 5) and chairs.varValue == approx(30)
    chairs.name = "stools"
    with pytest.raises(pulp.PulpSolverError, match="'stools' is not among"):
        twin.solve(DFIPM(msg=False))


@only_pulp_3
def test_errors_and_conflicts_tell_variables_of_one_name_apart():
    problem = pulp.LpProblem("twins")
    first, second = new_variable(problem, "x", 3), new_variable(problem, "x", None, 1)
    problem += first <= second, "order"
    assert find_conflict(problem).variables == {"x": "lower", "x (2)": "upper"}
    second.upBound = math.nan
    with pytest.raises(ValueError, match=r"upBound of variable 'x \(2\)' is NaN"):
        problem.solve(DFIPM(msg=False))
    second.upBound = 1
    getattr(row := constraints(problem)[0], "expr", row)[first] = math.inf
    with pytest.raises(ValueError, match="constraint 'order', variable 'x'"):
        problem.solve(DFIPM(msg=False))


def test_the_arguments_that_pulps_own_solvers_take():
    problem = problem_of(every_kind_of_row()[0])[0]
    solver = pulp.getSolver("DFIPM", msg=False, options=[], keepFiles=False, threads=0, path=None)
    assert status_name(problem.solve(solver)) == "Optimal"
    for entry in ("iteration_limit=1", "iteration_limit 1", ("iteration_limit", 1)):
        problem.solve(pulp.getSolverFromDict(DFIPM(msg=False, options=[entry]).toDict()))
        assert problem.solverModel.result.status is Status.ITERATION_LIMIT
    with pytest.raises(ValueError, match="'options' must be a list such as"):
        DFIPM(options=["barrier"])
