import dataclasses
import pickle
from types import SimpleNamespace

import highspy
import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from host_checks import assert_feasible, each_sense, every_kind_of_row
from numpy.testing import assert_allclose
from pytest import approx

import dfipm_backend as dfipm
from dfipm_backend import Status
from dfipm_backend.linopy_iface import DFIPM, find_conflict

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")  # of linopy's next arithmetic
with_scaling = pytest.mark.skipif(
    not hasattr(linopy.Objective, "scaling"), reason="linopy has scaling from 0.10"
)
HOURS = pd.date_range("2030-01-01", periods=3, freq="h", name="hour")
PLANTS = pd.Index(["coal", "gas"], name="plant")


def model_of(lp, **objective):
    """The LP without its constant. A row has a side in "equal", or in "above" and "below"."""
    m = linopy.Model()
    rows, columns = (pd.RangeIndex(n, name=name) for n, name in zip(lp.A.shape, "ij", strict=True))
    x = m.add_variables(
        pd.Series(lp.col_lower, columns), pd.Series(lp.col_upper, columns), name="x"
    )
    body = (xr.DataArray(lp.A.toarray(), [rows, columns]) * x).sum("j")
    equal = lp.row_lower == lp.row_upper
    for name, sign, side, mask in (
        ("equal", "=", lp.row_lower, equal),
        ("above", ">=", lp.row_lower, ~equal),
        ("below", "<=", lp.row_upper, ~equal),
    ):
        m.add_constraints(body, sign, pd.Series(side, rows), name, mask=pd.Series(mask, rows))
    sense = "max" if lp.maximize else "min"
    m.add_objective((pd.Series(lp.c, columns) * x).sum(), sense=sense, **objective)
    return m


def answer(m):
    y = np.nansum([constraint.dual.values for _, constraint in m.constraints.items()], axis=0)
    return SimpleNamespace(x=m.variables["x"].solution.values, y=y, objective=m.objective.value)


def dispatch(demand=(5, 8, 11), **power):
    m = linopy.Model()
    p = m.add_variables(0, pd.Series([6, 7], PLANTS), [HOURS, PLANTS], name="power", **power)
    m.add_constraints(p.sum("plant") == pd.Series(demand, HOURS), name="balance")
    m.add_objective((pd.Series([20, 50], PLANTS) * p).sum())
    return m


@each_sense
def test_the_whole_answer_arrives(maximize):
    lp, optimum = every_kind_of_row(maximize=maximize)
    m = model_of(lp)
    assert m.solve("dfipm") == ("ok", "optimal") and m.solver_name == "dfipm"
    out = answer(m)
    assert_allclose(np.r_[out.x, out.y], np.r_[optimum.x, optimum.y], atol=1e-6)
    assert out.objective == approx(optimum.objective - lp.offset)
    assert_allclose(m.solver_model.result.z, optimum.z, atol=1e-6)
    assert m.solver.report.dual_bound == approx(out.objective) and dfipm.verify(*m.solver_model)


@each_sense
def test_duals_are_finite_differences(maximize):
    m, step = model_of(every_kind_of_row(seed=1, maximize=maximize)[0]), 1e-3
    m.solve("dfipm")
    out, sides = answer(m), {name: row.rhs.copy() for name, row in m.constraints.items()}
    for i, dual in enumerate(out.y):
        for name, side in sides.items():
            m.constraints[name].update(rhs=side + step * (side.i == i))
        m.solve("dfipm")
        assert dual == approx((m.objective.value - out.objective) / step, abs=2e-3), i
    assert np.count_nonzero(abs(out.y) > 0.1) == 5


@with_scaling
@each_sense
def test_the_objectives_scaling_is_nowhere_to_be_seen(maximize):
    lp, optimum = every_kind_of_row(maximize=maximize)
    m, best = model_of(lp, scaling=1e-7), optimum.objective - lp.offset
    better = 1 if maximize else -1
    assert m.solve("dfipm", cutoff=best - better) == ("ok", "optimal")
    assert m.objective.value == approx(best)
    assert_allclose(answer(m).y, optimum.y, atol=1e-6)
    assert m.solve("dfipm", cutoff=best + better) == ("warning", "other")
    assert -1e-6 <= better * (m.solver.report.dual_bound - best) <= 1


def test_a_masked_entry_has_no_value():
    m = dispatch(mask=xr.DataArray([[True, False], [True, True], [True, True]], [HOURS, PLANTS]))
    m.solve("dfipm")
    assert_allclose(m.variables["power"].solution, [[5, np.nan], [6, 2], [6, 5]])
    assert_allclose(m.constraints["balance"].dual, [20, 50, 50])


