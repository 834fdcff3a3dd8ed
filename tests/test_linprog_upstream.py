"""The tests that SciPy runs on its own `linprog` with HiGHS, run on ours."""

import warnings

import pytest
import scipy.optimize

from dfipm_backend import linprog

with warnings.catch_warnings(action="ignore", category=pytest.PytestUnknownMarkWarning):
    from scipy.optimize.tests import test_linprog as suite

# These must fail, so that the list cannot go stale.
DIFFERENCES = {
    "test_callback": "it wants a callback refused, as HiGHS does",
    "test_integrality_without_highs": "integer variables are refused, not relaxed with a warning",
    "test_invalid_option_values": "a bad value raises, where SciPy warns and takes the default",
    "test_maxiter": "its LP is solved within its limit of three iterations",
}


@pytest.fixture(autouse=True)
def our_linprog(request, monkeypatch):
    monkeypatch.setattr(suite, "linprog", linprog)
    monkeypatch.setattr(scipy.optimize, "linprog", linprog)
    if reason := DIFFERENCES.get(request.node.originalname):
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))


class TestSciPysSuite(suite.TestLinprogHiGHSSimplexDual):
    method = "highs"

    def test_bug_20336(self):
        """Without SciPy's mark, which expects HiGHS to fail on it."""
        super().test_bug_20336()
