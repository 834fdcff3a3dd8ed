"""PyPSA's own ways of building and solving, each against HiGHS."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from numpy.testing import assert_allclose
from pypsa_networks import snapshots_both_ways
from pytest import approx

from dfipm_backend.linopy_iface import DFIPM, find_conflict

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def network(**coal):
    """A ring of three towns. Its lines bind, so the prices differ."""
    n, towns = pypsa.Network(), ["a", "b", "c"]
    n.set_snapshots(pd.date_range("2030-01-01", periods=4, freq="h"))
    n.add("Carrier", "AC")
    n.add("Bus", towns, carrier="AC")
    n.add("Line", towns, bus0=towns, bus1=np.roll(towns, 1), x=0.1, r=0.01, s_nom=52, carrier="AC")
    n.add("Load", "city", bus="c", p_set=[40, 75, 130, 70])
    n.add("Generator", "coal", bus="a", p_nom=150, marginal_cost=20, **coal)
    n.add("Generator", "gas", bus="c", p_nom=100, marginal_cost=60)
    return n


def relaxed_commitment(solver):
    n = network(committable=True, p_min_pu=0.4, start_up_cost=300, up_time_before=0)
    n.optimize(solver_name=solver, linearized_unit_commitment=True)
    return n


def rolling_horizon(solver):
    n = network(ramp_limit_up=0.2)
    n.optimize.optimize_with_rolling_horizon(horizon=2, solver_name=solver)
    return n


def quadratic_costs(solver):
    n = network(marginal_cost_quadratic=0.25)
    n.optimize(solver_name=solver)
    return n


@pytest.mark.parametrize("run", [relaxed_commitment, rolling_horizon, quadratic_costs])
def test_dispatch_and_prices_are_those_of_highs(run):
    ours, theirs = run("dfipm"), run("highs")
    assert ours.model.solver_name == "dfipm" and ours.objective == approx(theirs.objective)
    assert_allclose(ours.generators_t.p, theirs.generators_t.p, atol=1e-5)
    assert_allclose(ours.buses_t.marginal_price, theirs.buses_t.marginal_price, atol=1e-5)


def test_a_limit_stores_no_infeasible_dispatch():
    n = network()
    assert n.optimize(solver_name="dfipm", time_limit=0) == ("warning", "time_limit")
    assert n.generators_t.p.empty and n.buses_t.marginal_price.empty


def test_a_conflict_names_the_hour_and_the_components():
    n = network()
    n.generators.loc["gas", "p_nom"] = 30
    assert n.optimize(solver_name="dfipm") == ("warning", "infeasible")
    members = find_conflict(n.model).constraints
    assert members["Generator-fix-p-upper"] == [{"snapshot": n.snapshots[2], "name": "gas"}]
    assert members["Line-fix-s-upper"] == [{"snapshot": n.snapshots[2], "name": "a"}]


def test_pypsas_option_to_log_a_conflict(monkeypatch, caplog):
    # PyPSA acts on it only where Gurobi is installed, whichever solver is used.
    monkeypatch.setattr(pypsa.optimization.optimize, "available_solvers", ["gurobi"], raising=False)
    n = network()
    n.generators.loc["gas", "p_nom"] = 30
    with caplog.at_level("INFO", "pypsa"):
        n.optimize(solver_name="dfipm", compute_infeasibilities=True)
    assert "Generator-fix-p-upper[2030-01-01 02:00:00, gas]" in caplog.text


def test_the_way_that_needs_no_registration():
    n = network()
    DFIPM.from_model(n.optimize.create_model()).solve(assign=True)
    n.optimize.assign_solution()
    n.optimize.assign_duals()
    n.optimize.post_processing()
    assert_allclose(n.generators_t.p["gas"], [0, 0, 52, 0], atol=1e-6)
    assert_allclose(n.buses_t.marginal_price["c"], [20, 20, 60, 20])


@pytest.mark.parametrize("kind", ["unit", "store"])
def test_storage_goes_both_ways_only_without_crossover(kind):
    """Spare sunshine is free, so wasting it in lossy storage is optimal too."""
    n = pypsa.Network(snapshots=range(6))
    n.add("Carrier", "AC")
    n.add("Bus", ["grid", "tank"][: 1 + (kind == "store")], carrier="AC")
    n.add("Load", "town", bus="grid", p_set=10)
    n.add("Generator", "sun", bus="grid", p_nom=90, p_max_pu=[1, 1, 1, 1, 0, 0])
    n.add("Generator", "gas", bus="grid", p_nom=10, marginal_cost=50)
    if kind == "unit":
        n.add("StorageUnit", "battery", bus="grid", p_nom=30, max_hours=4, efficiency_store=0.8)
    else:
        n.add("Store", "tank", bus="tank", e_nom=120, carrier="AC")
        ends = {"bus0": ["grid", "tank"], "bus1": ["tank", "grid"]}
        n.add("Link", ["fill", "drain"], p_nom=30, efficiency=0.9, carrier="AC", **ends)
    n.optimize(solver_name="dfipm")
    assert snapshots_both_ways(n) == 0
    n.optimize.solve_model(solver_name="dfipm", crossover=False)
    assert snapshots_both_ways(n) > 0