def test_a_model_needs_no_constraints():
    m = dispatch()
    m.remove_constraints("balance")
    m.objective.sense = "max"
    assert m.solve("dfipm") == ("ok", "optimal") and m.objective.value == approx(3 * 470)


@pytest.mark.parametrize("io_api", [None, "lp", "mps", "direct"])
def test_no_file_is_written_or_left_behind(io_api, tmp_path, monkeypatch):
    m = dispatch()
    m.solver_dir = tmp_path
    monkeypatch.delattr(linopy.Model, "to_file")
    assert m.solve("dfipm", io_api=io_api) == ("ok", "optimal")
    assert not list(tmp_path.iterdir())


def test_a_verdict_takes_the_earlier_solution_out():
    m = dispatch()
    m.solve("dfipm")
    m.constraints["balance"].update(rhs=20)
    assert m.solve("dfipm") == ("warning", "infeasible")
    assert np.isnan(m.objective.value) and "solution" not in m.variables["power"].data
    m.variables["power"].update(lower=-np.inf, upper=np.inf)
    assert m.solve("dfipm") == ("warning", "unbounded") and dfipm.verify(*m.solver_model)


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"time_limit": 0}, ("warning", "time_limit")),
        ({"iteration_limit": 1}, ("warning", "iteration_limit")),
        ({"callback": lambda _: True}, ("aborted", "user_interrupt")),
    ],
)
def test_a_limit_stores_no_infeasible_point(options, status):
    m = model_of(every_kind_of_row()[0])
    assert m.solve("dfipm", **options) == status
    assert np.isnan(m.objective.value) and "solution" not in m.variables["x"].data


def test_a_limit_stores_a_feasible_point():
    A = np.random.default_rng(0).uniform(size=(20, 30))
    lp = dfipm.LinearProgram(np.ones(30), A, row_lower=1)
    m = model_of(lp)
    assert m.solve("dfipm", iteration_limit=3, polish=False) == ("ok", "iteration_limit")
    assert_feasible(lp, answer(m).x)
    assert m.objective.value == approx(answer(m).x.sum())


@pytest.mark.parametrize("status", Status)
def test_every_status_is_known_to_linopy(status, monkeypatch):
    def end(_restarts, lp, *_, **__):
        message = "See " + lp._row_label(1) + ", " + lp._col_label(3) + ", not row 2."
        return dataclasses.replace(dfipm.solve(lp), status=status, message=message)

    monkeypatch.setattr("dfipm_backend._hosts.restarts.Restarts.solve", end)
    m = dispatch()
    ok, condition = m.solve("dfipm")
    assert "unknown" not in (ok, condition)
    assert (ok == "ok") == (status in ("optimal", "time_limit", "iteration_limit"))
    hour = "2030-01-01 01:00:00"
    assert m.solver.status.legacy_status == f"See balance[{hour}], power[{hour}, gas], not row 2."


def test_the_log_goes_only_where_it_is_asked_for(capfd, tmp_path):
    m, path = dispatch(), tmp_path / "solve.log"
    m.solve("dfipm", log_fn=path, log_to_console=False)
    assert capfd.readouterr() == ("", "") and "optimal" in path.read_text("utf-8")
    first = path.read_text("utf-8")
    m.solve("dfipm", log_fn=path, log_to_console=True)
    second = capfd.readouterr().out
    assert "optimal" in second and path.read_text("utf-8") == first + second


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            lambda m: m.add_variables(coords=[PLANTS], name="on", binary=True),
            r"on\[coal\] is binary",
        ),
        (lambda m: m.add_variables(name="units", integer=True), "units is integer"),
        (lambda m: m.add_variables(1, 2, name="s", semi_continuous=True), "semi-continuous"),
        (
            lambda m: m.add_sos_constraints(
                m.add_variables(0, 1, [pd.RangeIndex(2, name="k")]), 1, "k"
            ),
            "SOS|special ordered set",
        ),
        (
            lambda m: m["power"].upper.values.fill(np.nan),
            r"upper bound of power\[2030.*coal\] is NaN",
        ),
        (
            lambda m: m.add_constraints(np.inf * m["power"].sum() <= 1, name="cap"),
            r"\(cap, power\[",
        ),
    ],
)
@pytest.mark.parametrize("use", [lambda m: m.solve("dfipm"), find_conflict], ids=["solve", "find"])
def test_what_is_no_lp_is_refused_by_name(change, cause, use):
    change(m := dispatch())
    with pytest.raises(ValueError, match=cause):
        use(m)


def test_a_bad_option_is_refused_by_name():
    with pytest.raises(ValueError, match="Did you mean 'tolerance'"):
        dispatch().solve("dfipm", tolerence=1e-7)


