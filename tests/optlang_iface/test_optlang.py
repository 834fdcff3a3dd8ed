"""What optlang's own suite leaves to each interface, and what is ours alone."""

import copy
import math
import pickle

import numpy as np
import optlang
import pytest
from optlang import glpk_interface, symbolics
from optlang.exceptions import ContainerAlreadyContains
from pytest import approx

import dfipm_backend as dfipm
from dfipm_backend import optlang_iface
from dfipm_backend.optlang_iface import Constraint, Model, Objective, Variable

COPIES = [copy.copy, copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]


def workshop(interface=optlang_iface):
    chairs, tables = interface.Variable("chairs", lb=0), interface.Variable("tables", lb=0, ub=15)
    return interface.Model(
        name="workshop",
        variables=[chairs, tables],
        constraints=[
            interface.Constraint(chairs + 3 * tables, ub=90, name="wood"),
            interface.Constraint(2 * chairs + tables, ub=80, name="labour"),
        ],
        objective=interface.Objective(30 * chairs + 40 * tables + 5, name="profit"),
    )


def values(model):
    return {
        (kind, name): value
        for kind in ("primal_values", "reduced_costs", "shadow_prices", "constraint_values")
        for name, value in getattr(model, kind).items()
    } | {"objective": model.objective.value}


@pytest.mark.parametrize("direction", ["max", "min"])
def test_values_and_signs_are_glpks(direction):
    ours, theirs = workshop(), workshop(glpk_interface)
    for model in (ours, theirs):
        model.objective.direction = direction
        assert model.optimize() == model.status == "optimal"
    assert values(ours) == approx(values(theirs))


def test_optlang_lists_us_and_keeps_its_default():
    from optlang import dfipm_interface

    assert dfipm_interface is optlang_iface is Model().interface
    assert optlang.available_solvers["DFIPM"] and optlang.Model is not Model


def test_values_outlive_edits():
    model = workshop()
    assert set(values(model).values()) == {None} and model.status is model.result is None
    model.optimize()
    model.remove(["chairs", "wood"])
    model.add(new := Variable("new"))
    model.variables.tables.name = "desks"
    assert (model.variables.desks.primal, model.variables.desks.dual) == (15, 25)
    assert (model.constraints.labour.primal, model.constraints.labour.dual) == (80, 15)
    assert math.isnan(new.primal) and math.isnan(model.reduced_costs["new"])


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_no_values_without_a_solution(status):
    model = workshop()
    model.optimize()
    if status == "infeasible":
        model.variables.chairs.lb = 50
    else:
        model.remove(model.constraints)
    assert model.optimize() == status and dfipm.verify(model.lp, model.result)
    assert np.isnan(list(values(model).values())).all()


@pytest.mark.parametrize("duplicate", COPIES)
def test_a_copy_is_whole_and_independent(duplicate):
    model = workshop()
    model.configuration.timeout, model.configuration.options = 50, {"threads": 1}
    model.configuration.tolerances.feasibility = 1e-9
    model.optimize()
    before, other = values(model), duplicate(model)
    assert (other.name, other.objective.name, other.status) == ("workshop", "profit", "optimal")
    assert other.configuration._keywords() == model.configuration._keywords()
    assert values(other) == before
    other.optimize()
    assert other.result.iterations == other.result.pivots == 0
    other.remove("chairs")
    other.variables.tables.ub, other.configuration.tolerances.feasibility = 1, 1e-6
    assert other.optimize() == "optimal" and other.objective.value == 45
    assert values(model) == before and model.configuration.tolerances.feasibility == 1e-9
    assert model.optimize() == "optimal" and values(model) == before


def test_lp_text_goes_to_glpk_and_back():
    theirs = glpk_interface.Model.from_lp(workshop().to_lp())
    for model in (theirs, Model.from_lp(theirs.to_lp())):
        assert model.optimize() == "optimal" and model.objective.value == approx(1580)
        assert model.constraints.labour.dual == approx(15)


def test_settings_survive_a_round_trip_through_glpk():
    model = workshop(glpk_interface)
    model.configuration.timeout, model.configuration.tolerances.integrality = 7, 1e-8
    back = glpk_interface.Model.clone(Model.clone(model)).configuration
    assert (back.timeout, back.tolerances.integrality) == (7, 1e-8)


@pytest.mark.parametrize(("allowed", "status"), [(1e-7, "infeasible"), (1e-6, "optimal")])
def test_the_feasibility_tolerance_is_kept(allowed, status):
    model = Model(constraints=[Constraint(Variable("x", ub=1), lb=1 + 4e-7)])
    model.configuration.tolerances.feasibility = model.configuration.tolerances.optimality = allowed
    assert model.optimize() == status


def test_a_time_limit_and_the_log(capsys):
    model = workshop()
    model.configuration.timeout = 0
    assert model.optimize() == "time_limit" and math.isnan(model.constraints.wood.dual)
    assert not capsys.readouterr().out
    model.configuration.timeout, model.configuration.verbosity = None, 3
    assert model.optimize() == "optimal" and "optimal" in capsys.readouterr().out.lower()


def test_ctrl_c_reaches_the_caller(monkeypatch):
    model = workshop()
    model.configuration.options = {"callback": lambda record: True, "presolve": False}
    assert model.optimize() == "interrupted"
    model.configuration.options = {}
    monkeypatch.setattr(dfipm.Model, "solve", lambda *_, **__: model.result)
    with pytest.raises(KeyboardInterrupt):
        model.optimize()


