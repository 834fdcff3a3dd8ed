"""The options `client` and `blocks`: the labels that each host finds, and the client's fate."""

import copy
import json
import pickle
import re
from dataclasses import replace
from types import SimpleNamespace

import cvxpy as cp
import linopy
import numpy as np
import pandas as pd
import pulp
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pypsa
import pytest
import xarray as xr
from distributed import Client
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pytest import approx
from thread_cluster import thread_cluster

import dfipm_backend as dfipm
from dfipm_backend import optlang_iface, pulp_iface
from dfipm_backend.linopy_iface._compile import CompiledModel
from dfipm_backend.pyomo_iface.compile._compile import compile_model

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


class Untouchable(Client):
    """Connects to nothing, and fails if it is copied or pickled."""

    asynchronous = False

    def __init__(self):
        pass

    def __del__(self):
        pass

    def __repr__(self):
        return "<client>"

    def __reduce_ex__(self, protocol):
        raise AssertionError("the client was copied or pickled")


CLIENT = Untouchable()


@pytest.fixture
def given(monkeypatch):
    """The `client` and the `blocks` that reach the solver, which then solves without them."""
    seen, solve = SimpleNamespace(), dfipm.Model._solve

    def spy(model, options, *arguments, **keywords):
        seen.client, seen.blocks = options.client, options.blocks
        return solve(model, replace(options, client=None, blocks=None), *arguments, **keywords)

    monkeypatch.setattr(dfipm.Model, "_solve", spy)
    return seen


def survives_copies(*things):
    for thing in things:
        assert type(copy.deepcopy(thing)) is type(pickle.loads(pickle.dumps(thing))) is type(thing)


def test_cvxpy_passes_the_client(given):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [x >= 1])
    # What CVXPY 1.10's default backend keeps cannot be copied, whatever the solver.
    assert problem.solve(solver="DFIPM", client=CLIENT, canon_backend="SCIPY") == approx(2)
    assert given.client is CLIENT and given.blocks is None
    survives_copies(problem)


def test_pulp_passes_the_client(given):
    solver = pulp_iface.DFIPM(msg=False, client=CLIENT).copy()
    (problem := pulp.LpProblem()).solve(solver)
    assert given.client is CLIENT and given.blocks is None
    assert "client" not in json.dumps(solver.toDict())
    survives_copies(problem.solver)


def test_optlang_and_linprog_pass_the_client(given):
    model = optlang_iface.Model(variables=[optlang_iface.Variable("x", 0, 1)])
    model.configuration.options = {"client": CLIENT}
    assert model.optimize() == "optimal" and given.client is CLIENT
    survives_copies(model)
    assert dfipm.linprog([1, 1], options={"client": CLIENT, "blocks": [2, 1]}).success
    assert given.client is CLIENT and list(given.blocks) == [2, 1]


# linopy and PyPSA


def network(hours=6):
    n, rng = pypsa.Network(), np.random.default_rng(0)
    n.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    n.add("Carrier", "AC", co2_emissions=1)
    n.add("Carrier", "sun")
    n.add("Bus", "town", carrier="AC")
    n.add("Load", "load", bus="town", p_set=rng.uniform(50, 100, hours))
    built = {"bus": "town", "p_nom_extendable": True}
    n.add("Generator", "gas", carrier="AC", capital_cost=50, marginal_cost=60, **built)
    sun = rng.uniform(0, 1, hours)
    n.add("Generator", "sun", carrier="sun", capital_cost=70 * hours, p_max_pu=sun, **built)
    n.add("StorageUnit", "store", carrier="sun", capital_cost=99, max_hours=4, **built)
    n.add("GlobalConstraint", "cap", sense="<=", constant=20 * hours)
    return n


def blocks_of(model, name, given):
    """In the shape of the variable."""
    columns = CompiledModel(model).columns
    labels = model.variables[name].labels
    return labels.copy(data=np.append(columns.by_label(given.blocks), np.nan)[labels.values])


def test_pypsa_is_split_by_time(capsys):
    n, rival = network(24), network(24)
    with thread_cluster(2):
        n.optimize(solver_name="dfipm", client=CLIENT, verbose=True)
    # The three capacities are shared, and so is the objective's constant if PyPSA makes one.
    assert re.search(r"Cluster: 2 of 2 workers; .* [34] shared columns", capsys.readouterr().out)
    rival.optimize(solver_name="highs")
    assert n.objective == approx(rival.objective)
    assert n.buses_t.marginal_price.values == approx(rival.buses_t.marginal_price.values)