def test_a_false_row_that_linopy_drops_gets_a_warning():
    m = dispatch()
    m.add_constraints(pd.Series([1, 0], PLANTS) * m["power"].sum("hour") >= 1, name="must_run")
    assert m.copy().solve("dfipm", sanitize_zeros=False) == ("warning", "infeasible")
    assert find_conflict(m).constraints == {"must_run": [{"plant": "gas"}]}
    with pytest.warns(UserWarning, match=r"leaves out must_run\[gas\]"):
        m.solve("dfipm")
    assert_allclose(m.constraints["must_run"].dual, [0, np.nan])


@pytest.mark.parametrize("named", [False, True], ids=["labels", "coordinates"])
@pytest.mark.parametrize(("first", "second"), [("dfipm", "highs"), ("highs", "dfipm")])
def test_basis_files_are_shared_with_highs(first, second, named, tmp_path):
    m, path = model_of(every_kind_of_row()[0]), tmp_path / "model.bas"
    m.solve(first, basis_fn=path, explicit_coordinate_names=named)
    assert m.solve(second, warmstart_fn=path, explicit_coordinate_names=named) == ("ok", "optimal")
    if second == "highs":
        assert m.solver_model.getInfo().simplex_iteration_count == 0
    else:
        assert m.solver_model.result.iterations == m.solver_model.result.pivots == 0


@pytest.mark.parametrize(
    ("first", "options"),
    [
        ("dfipm", {}),
        ("dfipm", {"crossover": False}),
        ("highs", {}),
        ("highs", {"solver": "ipm", "run_crossover": "off", "presolve": "off"}),
    ],
)
def test_a_solution_file_is_a_start(first, options, tmp_path):
    m, path = model_of(every_kind_of_row(maximize=True)[0]), tmp_path / "model.sol"
    m.solve(first, solution_fn=path, problem_fn=tmp_path / "model.lp", keep_files=True, **options)
    objective = m.objective.value
    m.solve("dfipm", warmstart_fn=path)
    assert m.solver_model.result.iterations == 0 and m.objective.value == approx(objective)


@pytest.mark.parametrize("text", [None, "", "HiGHS_basis_file v2\nNone\n"])
def test_a_file_with_no_start_yet_means_a_cold_solve(text, tmp_path, caplog):
    m, path = model_of(every_kind_of_row()[0]), tmp_path / "last.bas"
    if text is not None:
        path.write_text(text, "utf-8")
    for cold in (True, False):
        m.solve("dfipm", warmstart_fn=path, basis_fn=path)
        assert (m.solver_model.result.iterations > 0) == cold
    assert caplog.text.count("starts cold") == 1


def test_kept_files_hold_the_model_and_its_solution_for_highs(tmp_path):
    m = dispatch()
    m.solver_dir = tmp_path
    m.solve("dfipm")
    assert not any(tmp_path.iterdir())
    m.solve("dfipm", keep_files=True)
    (problem,), (solution,) = tmp_path.glob("*.lp"), tmp_path.glob("*.sol")
    highs = highspy.Highs()
    highs.readModel(str(problem))
    assert highs.readSolution(str(solution), 0) == highspy.HighsStatus.kOk
    assert np.dot(highs.getSolution().col_value, highs.getLp().col_cost_) == approx(690)
    highs.run()
    assert highs.getObjectiveValue() == approx(690)


def test_a_file_that_is_no_basis_is_refused(tmp_path):
    (path := tmp_path / "model.sol").write_bytes(b"x0 1\n\xff")
    with pytest.raises(ValueError, match=r"model\.sol holds no basis"):
        dispatch().solve("dfipm", warmstart_fn=path)


def test_a_solver_object_starts_from_its_last_basis():
    m = model_of(every_kind_of_row()[0])
    solver = DFIPM(options={"crossover": True}, track_updates=True)
    solver.solve(m, assign=True)
    assert m.solver_model.result.iterations > 0
    m.add_constraints(m["x"].sum() <= m["x"].solution.sum().item() - 0.1, name="cut")
    solver.solve(m, assign=True)
    warm, objective = m.solver_model.result, m.objective.value
    m.solve("highs")
    assert warm.iterations == 0 and objective == approx(m.objective.value)


def test_a_solved_model_pickles():
    m = dispatch()
    m.solve("dfipm")
    copy = pickle.loads(pickle.dumps(m))
    assert copy.solver_name == "dfipm" and copy.objective.value == m.objective.value


