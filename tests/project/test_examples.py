"""Each example at a small size, with its answer checked by other means."""

import importlib
import runpy
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import linprog

import dfipm_backend as dfipm

EXAMPLES = Path(__file__).parents[2] / "examples"
PNG = b"\x89PNG"


@pytest.fixture
def example(monkeypatch, tmp_path):
    """Imports an example as running it would, with an empty folder to write to."""
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.syspath_prepend(Path(dfipm.__file__).parents[1])  # for worker processes
    monkeypatch.chdir(tmp_path)
    return importlib.import_module


def test_quickstart(capsys):
    runpy.run_path(EXAMPLES / "quickstart.py", run_name="__main__")
    answer = "optimal, profit 1700 from 30 chairs and 20 tables; one more unit of wood is worth 10"
    hosts = "CVXPY", "Pyomo", "linopy", "PuLP"
    assert capsys.readouterr().out.splitlines() == [f"{host}: {answer}" for host in hosts]


def test_quickstart_names_the_extra_of_a_missing_host(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "linopy", None)
    runpy.run_path(EXAMPLES / "quickstart.py", run_name="__main__")
    _, _, missing, last = capsys.readouterr().out.splitlines()
    assert missing.endswith('pip install ".[linopy]"') and last.startswith("PuLP: optimal")


def test_dispatch(example):
    dispatch = example("dispatch")
    model = dispatch.main(["--hours", "24"])
    assert Path("dispatch.png").read_bytes().startswith(PNG)
    assert max(variable.value for variable in model.stored.values()) > 100

    def highs_cost(extra_demand):
        demand, solar = dispatch.forecast(24)
        other = dispatch.build(demand + extra_demand, solar)
        pyo.SolverFactory("highs").solve(other)
        return other.cost()

    assert model.cost() == approx(highs_cost(0))
    for hour in (3, 12, 19):
        slope = (highs_cost(0.01 * (np.arange(24) == hour)) - highs_cost(0)) / 0.01
        assert dispatch.prices(model)[hour] == approx(slope, abs=1e-3)


def test_cvar(example):
    cvar = example("cvar")
    points = cvar.main(["--scenarios", "200", "--assets", "8", "--points", "4"])
    assert Path("cvar.png").read_bytes().startswith(PNG)
    returns = cvar.simulate(200, 8)
    problem = cvar.build(returns)
    assert len(points) == 4
    assert [point[4].iterations for point in cvar.frontier(returns, 8)][1:] == [0] * 7
    for target, risk, _, weights in points:
        assert risk == approx(-np.sort(returns @ weights)[:10].mean())
        assert weights.sum() == approx(1) and returns.mean(axis=0) @ weights >= target - 1e-8
        problem.param_dict["target"].value = target
        assert risk == approx(problem.solve(solver="HIGHS"))


def test_frontier(example):
    market, targets, results = example("frontier").main(["--assets", "40", "--points", "4"])
    assert Path("frontier.png").read_bytes().startswith(PNG) and len(results) == 4
    B, w = market.exposures, cp.Variable(40, nonneg=True)
    covariance = B @ market.factor_covariance @ B.T + np.diag(market.own_variances)
    for target, result in zip(targets[1:], results[1:], strict=True):
        rows = [market.means @ w >= target, cp.sum(w) == 1]
        least = cp.Problem(cp.Minimize(cp.quad_form(w, covariance)), rows).solve("CLARABEL")
        assert result.objective == approx(least, rel=1e-5)
        assert result.x[:40] == approx(w.value, abs=1e-4)
        assert result.y[0] == approx(rows[0].dual_value, rel=1e-3)


def test_infeasible_plan(example):
    model, conflict = example("infeasible_plan").main()
    names = {constraint.name for constraint in conflict.constraints}
    assert names == {"orders[mar]", "machine_hours[mar]", "warehouse[feb]"}
    assert [variable.name for variable in conflict.variables] == ["stock[mar]"]
    assert model.cost() == approx(10 * 610 + 20 + 50)


def test_energy_year(example):
    module = example("energy_year")
    result = module.main(["--days", "5", "--sites", "2", "--workers", "2"])
    lp = module.year(5, 2).assemble()
    equal = lp.row_lower == lp.row_upper
    whole = linprog(lp.c, lp.A[~equal], lp.row_upper[~equal], lp.A[equal], lp.row_upper[equal])
    assert result.objective == approx(whole.fun)
    # Around the five days, each store gives out what it has taken in, less its losses.
    days = np.array([result.block(day).x.reshape(9, 2, 24) for day in range(5)])
    charge, discharge = days[:, 3].sum(axis=(0, 2)), days[:, 4].sum(axis=(0, 2))
    assert charge.any() and discharge == approx(0.95**2 * charge)


@pytest.mark.parametrize("resource", ["carpentry", "storage"])
def test_sensitivity(example, resource, capsys):
    lp, corners = example("sensitivity").main(["--resource", resource])
    assert Path("sensitivity.png").read_bytes().startswith(PNG)

    def highs_profit(supply):
        sides = np.where(np.array(lp.row_names) == resource, supply, lp.row_upper)
        return -linprog(-lp.c, lp.A, sides, bounds=np.c_[lp.col_lower, lp.col_upper]).fun

    assert f"Profit {highs_profit(lp.row_upper):,.2f}" in capsys.readouterr().out
    # The curve is concave, so these points show that it misses no corner.
    supplies = corners[:, 0]
    assert len(corners) > 3
    for supply in (*supplies, *(supplies[1:] + supplies[:-1]) / 2, 2 * supplies[-1]):
        assert np.interp(supply, *corners.T) == approx(highs_profit(supply), abs=1e-6)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pypsa_expansion(example):
    n, rival = example("pypsa_expansion").main(["--hours", "168"])
    assert Path("pypsa_expansion.png").read_bytes().startswith(PNG)
    assert n.model.solver_name == "dfipm" and n.objective == approx(rival.objective)
    assert n.storage_units.p_nom_opt.sum() > 10 and n.global_constraints.mu["co2"] < -1
    # Where everything can be built, what demand pays is the whole cost and the rent of the cap.
    paid = (n.buses_t.marginal_price * n.loads_t.p.rename(columns=n.loads.bus)).sum(axis=1)
    rent = -n.global_constraints.mu["co2"] * n.global_constraints.constant["co2"]
    assert paid @ n.snapshot_weightings.objective == approx(n.objective + rent)


def test_compare(example, capsys):
    objectives = example("compare").main(["--scenarios", "100", "--hours", "24", "--repeats", "1"])
    assert capsys.readouterr().out.count("optimal") == 5
    for solver in ("HIGHS", "CLARABEL"):
        assert objectives["CVXPY", "DFIPM"] == approx(objectives["CVXPY", solver], rel=1e-5)
    assert objectives["Pyomo", "dfipm"] == approx(objectives["Pyomo", "highs"])


def test_dask_scenarios(example):
    scenarios = example("dask_scenarios")
    results = scenarios.main(["--scenarios", "6", "--markets", "30", "--workers", "1"])
    for lp, result in zip(scenarios.scenario_lps(6, 30), results, strict=True):
        A, sides = lp.A.tocsr(), lp.row_upper
        assert result.objective == approx(linprog(lp.c, A[:3], sides[:3], A[3:], sides[3:]).fun)
