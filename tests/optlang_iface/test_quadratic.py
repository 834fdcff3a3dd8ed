"""Quadratic objectives. The first four tests are those that optlang leaves to each interface."""

import copy
import pickle

import numpy as np
import pytest
from host_qps import by_clarabel
from pytest import approx

from dfipm_backend import QuadraticProgram
from dfipm_backend.optlang_iface import Constraint, Model, Objective, Variable


@pytest.fixture
def model():
    x, y = Variable("x", lb=0), Variable("y", lb=0)
    objective = Objective(x**2 + y**2, direction="min")
    return Model(constraints=[Constraint(x + y, lb=1, name="enough")], objective=objective)


def optimum(model):
    assert model.optimize() == "optimal"
    return model.objective.value


def test_convex_obj(model):
    x, y = model.variables
    assert (optimum(model), x.primal, y.primal) == approx((0.5, 0.5, 0.5))
    assert model.constraints.enough.dual == approx(1)
    assert model.objective.is_Quadratic and not model.objective.is_Linear
    model.objective = Objective(x, direction="min")
    assert optimum(model) == 0 and model.result.basis is not None


def test_non_convex_obj(model):
    x, y = model.variables
    model.objective = Objective(x * y, direction="min")
    with pytest.raises(ValueError, match=r"not convex.*variable '[xy]'"):
        model.optimize()
    model.objective = Objective(x, direction="min")
    assert optimum(model) == 0


def test_qp_convex():
    model = Model(problem=QuadraticProgram([[2, 1], [1, 2]], [-3, -3], col_names=["x", "y"]))
    x, y = model.variables
    assert (model.objective.expression - (x**2 + x * y + y**2 - 3 * x - 3 * y)).expand() == 0
    assert optimum(model) == approx(-3)


def test_qp_non_convex(model):
    """The direction and the terms may be set in either order."""
    optimum(model)
    model.objective.direction = "max"
    with pytest.raises(ValueError, match=r"not concave.*variable 'x'"):
        model.optimize()
    model.objective *= -1
    assert optimum(model) == approx(-0.5)


@pytest.mark.parametrize("solved", [False, True])
@pytest.mark.parametrize(
    "duplicate",
    [
        *(lambda model: model, copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))),
        *(Model.clone, lambda model: Model(problem=model.lp)),
        lambda model: Model.from_json(model.to_json()),
        lambda model: Model.from_lp(model.to_lp()),
    ],
)
def test_edits_of_a_copy(model, duplicate, solved):
    model.objective += (model.variables.x - 2 * model.variables.y + 1) ** 2
    if solved:
        optimum(model)
    model = duplicate(model)
    assert optimum(model) == approx(6 / 11)
    model.add(spare := Variable("spare", 0, 1))
    model.objective.set_linear_coefficients({spare: -1})
    model.variables.y.name = "renamed"
    assert optimum(model) == approx(6 / 11 - 1)
    model.remove("x")
    assert optimum(model) == approx(1)
    assert optimum(Model.clone(model)) == approx(1)
    model.remove(["renamed", "enough"])
    assert optimum(model) == 0 and model.objective.is_Linear


def test_moma(cobra, textbook):
    model = textbook.copy()
    model.solver = "dfipm"
    wild = cobra.flux_analysis.pfba(model)
    with model:
        model.reactions.PFK.knock_out()
        S, bounds = (
            cobra.util.create_stoichiometric_matrix(model),
            [r.bounds for r in model.reactions],
        )
        mutant = cobra.flux_analysis.moma(model, wild, linear=False)
    v, zero = wild.fluxes.values, np.zeros(len(S))
    nearest = by_clarabel(
        2 * np.eye(v.size), -2 * v, S, zero, zero, *np.transpose(bounds), v @ v, False
    )
    assert mutant.objective_value == approx(nearest.objective, rel=1e-6)
    assert mutant.fluxes.values == approx(nearest.x, abs=1e-4)
    assert model.slim_optimize() == approx(0.8739215069684)
    table = cobra.flux_analysis.single_reaction_deletion(model, ["PFK"], "moma", wild, processes=1)
    assert table.growth[0] == approx(mutant.fluxes.Biomass_Ecoli_core, abs=1e-6)