@pytest.mark.parametrize("power", [{}, pytest.param({"scaling": 100}, marks=with_scaling)])
def test_a_conflict_has_names_and_coordinates(power):
    m = dispatch(**power)
    with pytest.raises(ValueError, match="feasible"):
        find_conflict(m)
    m.add_constraints(m["power"].sel(plant="gas", drop=True) <= 4, name="pipeline")
    conflict, hour = find_conflict(m), {"hour": HOURS[2]}
    assert conflict.irreducible and conflict.constraints == {"balance": [hour], "pipeline": [hour]}
    assert conflict.variables == {"power": [(hour | {"plant": "coal"}, "upper")]}
    assert m.constraints["balance"].rhs.sel(conflict.constraints["balance"][0]) == 11
    assert conflict.message.startswith("An irreducible conflict of 2 constraints and 1 bound")
    assert conflict.lines[1:] == [
        f"pipeline[{HOURS[2]}]: +1 power[{HOURS[2]}, gas] ≤ 4",
        f"bound: power[{HOURS[2]}, coal] <= 6",
    ]


def test_find_conflict_wants_a_model():
    with pytest.raises(TypeError, match="expected a linopy model"):
        find_conflict(dispatch().constraints)


def test_linopys_own_search_for_a_conflict():
    m = dispatch()
    m.solve("dfipm")
    assert m.compute_infeasibilities() == []
    pipeline = m.add_constraints(m["power"].sel(plant="gas", drop=True) <= 4, name="pipeline")
    m.solve("dfipm")
    labels = [m.constraints["balance"].labels[2], pipeline.labels[2]]
    assert m.compute_infeasibilities() == labels and "pipeline[" in m.format_infeasibilities()
    m.solver = None
    with pytest.raises(NotImplementedError, match="Gurobi"):  # from linopy's own method
        m.compute_infeasibilities()


def test_updates_need_no_solve_between_them():
    m = dispatch()
    solver, balance = DFIPM.from_model(m, track_updates=True), m.constraints["balance"]
    for _ in range(2):
        balance.update(rhs=balance.rhs + 1)
        solver.update(m)
    solver.solve(assign=True)
    assert m.objective.value == approx(20 * 18 + 50 * (1 + 4 + 7))
    with pytest.raises(RuntimeError, match="not been built"):
        DFIPM().update(m)


def test_a_tied_price_is_a_marginal_cost_unless_crossover_is_off():
    """Coal is just used up in the second hour, so any price from 20 to 50 is a dual."""
    m = dispatch((5, 6, 11))
    m.add_constraints(m["power"].sum("hour") <= 99)
    m.solve("dfipm", presolve=False, threads=0)
    assert set(m.constraints["balance"].dual.values.round(9)) == {20, 50}
    m.solve("dfipm", presolve=False, crossover=False)
    assert 21 < m.constraints["balance"].dual[1] < 49 and m.solver_model.result.basis is None


@pytest.mark.parametrize("scaled", [False, pytest.param(True, marks=with_scaling)])
def test_ranges_have_the_coordinates_and_units_of_the_model(scaled):
    """By hand: coal alone meets 5, and gas is marginal at 8 and 11."""
    m = dispatch(**({"scaling": 100} if scaled else {}))
    coal, early = m["power"].sel(plant="coal", drop=True), pd.Series([True, False, False], HOURS)
    m.add_constraints(coal <= 5.5, name="cap", mask=early, **({"scaling": 7} if scaled else {}))
    if scaled:
        m.objective.scaling = 0.1
    m.solve("dfipm")
    assert m.solver_model.ranges is None
    m.solve("dfipm", ranging=True)
    ranges = m.solver_model.ranges
    assert_allclose(ranges.rows["balance"], [[0, 5.5], [6, 13], [6, 13]], atol=1e-9)
    assert_allclose(ranges.rows["cap"].sel(range_end="low"), [5, np.nan, np.nan])
    assert_allclose(ranges.costs["power"].loc[HOURS[1]], [[-np.inf, 50], [20, np.inf]])
    assert_allclose(ranges.bounds["power"].loc[HOURS[2], "coal"], [4, 11])


@pytest.mark.parametrize(
    ("field", "change"),
    [("sense", lambda signs: np.char.add(signs.astype(str), "=")), ("clabels", np.flip)],
)
def test_a_linopy_with_another_form_is_refused(field, change, monkeypatch):
    m = dispatch()
    names = ("vlabels", "clabels", "A", "b", "c", "sense", "lb", "ub", "vtypes")
    fields = {name: getattr(m.matrices, name) for name in names}
    changed = SimpleNamespace(**fields | {field: change(fields[field])})
    monkeypatch.setattr(linopy.Model, "matrices", changed)
    with pytest.raises(RuntimeError, match="does not know how linopy"):
        m.solve("dfipm")


@pytest.mark.parametrize("option", ["basis_fn", "solution_fn"])
def test_a_missing_folder_is_found_before_the_solve(option, tmp_path):
    records, path = [], {option: tmp_path / "missing" / "model.txt"}
    with pytest.raises(FileNotFoundError):
        dispatch().solve("dfipm", presolve=False, callback=records.append, keep_files=True, **path)
    assert not records
