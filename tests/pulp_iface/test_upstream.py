"""The tests that PuLP runs on each of its own solvers."""

import unittest

import pulp
import pytest
from pulp_models import IS_PULP_4

from dfipm_backend.pulp_iface import DFIPM

if IS_PULP_4:
    from pulp.tests.solver_common import BaseSolverTest, PulpTestConfig
else:
    from pulp.tests.test_pulp import BaseSolverTest

# Each of these must be refused for its integer variables.
NEED_INTEGERS = {
    *("test_decimal_815", "test_feasibility_only", "test_initial_value"),
    *("test_integer_infeasible", "test_integer_infeasible_2", "test_mip"),
    *("test_mip_floats_objective", "test_stats_objective_sense_max"),
    *("test_stats_objective_sense_min", "test_export_dict_MIP"),
}


class Suite(BaseSolverTest.PuLPTest):
    __test__ = False
    solveInst = DFIPM


if IS_PULP_4:  # it runs these only for the solvers that ask
    Suite.pulp_test_overrides = {
        "test_dual_variables_reduced_costs": PulpTestConfig(skip=False),
        "test_logPath": PulpTestConfig(skip=False, check_log_path=True),
        "test_sequential_solve": PulpTestConfig(skip=False),
    }

NAMES = unittest.defaultTestLoader.getTestCaseNames(Suite)


def test_the_suite_was_found():
    assert len(NAMES) >= 30


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::UserWarning")
@pytest.mark.parametrize("name", NAMES)
def test_pulps_suite(name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    if name in NEED_INTEGERS:
        with pytest.raises(pulp.PulpSolverError, match="is integer"):
            Suite(name).debug()
    else:
        Suite(name).debug()