def test_snapshots_are_cut_into_even_stretches(given):
    m = linopy.Model()
    hours = pd.date_range("2030-01-01", periods=600, freq="h", name="snapshot")
    power = m.add_variables(0, 1, [hours, pd.Index(["a", "b"], name="name")], name="power")
    m.add_objective(power.sum() + m.add_variables(0, 1, name="size"))
    assert m.solve("dfipm", client=CLIENT) == ("ok", "optimal") and given.client is CLIENT
    first, second = blocks_of(m, "power", given).values.T.astype(int)
    assert (first == second).all() and first[0] == 1 and set(np.diff(first)) == {0, 1}
    assert 100 < first[-1] < 300 and np.ptp(np.bincount(first)[1:]) == 1
    assert blocks_of(m, "size", given) == 0
    survives_copies(m.solver)


def test_pypsas_few_scenarios_are_cut_by_period_and_time(given):
    n = pypsa.Network(snapshots=range(2))
    n.investment_periods = [2030, 2040]
    n.add("Bus", "town")
    n.add("Load", "load", bus="town", p_set=5)
    n.add("Generator", "gas", bus="town", p_nom_extendable=True, capital_cost=5, marginal_cost=1)
    n.set_scenarios(["wet", "dry"])
    m = n.optimize.create_model(multi_investment_periods=True, consistency_check=False)
    m.solve("dfipm", client=CLIENT)
    power = blocks_of(m, "Generator-p", given).sel(name="gas").transpose("scenario", ...)
    assert power.values.tolist() == [[1, 2, 3, 4], [5, 6, 7, 8]]
    assert not blocks_of(m, "Generator-p_nom", given).any()


def plan(first="site", count=3):
    """With a masked variable, and one that has only some hours, and those backwards."""
    m, hours = (
        linopy.Model(),
        pd.Index([7, 8, 9, 10], name="snapshot" if first == "scenario" else "hour"),
    )
    index = pd.RangeIndex(count, name=first)
    mask = xr.DataArray(np.arange(count) != 1, [index])
    x = m.add_variables(0, 1, [index, hours], name="x", mask=mask)
    late = m.add_variables(0, 1, [hours[:1:-1]], name="late")
    size = m.add_variables(0, 1, [index], name="size")
    m.add_objective(x.sum() + late.sum() + size.sum())
    m.add_constraints(late >= 0.5)
    return m


def test_many_scenarios_are_the_blocks(given):
    (m := plan("scenario", 20)).solve("dfipm", client=CLIENT)
    assert (np.arange(3, 21) == blocks_of(m, "x", given)[2:].T).all()
    assert list(blocks_of(m, "size", given)) == list(range(1, 21))
    assert not blocks_of(m, "late", given).any()


def test_linopys_own_blocks_and_a_named_dimension(given):
    (m := plan()).solve("dfipm", client=CLIENT)
    assert given.client is CLIENT and given.blocks is None
    m.blocks = xr.DataArray([0, 5, 5, 2], {"hour": [7, 8, 9, 10]})
    for blocks, expected in [(None, [0, 5, 5, 2]), ("hour", [1, 2, 3, 4])]:
        m.solve("dfipm", client=CLIENT, blocks=blocks)
        assert blocks_of(m, "x", given)[[0, 2]].values.tolist() == [expected] * 2
        assert list(blocks_of(m, "late", given)) == expected[:1:-1]
        assert not blocks_of(m, "size", given).any()
    m.solve("dfipm", client=CLIENT, blocks="auto")
    assert given.blocks is None
    m.solve("dfipm")
    assert given.client is None and given.blocks is None


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ("day", "along 'day', but no variable has that dimension. They have 'site', 'hour'"),
        (xr.DataArray([1, 2], {"hour": [7, 8]}), "the blocks lack hour 9 of 'x'"),
        (xr.DataArray([[1, 2]]), "along one dimension"),
    ],
)
def test_bad_blocks_in_linopy(blocks, words, given):
    with pytest.raises(ValueError, match=words):
        plan().solve("dfipm", client=CLIENT, blocks=blocks)


# Pyomo


def newsvendor(block, order, demand):
    block.sold, block.inner = pyo.Var(bounds=(0, demand)), pyo.Block()
    block.inner.left = pyo.Var(within=pyo.NonNegativeReals)
    block.stock = pyo.Constraint(expr=block.sold + block.inner.left == order)
    block.cost = pyo.Expression(expr=3 * order - 5 * block.sold - block.inner.left)


