"""Random Pyomo models, changed and solved again, against Pyomo's LP writer and HiGHS.

DFIPM_RANDOM_MODELS=2000 runs the long series.
"""

import math

import highspy
import pyomo.environ as pyo
import pytest
from host_checks import random_seeds
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.repn.plugins.lp_writer import LPWriter
from random_pyomo import RandomModel

import dfipm_backend  # noqa: F401

CHANGES = 5
TOLERANCE = 1e-6


def reference(model, path):
    """The status and the optimum."""
    with open(path, "w") as file:
        LPWriter().write(model, file)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")  # it may end as "infeasible or unbounded"
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    return status, highs.getObjectiveValue()


def solve_new(solver, model):
    results = solver.solve(model, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    if results.solution_loader.get_number_of_solutions():
        results.solution_loader.load_solution()
    return results.extra_info.result


def solve_classic(solver, model):
    return solver.solve(model, warmstart=True).result


def assert_within(value, lower, upper, price):
    """Within its sides, and with a price only at a side."""
    above = math.inf if lower is None else value - lower
    below = math.inf if upper is None else upper - value
    assert min(above, below) >= -TOLERANCE * (1 + abs(value))
    assert abs(price) <= 1e-5 or (above if price > 0 else below) <= 1e-5


def check_optimum(source):
    """The conditions of optimality, on the user's own expressions."""
    m = source.model
    rows = list(m.component_data_objects(pyo.Constraint, active=True))
    for row in rows:
        if row.has_lb() or row.has_ub():
            assert_within(pyo.value(row.body), row.lb, row.ub, m.goal.sense * m.dual[row])
        else:
            assert m.dual.get(row, 0) == 0

    def lagrangian():
        return m.goal() - sum(m.dual[row] * pyo.value(row.body) for row in rows if m.dual.get(row))

    base = lagrangian()
    for x, cost in m.rc.items():
        assert_within(value := x.value, x.lb, x.ub, m.goal.sense * cost)
        x.set_value(value + 1, skip_validation=True)
        assert lagrangian() - base == pytest.approx(cost, abs=1e-5)
        x.set_value(value, skip_validation=True)


@pytest.mark.parametrize("seed", random_seeds(60))
def test_a_random_model(seed, tmp_path):
    source = RandomModel(seed)
    factory, solve = [(NewFactory, solve_new), (pyo.SolverFactory, solve_classic)][seed % 2]
    solver, model = factory("dfipm"), source.model
    for _ in range(1 + CHANGES):
        status, optimum = reference(model, tmp_path / "model.lp")
        result = solve(solver, model)
        assert result.status == status
        if status == "optimal":
            for x in source.variables:
                if x.value is None and x not in model.rc:  # in a branch that is not taken
                    x.set_value(0, skip_validation=True)
            expected = pytest.approx(optimum, rel=TOLERANCE, abs=TOLERANCE)
            assert result.objective == expected and model.goal() == expected
            check_optimum(source)
        source.change()