@pytest.mark.parametrize(
    ("name", "value"),
    [("timeout", -1), ("verbosity", 4), ("presolve", "yes"), ("options", {"thread": 1})],
)
def test_bad_settings(name, value):
    with pytest.raises(ValueError, match=r"must be|Did you mean 'threads'"):
        setattr(Model().configuration, name, value)


def test_integers_are_refused_until_they_go():
    model = workshop()
    model.variables.tables.type = "binary"
    for refused in (model.optimize, model.to_lp):
        with pytest.raises(ValueError, match="variable 'tables' is binary"):
            refused()
    assert "0 <= tables <= 1" in str(model).splitlines()
    assert glpk_interface.Model.clone(model).optimize() == "optimal"
    model.variables.tables.type = "continuous"
    model.add(Variable("n", type="integer"))
    assert model.is_integer
    model.remove("n")
    assert model.optimize() == "optimal" and model.variables.tables.primal == 1


@pytest.mark.parametrize("sloppy", [False, True])
def test_nonlinear_terms_are_refused(sloppy):
    model = workshop()
    x, y = model.variables
    for expression in (x**3, x * y**2 + x, x**2.5, 1 / x):
        with pytest.raises(ValueError, match="the objective is not linear or quadratic"):
            model.objective = Objective(expression, sloppy=sloppy)
    for expression in (x**2, x * y + x, 2 * x * (y + 1), 1 / x):
        with pytest.raises(ValueError, match="constraint 'bent' is not linear"):
            model.add(Constraint(expression, ub=1, name="bent", sloppy=sloppy), sloppy=sloppy)
            model.update()
    with pytest.raises(ValueError, match="not linear"):
        model.objective *= x**2
    assert model.optimize() == "optimal" and model.objective.value == 1580


def test_linear_terms_in_disguise():
    model = workshop()
    x, y = model.variables
    root = symbolics.sympify("sqrt(2)")
    model.add(Constraint(x * (y + 1) - x * y + root * (y + 1), ub=9, name="odd"))
    odd = model.constraints.odd
    assert odd.get_linear_coefficients([x, y]) == approx({x: 1, y: 2**0.5})
    assert odd.ub == approx(9 - 2**0.5) == model.lp.row_upper[-1]


@pytest.mark.parametrize(
    ("error", "words", "edit"),
    [
        (ValueError, "'chairs' is nan", lambda m, x: x.set_bounds(math.nan, 1)),
        (ValueError, "'chairs' is nan", lambda m, x: setattr(x, "ub", math.nan)),
        (ValueError, "'wood' is nan", lambda m, x: setattr(m.constraints.wood, "ub", math.nan)),
        (
            ValueError,
            "'chairs' in constraint 'wood' is inf",
            lambda m, x: m.constraints.wood.set_linear_coefficients({x: math.inf}),
        ),
        (
            LookupError,
            "no variable 'other'",
            lambda m, x: m.objective.set_linear_coefficients({x: 0, Variable("other"): 1}),
        ),
        (LookupError, "no variable 'other'", lambda m, x: m.remove(Variable("other"))),
        (ContainerAlreadyContains, "'chairs'", lambda m, x: m.add(Variable("chairs"))),
        (ContainerAlreadyContains, "'tables'", lambda m, x: setattr(x, "name", "tables")),
        (ContainerAlreadyContains, "'wood'", lambda m, x: m.add(Constraint(x, ub=0, name="wood"))),
        (
            TypeError,
            "glpk_interface.Variable",
            lambda m, x: m.add(Constraint(x + glpk_interface.Variable("g"), ub=0)),
        ),
        (
            TypeError,
            "glpk_interface.Objective",
            lambda m, x: setattr(m, "objective", glpk_interface.Objective(x)),
        ),
    ],
)
def test_a_bad_edit_is_named_and_changes_nothing(error, words, edit):
    model, untouched = workshop(), workshop()
    with pytest.raises(error, match=words):
        edit(model, model.variables.chairs)
        model.update()
    assert model.optimize() == untouched.optimize() and values(model) == values(untouched)


def test_what_leaves_a_model_keeps_its_last_expression():
    model = workshop()
    (x, y), wood, profit = model.variables, model.constraints.wood, model.objective
    wood.set_linear_coefficients({x: 0, y: 7})
    profit.set_linear_coefficients({y: 0})
    model.remove(wood)
    model.objective = Objective(y)
    assert wood.problem is profit.problem is None
    assert [float(e.expression.subs({x: 1, y: 10})) for e in (wood, profit)] == [70, 35]


def test_what_leaves_together_comes_back_whole():
    model, untouched = workshop(), workshop()
    leaving = [model.variables.chairs, *model.constraints]
    model.remove(leaving)
    assert model.objective.variables == {model.variables.tables}
    model.add(leaving)
    model.objective += 30 * leaving[0]
    assert model.optimize() == untouched.optimize() and values(model) == values(untouched)


def test_removing_a_constraint_again_spares_the_one_that_took_its_name():
    x = Variable("x", ub=10)
    old, new = Constraint(x, ub=8, name="cap"), Constraint(x, ub=3, name="cap")
    model = Model(constraints=[old], objective=Objective(x, direction="max"))
    model.remove(old)
    model.add(new)
    model.remove(old)
    with pytest.raises(LookupError, match="'cap' is another one"):
        model.update()
    assert (model.optimize(), model.objective.value) == ("optimal", 3)
