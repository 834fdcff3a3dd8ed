"""Each example at a small size, with its answer checked by other means."""

import importlib
import runpy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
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
    assert capsys.readouterr().out.splitlines() == [f"CVXPY: {answer}", f"Pyomo: {answer}"]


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


def test_infeasible_plan(example):
    model, conflict = example("infeasible_plan").main()
    names = {constraint.name for constraint in conflict.constraints}
    assert names == {"orders[mar]", "machine_hours[mar]", "warehouse[feb]"}
    assert [variable.name for variable in conflict.variables] == ["stock[mar]"]
    assert model.cost() == approx(10 * 610 + 20 + 50)


def test_benders(example):
    network, cost, feasibility_cuts = example("benders").main(
        ["--plants", "4", "--markets", "8", "--scenarios", "3"]
    )
    each = sp.eye_array(3)
    whole = linprog(
        np.concatenate([network.build_cost, np.tile(network.ship_cost / 3, 3)]),
        sp.hstack([-np.tile(np.eye(4), (3, 1)), sp.kron(each, network.leaves)]),
        np.zeros(12),
        sp.hstack([np.zeros((24, 4)), sp.kron(each, network.reaches)]),
        network.demands.ravel(),
    )
    assert cost == approx(whole.fun) and feasibility_cuts >= 3


def test_compare(example, capsys):
    objectives = example("compare").main(["--scenarios", "100", "--hours", "24", "--repeats", "1"])
    assert capsys.readouterr().out.count("optimal") == 5
    for solver in ("HIGHS", "CLARABEL"):
        assert objectives["CVXPY", "DFIPM"] == approx(objectives["CVXPY", solver], rel=1e-5)
    assert objectives["Pyomo", "dfipm"] == approx(objectives["Pyomo", "highs"])


def test_dask_scenarios(example):
    lps, results = example("dask_scenarios").main(["--scenarios", "6", "--markets", "30"])
    assert len(results) == 6
    for lp, result in zip(lps, results, strict=True):
        A, sides = lp.A.tocsr(), lp.row_upper
        assert result.objective == approx(linprog(lp.c, A[:3], sides[:3], A[3:], sides[3:]).fun)