def two_stage(count=5):
    m = pyo.ConcreteModel()
    m.first = pyo.Block()
    m.first.order = pyo.Var(bounds=(0, 100))
    m.case = pyo.Block(range(count))
    for k, case in m.case.items():
        newsvendor(case, m.first.order, 10 + k)
    m.cost = pyo.Objective(expr=sum(case.cost for case in m.case.values()) / count)
    return m


def by_name(model, given):
    names = [variable.name for variable in compile_model(model).variables]
    return dict(zip(names, given.blocks.tolist(), strict=True))


@pytest.mark.parametrize("name", ["dfipm", "dfipm_persistent", "new"])
def test_pyomos_indexed_block(name, given):
    m = two_stage()
    solver = NewFactory("dfipm") if name == "new" else pyo.SolverFactory(name)
    lasting = solver.config.solver_options if name == "new" else solver.options
    lasting["client"] = CLIENT
    expected = {f"case[{k}].{own}": k + 1 for k in range(5) for own in ("sold", "inner.left")}
    for blocks in (None, m.case, list(m.case.values())):
        results = solver.solve(m, solver_options={"blocks": blocks})
        assert given.client is CLIENT and by_name(m, given) == expected | {"first.order": 0}
    survives_copies(solver, m)
    assert type(copy.deepcopy(results)) is type(results)
    solver.solve(m, solver_options={"blocks": [m.case[3], m.case[1].inner]})
    chosen = {name: block for name, block in by_name(m, given).items() if block}
    assert chosen == {"case[3].sold": 1, "case[3].inner.left": 1, "case[1].inner.left": 2}
    solver.solve(m, solver_options={"blocks": "auto"})
    assert given.client is CLIENT and given.blocks is None


def test_pyomo_is_split_by_scenario(capsys):
    m = two_stage(6)
    with thread_cluster(3):
        pyo.SolverFactory("dfipm").solve(m, options={"client": CLIENT}, tee=True)
    assert "Cluster: 3 of 3 workers; 0 shared rows, 1 shared column" in capsys.readouterr().out
    assert 12 <= m.first.order.value <= 13  # any median of the demands
    assert m.cost() == approx(2 * 12 - 4 * np.mean([10, 11, 12, 12, 12, 12]))


@pytest.mark.parametrize("chain", [False, True])
def test_an_extensive_form_shares_the_first_stage_that_all_are_tied_to(chain, given):
    m = pyo.ConcreteModel()
    m.ties, cases = pyo.ConstraintList(), [pyo.ConcreteModel() for _ in range(5)]
    for k, case in enumerate(cases):
        case.order = pyo.Var(bounds=(0, 100))
        newsvendor(case, case.order, 10 + k)
        m.add_component(f"case{k}", case)
        if k:
            m.ties.add(case.order == cases[k - 1 if chain else 0].order)
    m.ties.add(sum(case.sold for case in cases) <= 70)
    m.cost = pyo.Objective(expr=sum(case.cost for case in cases))
    pyo.SolverFactory("dfipm").solve(m, client=CLIENT)
    blocks = by_name(m, given)
    assert blocks.pop("case0.order") == int(chain)
    assert all(block == int(name[4]) + 1 for name, block in blocks.items())


def test_a_pyomo_model_that_lies_mostly_outside_its_blocks_is_left_to_the_solver(given):
    m = two_stage(2)
    m.more = pyo.Var(range(9), bounds=(0, 1))
    m.cost.expr += sum(m.more.values())
    pyo.SolverFactory("dfipm").solve(m, client=CLIENT)
    assert given.client is CLIENT and given.blocks is None


def test_the_blocks_of_a_kernel_model(given):
    m = pmo.block()
    m.cases = pmo.block_list(pmo.block() for _ in range(3))
    for case in m.cases:
        case.x = pmo.variable(lb=1)
    m.cost = pmo.objective(sum(case.x for case in m.cases))
    pyo.SolverFactory("dfipm").solve(m, client=CLIENT, blocks=m.cases)
    assert by_name(m, given) == {"cases[0].x": 1, "cases[1].x": 2, "cases[2].x": 3}


def test_bad_blocks_in_pyomo(given):
    m = two_stage()
    for blocks, words in [
        (m.first.order, "'first.order' is none"),
        ([m.first, 3], "holds other things too"),
        (two_stage().case, "none of the model's free variables"),
        ("case", "must be 'auto'"),
    ]:
        with pytest.raises(ValueError, match=words):
            pyo.SolverFactory("dfipm").solve(m, client=CLIENT, blocks=blocks)
