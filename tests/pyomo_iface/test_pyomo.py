"""What is particular to Pyomo's two interfaces."""

import io
import logging
import pickle

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from host_checks import every_kind_of_row
from host_models import pyomo_model
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.common.results import SolutionStatus
from pytest import approx

import dfipm_backend  # noqa: F401

each_factory = pytest.mark.parametrize(
    "factory", [pyo.SolverFactory, NewFactory], ids=["classic", "new"]
)


@pytest.fixture
def model():
    """Its optimum is x = 3, y = 1, at a profit of 11."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 3)), pyo.Var(within=pyo.NonNegativeReals)
    m.supply = pyo.Param(mutable=True, initialize=4)
    m.labour = pyo.Constraint(expr=m.x + m.y <= m.supply)
    m.orders = pyo.Constraint(expr=m.x + 3 * m.y >= 2)
    m.profit = pyo.Objective(expr=3 * m.x + 2 * m.y, sense=pyo.maximize)
    for name in ("dual", "rc", "slack"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return m


def assert_solved(m):
    assert (m.x.value, m.y.value) == approx((3, 1))
    assert not m.x.stale
    assert (m.dual[m.labour], m.dual[m.orders], m.rc[m.x], m.rc[m.y]) == approx((2, 0, 1, 0))
    assert (m.slack[m.labour], m.slack[m.orders]) == approx((0, -4))


@each_factory
def test_values_and_suffixes_are_loaded(factory, model):
    with factory("dfipm") as solver:
        assert solver.available() and solver.version() >= (0, 1, 0)
        pyo.assert_optimal_termination(solver.solve(model))
    assert_solved(model)


def test_classic_results(model):
    results = pyo.SolverFactory("dfipm", solver_io="python").solve(model, keepfiles=True)
    problem = results.problem
    assert (problem.number_of_constraints, problem.number_of_variables) == (2, 2)
    assert (problem.lower_bound, problem.upper_bound) == approx((11, 11))
    assert results.solver.name == "dfipm" and results.solver.wallclock_time > 0
    model.solutions.store_to(results)
    assert results.solution(0).constraint["labour"]["Dual"] == approx(2)


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_solved_model_can_be_copied_with_its_solution(model, copy):
    pyo.SolverFactory("dfipm").solve(model)
    assert b"dfipm_backend" not in pickle.dumps(model)
    other = copy(model)
    other.x.value = 0
    other.dual.clear()
    other.solutions.select(0)
    assert_solved(other)


@pytest.mark.parametrize("named", [False, True])
def test_loading_later(model, named):
    solver = pyo.SolverFactory("dfipm")
    results = solver.solve(model, load_solutions=False, symbolic_solver_labels=named)
    assert model.x.value is None and not model.dual
    assert ("y" in results.solution(0).variable) == named
    model.solutions.load_from(results)
    assert_solved(model)


def test_suffixes_keyword(model):
    model.del_component("dual")
    solver = pyo.SolverFactory("dfipm")
    results = solver.solve(model, load_solutions=False, suffixes=["dual"])
    assert results.solution(0).constraint["c0"]["Dual"] == approx(2)
    with pytest.raises(ValueError, match="no suffix 'iis'"):
        solver.solve(model, suffixes=["iis"])


@each_factory
def test_a_block_is_solved_alone(factory, model):
    model.part = pyo.Block()
    model.part.cap = pyo.Constraint(expr=model.y <= 7)
    model.part.goal = pyo.Objective(expr=-model.y)
    model.part.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    factory("dfipm").solve(model.part)
    assert model.y.value == approx(7) and model.x.value is None
    assert model.part.dual[model.part.cap] == approx(-1)


@each_factory
def test_a_kernel_model(factory):
    m = pmo.block()
    m.x = pmo.variable_list(pmo.variable(lb=0) for _ in range(2))
    m.rows = pmo.matrix_constraint(np.array([[1, 2], [2, 1]]), lb=3, x=m.x)
    m.cost = pmo.objective(m.x[0] + m.x[1])
    m.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    factory("dfipm").solve(m)
    assert [x.value for x in m.x] == approx([1, 1])
    assert m.dual[m.rows[0]] == approx(1 / 3)


@each_factory
def test_each_solve_sees_the_model_as_it_is_now(factory, model):
    solver = factory("dfipm")
    for change, profit in [
        (lambda: None, 11),
        (lambda: model.x.fix(1), 9),
        (lambda: model.supply.set_value(6), 13),
        (model.x.unfix, 15),
        (lambda: model.x.setub(5), 17),
    ]:
        change()
        solver.solve(model)
        assert model.profit() == approx(profit)


@each_factory
def test_infeasible_leaves_nothing_of_the_last_solve(factory, model, caplog):
    solver = factory("dfipm")
    solver.solve(model)
    model.supply = 0.5
    if factory is NewFactory:
        with pytest.raises(util.NoOptimalSolutionError, match=r"ended as infeasible: \w"):
            solver.solve(model)
    else:
        with caplog.at_level(logging.WARNING):
            results = solver.solve(model)
        assert not pyo.check_optimal_termination(results) and len(model.solutions) == 0
        assert "ended as infeasible" in caplog.text
    assert model.x.value is None and model.x.stale
    assert not model.dual and not model.rc and not model.slack


def test_infeasible_results_load_print_and_pickle(model):
    model.supply = 0.5
    model.rule = pyo.Constraint(rule=lambda m: m.y <= 9)  # a model with a lambda does not pickle
    results = pyo.SolverFactory("dfipm").solve(model, load_solutions=False)
    assert results.farkas[model.labour] < 0 < results.farkas[model.orders]
    model.solutions.load_from(results)
    results.write(ostream=(text := io.StringIO()))
    assert "Termination condition: infeasible" in text.getvalue()
    assert pickle.loads(pickle.dumps(results)).farkas["labour"] == results.farkas[model.labour]


@pytest.mark.parametrize("how", ["classic", "later", "new"])
def test_a_constraint_with_no_finite_side_has_a_dual_of_zero(model, how):
    model.capacity = pyo.Param(mutable=True, initialize=np.inf)
    model.lines = pyo.ConstraintList()
    for line in (model.x <= model.capacity, model.y >= -np.inf, (-np.inf, model.x, np.inf)):
        model.lines.add(line)
    solver = (NewFactory if how == "new" else pyo.SolverFactory)("dfipm")
    results = solver.solve(model, load_solutions=how != "later")
    if how == "later":
        model.solutions.load_from(results)
    assert_solved(model)
    assert [model.dual[line] for line in model.lines.values()] == [0, 0, 0]


def test_crossed_bounds_are_named(model):
    model.y.setub(-1)
    results = pyo.SolverFactory("dfipm").solve(model)
    assert results.solver.termination_condition == "infeasible"
    assert "variable 'y'" in results.solver.message


def test_only_a_feasible_point_is_an_incumbent():
    lp, optimum = every_kind_of_row()
    model, seen = pyomo_model(lp), set()
    for limit in range(20):
        results = NewFactory("dfipm").solve(
            model,
            solver_options={"iteration_limit": limit},
            raise_exception_on_nonoptimal_result=False,
        )
        miss = max(-row.slack() for row in model.row.values())
        seen.add(results.solution_status)
        if results.solution_status is SolutionStatus.infeasible:
            assert results.incumbent_objective is None
        else:
            assert miss < 1e-4 and results.incumbent_objective >= optimum.objective - 1e-4
    assert seen == {SolutionStatus.infeasible, SolutionStatus.feasible, SolutionStatus.optimal}


@pytest.mark.parametrize(
    "keywords",
    [
        {"options": {"time_limit": 0}},
        {"solver_options": {"time_limit": 0}},
        {"options_string": "threads=1 time_limit=0"},
        {"timelimit": 1e-9},
        {"time_limit": 0},
    ],
    ids=lambda keywords: next(iter(keywords)),
)
def test_classic_options_last_for_one_call(keywords):
    model, solver = pyomo_model(every_kind_of_row()[0]), pyo.SolverFactory("dfipm")
    solver.options["time_limit"] = 100
    before = pickle.dumps(keywords)
    assert solver.solve(model, **keywords).solver.termination_condition == "maxTimeLimit"
    assert solver.solve(model).solver.termination_condition == "optimal"
    assert pickle.dumps(keywords) == before and dict(solver.options) == {"time_limit": 100}


def test_classic_lasting_options_and_pickling():
    model = pyomo_model(every_kind_of_row()[0])
    solver = pyo.SolverFactory("dfipm", options={"iteration_limit": 1})
    assert solver.solve(model).solver.iterations == 1
    solver.set_options("iteration_limit=2")
    assert solver.solve(model).solver.iterations == 2
    solver.options.iteration_limit = 3
    assert pickle.loads(pickle.dumps(solver)).solve(model).solver.iterations == 3
    with pytest.raises(util.NoOptimalSolutionError, match="iteration_limit"):
        solver.solve(model, raise_exception_on_nonoptimal_result=True)


def test_new_options_last_for_one_call():
    model, solver = pyomo_model(every_kind_of_row()[0]), NewFactory("dfipm")
    solver.config.solver_options["tolerance"] = 1e-7
    for keywords in ({"solver_options": {"iteration_limit": 1}}, {"time_limit": 0}):
        with pytest.raises(util.NoOptimalSolutionError, match="_limit"):
            solver.solve(model, warmstart=False, **keywords)
        pyo.assert_optimal_termination(solver.solve(model, threads=0))
    solver.config.solver_options["iteration_limit"] = 1
    with pytest.raises(util.NoOptimalSolutionError, match="iteration_limit"):
        solver.solve(model)


def test_classic_log_goes_to_the_screen_and_the_file(model, tmp_path, capsys):
    solver, log = pyo.SolverFactory("dfipm"), tmp_path / "solve.log"
    solver.solve(model, logfile=log)
    assert "optimal" in log.read_text(encoding="utf-8").lower() and not capsys.readouterr().out
    solver.solve(model, logfile=log, tee=True, options={"verbose": True})
    assert capsys.readouterr().out == log.read_text(encoding="utf-8")
    solver.solve(model, report_timing=True)
    assert "seconds required for solver" in capsys.readouterr().out


def test_new_log_goes_to_each_stream(model):
    streams = [io.StringIO(), io.StringIO()]
    results = NewFactory("dfipm").solve(model, tee=streams)
    assert streams[0].getvalue() == streams[1].getvalue() == results.solver_log != ""


@pytest.mark.parametrize(
    "keywords", [{"timelimit": 0}, {"select": 0}, {"options": {"threads": 0}}, {"options": []}]
)
def test_pyomos_ways_to_say_default(keywords):
    model = pyomo_model(every_kind_of_row()[0])
    pyo.assert_optimal_termination(pyo.SolverFactory("dfipm").solve(model, **keywords))


@each_factory
def test_tied_assignments_are_whole_unless_crossover_is_off(factory):
    m, people = pyo.ConcreteModel(), range(4)
    m.x = pyo.Var(people, people, bounds=(0, None))
    m.jobs = pyo.Constraint(people, rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.workers = pyo.Constraint(people, rule=lambda m, j: sum(m.x[:, j]) == 1)
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    factory("dfipm").solve(m)
    assert sorted(x.value for x in m.x.values()) == [0] * 12 + [1] * 4
    factory("dfipm").solve(m, solver_options={"crossover": False})
    assert any(0.1 < x.value < 0.9 for x in m.x.values())


@each_factory
def test_an_unexpanded_connector_is_named(factory, model):
    model.inlet, model.outlet = pyo.Connector(), pyo.Connector()
    model.inlet.add(model.x, "flow")
    model.outlet.add(model.y, "flow")
    model.pipe = pyo.Constraint(expr=model.inlet == model.outlet)
    with pytest.raises(ValueError, match=r"'pipe'.*let' is a Connector.*expand_connectors"):
        factory("dfipm").solve(model)
    pyo.TransformationFactory("core.expand_connectors").apply_to(model)
    factory("dfipm").solve(model)
    assert (model.x.value, model.y.value) == approx((2, 2))
