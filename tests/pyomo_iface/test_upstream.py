"""Pyomo's own test models, and the LP and QP tests of its suite for the new interface."""

import ast
import importlib.util
import unittest
import warnings
from pathlib import Path

import public_lps
import pyomo.environ as pyo
import pytest
from pyomo.core.kernel.block import IBlock
from pyomo.solvers.tests.models import LP_unique_duals  # noqa: F401 (it registers itself)
from pyomo.solvers.tests.models.base import all_models

from dfipm_backend.pyomo_iface import DFIPM, ClassicDFIPM

LP_MODELS = {name: all_models(name) for name in all_models() if name.startswith("LP_")}
SUFFIXES = ["dual", "rc", "slack"]

# The suite's solver lists that we belong in.
OUR_LISTS = {"all_solvers", "dual_solvers", "qp_solvers"}


def test_there_are_thirty_models():
    assert len(LP_MODELS) >= 30


@public_lps.needs_data
@pytest.mark.parametrize("load_at_once", [False, True])
@pytest.mark.parametrize("name", LP_MODELS)
def test_lp_model(name, load_at_once):
    case = LP_MODELS[name]()
    case.generate_model(SUFFIXES)
    case.warmstart_model()
    solver, results = case.solve("dfipm", "python", {}, {}, not load_at_once, load_at_once)
    if not (load_at_once and "trivial" in name):  # that one looks at the unloaded solution
        case.post_solve_test_validation(unittest.TestCase(), results)
    if "infeasible" in name or "unbounded" in name:
        assert str(results.solver.termination_condition) in name
        return
    if not load_at_once and isinstance(case.model, IBlock):
        case.model.load_solution(results.solution(0))
    elif not load_at_once:
        default = solver.default_variable_value()
        case.model.solutions.load_from(results, default_variable_value=default)
    case.results_file = str(public_lps.DATA / "pyomo-baselines" / Path(case.results_file).name)
    matches, difference = case.validate_current_solution(
        suffixes=case.test_suffixes, exclude_suffixes={}
    )
    assert matches, difference


def new_interface_suite():
    """The suite's tests for our solver. It fixes its solver lists at import, so edit them first."""
    path = importlib.util.find_spec("pyomo.contrib.solver.tests.solvers.test_solvers").origin
    tree = ast.parse(Path(path).read_text(encoding="utf-8"))
    for node in tree.body:
        name = getattr(node.targets[0], "id", "") if isinstance(node, ast.Assign) else ""
        if name in OUR_LISTS:
            node.value = ast.parse("[('dfipm', DFIPM)]", mode="eval").body
    namespace = {"__name__": "pyomo_suite", "DFIPM": DFIPM}
    with warnings.catch_warnings(action="ignore", category=pytest.PytestUnknownMarkWarning):
        exec(compile(ast.fix_missing_locations(tree), path, "exec"), namespace)
    classes = [item for name, item in namespace.items() if name.startswith("Test")]
    return [cls(name) for cls in classes for name in vars(cls) if name.endswith("_dfipm")]


SUITE = new_interface_suite()


def test_the_suite_was_found():
    assert len(SUITE) >= 33


@pytest.mark.parametrize("case", SUITE, ids=lambda case: case.id().removeprefix("pyomo_suite."))
def test_new_interface(case):
    pyo.SolverFactory.register("dfipm_v2")(ClassicDFIPM)  # the suite's name for the classic one
    try:
        case.debug()
    except unittest.SkipTest as reason:
        pytest.fail(f"skipped: {reason}")
    finally:
        pyo.SolverFactory.unregister("dfipm_v2")
