"""Quadratic objectives in each host, against Clarabel. DFIPM_RANDOM_MODELS=2000 is the long run."""

import pickle
from dataclasses import replace
from types import SimpleNamespace

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from host_checks import random_seeds
from host_models import HOSTS
from host_qps import by_clarabel, random_qp
from numpy.testing import assert_allclose
from pytest import approx

import dfipm_backend as dfipm
from dfipm_backend import QuadraticProgram, linopy_iface, optlang_iface
from dfipm_backend.quadratic import with_hessian

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def linopy_model(qp):
    """With linopy's scaling, where it has any, and with a masked variable first."""

    def scaled(factor):
        return {"scaling": factor} if hasattr(linopy.Objective, "scaling") else {}

    m = linopy.Model()
    i, j = (pd.RangeIndex(size, name=name) for size, name in zip(qp.A.shape, "ij", strict=True))
    m.add_variables(0, 0, [j[:2]], name="spare", mask=xr.DataArray([False, True], [j[:2]]))
    bounds = (xr.DataArray(side.copy(), [j]) for side in (qp.col_lower, qp.col_upper))
    x = m.add_variables(*bounds, name="x", **scaled(4))
    body = (xr.DataArray(qp.A.toarray(), [i, j]) * x).sum("j")
    for sign, side in ((">=", qp.row_lower), ("<=", qp.row_upper)):
        if (mask := xr.DataArray(np.isfinite(side), [i])).any():
            side = xr.DataArray(np.where(mask, side, 0), [i])
            m.add_constraints(body, sign, side, mask=mask, **scaled(0.1))
    halves = xr.DataArray(qp.P.toarray() / 2, [j, j.rename("k")])
    cost = (halves * x * x.to_linexpr().rename(j="k")).sum() + (xr.DataArray(qp.c, [j]) * x).sum()
    m.add_objective(cost, sense="max" if qp.maximize else "min", **scaled(30))
    return m


def through_linopy(qp, **options):
    m = linopy_model(qp)
    m.solve("dfipm", **options)
    out = SimpleNamespace(result=m.solver_model.result, objective=m.objective.value)
    if m.status == "ok":
        out.x = m.variables["x"].solution.values
        out.y = sum(np.nan_to_num(row.dual.values) for _, row in m.constraints.items())
        out.z = qp.c + qp.P @ out.x - qp.A.T @ out.y
    return out


def through_optlang(qp):
    model = optlang_iface.Model(problem=with_hessian(qp, None))
    x = np.array(list(model.variables))
    cost = model.objective.expression + x @ (qp.P.toarray() / 2) @ x
    model.objective = optlang_iface.Objective(cost, direction=model.objective.direction)
    model = pickle.loads(pickle.dumps(model))
    model.optimize()
    x, y, z = (
        np.array(list(values.values()))
        for values in (model.primal_values, model.shadow_prices, model.reduced_costs)
    )
    return SimpleNamespace(result=model.result, objective=model.objective.value, x=x, y=y, z=z)


ALL = HOSTS | {"linopy": through_linopy, "optlang": through_optlang}


@pytest.mark.parametrize("host", ALL)
def test_random_qps(host):
    for seed in random_seeds(3 if host == "linopy" else 12):
        qp = random_qp(seed)
        sides = qp.row_lower, qp.row_upper, qp.col_lower, qp.col_upper
        out, expected = ALL[host](qp), by_clarabel(qp.P, qp.c, qp.A, *sides, 0, qp.maximize)
        assert out.result.status == expected.status, seed
        if expected.status == "optimal":
            assert out.objective == approx(expected.objective, rel=1e-6, abs=1e-6), seed
            for name in "xyz":
                ours, theirs = getattr(out, name), getattr(expected, name)
                assert_allclose(ours, theirs, 1e-4, 1e-4, err_msg=f"{name} of seed {seed}")


@pytest.mark.parametrize("host", ALL)
@pytest.mark.parametrize(("maximize", "word"), [(False, "convex"), (True, "concave")])
def test_the_wrong_curvature_is_refused_with_the_hosts_name(host, maximize, word):
    qp = QuadraticProgram(np.eye(3), np.ones(3), np.ones((1, 3)), 1)
    saddle = dfipm.LinearProgram(np.ones(3), np.diag([1, -1, 1]) * (-1 if maximize else 1))
    qp = with_hessian(replace(with_hessian(qp, None), maximize=maximize), saddle._matrix)
    name = {"cvxpy": r"var\d+\[1\]", "optlang": "variable 'x1'"}.get(host, r"x\[1\]")
    with pytest.raises(ValueError, match=f"not {word}.*{name}"):
        ALL[host](qp)


@pytest.mark.parametrize("host", [*HOSTS, "linopy"])
def test_ranging_is_refused(host):
    with pytest.raises(ValueError, match="'ranging' is for linear programs"):
        ALL[host](random_qp(0), ranging=True)


def test_linopys_conflict_ignores_the_objective():
    m = linopy.Model()
    x = m.add_variables(0, 1, name="x")
    m.add_constraints(x >= 2, name="much")
    m.add_objective(x * x)
    assert m.solve("dfipm") == ("warning", "infeasible") and m.compute_infeasibilities() == [0]
    m.objective.sense = "max"
    assert list(linopy_iface.find_conflict(m).constraints) == ["much"]


def test_a_basis_file_is_not_written_and_the_solution_file_is_a_start(tmp_path):
    m, basis, solution = linopy_model(random_qp(0)), tmp_path / "a.bas", tmp_path / "a.sol"
    files = {"problem_fn": tmp_path / "a.lp", "solution_fn": solution, "keep_files": True}
    assert m.solve("dfipm", basis_fn=basis, **files) == ("ok", "optimal") and not basis.exists()
    first = m.objective.value
    assert m.solve("dfipm", warmstart_fn=solution)[0] == "ok" and m.objective.value == approx(first)
