"""The paper's algorithms through `solve`, without presolve: each verdict is proved."""

from collections import Counter

import lp_families
import numpy as np
import public_lps
import pytest
from lp_forms import as_lp, random_lp, rescaled
from paper_reference import ALPHA, PAPER
from promises import VERDICTS, assert_bounds_hold, assert_optimum, highs_optimum, proved

from dfipm_backend import LinearProgram, ipm, read_mps, solve
from dfipm_backend.solver.recovery import _remedies

INF = np.inf
both = pytest.mark.parametrize("algorithm", PAPER)
NETLIB = [case.name for case in sorted(public_lps.cases("netlib"), key=lambda c: c.nonzeros)]


@pytest.fixture(autouse=True)
def no_long_step(monkeypatch):
    monkeypatch.delitem(ipm.ALGORITHMS, "long-step")


def run(lp, algorithm, **options):
    result = proved(lp, algorithm=algorithm, presolve=False, threads=1, **options)
    assert all(record.proximity <= ALPHA and record.theta > 0 for record in result.history)
    return result


def check_optimum(lp, algorithm, optimum, **options):
    result = run(lp, algorithm, **options)
    assert_optimum(result, optimum)
    assert_bounds_hold(lp, result, optimum)


@public_lps.each("netlib", NETLIB[:80])
def test_predictor_corrector_on_netlib(case):
    check_optimum(read_mps(case.path), "predictor-corrector", case.objective, tolerance=1e-6)


@public_lps.each("netlib", NETLIB[:20])
def test_short_step_on_netlib(case):
    check_optimum(read_mps(case.path), "short-step", case.objective, tolerance=1e-6)


@both
@public_lps.each("infeasible", ["itest2", "itest6", "galenet", "bgprtr", "forest6", "klein1"])
def test_a_growing_mu_proves_infeasibility(algorithm, case):
    result = run(read_mps(case.path), algorithm)
    before, last = result.history[-2:]
    assert result.status == "infeasible"
    assert last.branch == "feasibility" and last.mu > before.mu and last.theta == before.theta


@public_lps.each("unbounded")
def test_predictor_corrector_proves_unboundedness(case):
    assert run(read_mps(case.path), "predictor-corrector").status == "unbounded"


@pytest.mark.parametrize("algorithm, count", [("predictor-corrector", 600), ("short-step", 80)])
def test_tiny_lps_of_every_kind(algorithm, count):
    statuses = Counter()
    for seed in range(count):
        model = random_lp(seed)
        lp = as_lp(rescaled(model, seed) if seed % 3 == 0 else model, maximize=seed % 5 == 0)
        result = run(lp, algorithm)
        statuses[result.status] += 1
        if result.status == "optimal":
            assert_bounds_hold(lp, result, result.objective)
    assert all(statuses[verdict] >= 3 for verdict in VERDICTS)


@pytest.mark.parametrize(
    "family", ["free_variables", "dual_form", "big_m", "wide_sides", "huge_costs"]
)
def test_predictor_corrector_on_awkward_families(family):
    for seed in range(5):
        lp = getattr(lp_families, family)(seed)
        check_optimum(lp, "predictor-corrector", highs_optimum(lp))


ODD = {
    "no rows": (LinearProgram([1, -1], np.zeros((0, 2)), col_upper=[INF, 3]), -3),
    "zero objective": (LinearProgram([0, 0], [[1, 1]], 1, INF), 0),
    "empty row met to round-off": (
        LinearProgram([1, 2], [[0, 0], [1, 1]], [1e-13, 1], [1e-13, 4]),
        1,
    ),
    "one feasible point": (LinearProgram([-1], [[6], [-12]], [6, -12], [INF, -12], 1), -1),
    "narrow bounds": (LinearProgram([1, -1], [[1, 1]], 2, 2 + 1e-14), -2),
    "idle bounds of 1e19": (LinearProgram([1, 1], [[1, 2]], 1, INF, 0, 1e19), 0.5),
    "reached bounds of 1e19": (LinearProgram([1, 1], [[1, -1]], 0, 0, -1e19, 1e19), -2e19),
    "a cost of 1e12": (LinearProgram([1e12, 1, 2], [[1, 1, 1]], 1, INF), 1),
    "a coefficient of 1e-12": (LinearProgram([1], [[1e-12]], 1, INF), 1e12),
    "only huge points": (
        LinearProgram(np.eye(9)[8], np.eye(8, 9, 1) - 10 * np.eye(8, 9), 0, INF, np.eye(9)[0]),
        1e8,
    ),
}


@both
@pytest.mark.parametrize("name", ODD)
def test_odd_input(algorithm, name):
    lp, optimum = ODD[name]
    check_optimum(lp, algorithm, optimum)


@both
def test_inconsistent_equations_in_free_variables(algorithm):
    lp = LinearProgram([1, 1], [[1, 1], [1, 1]], [1, 2], [1, 2], -INF)
    assert run(lp, algorithm).status == "infeasible"


@both
def test_a_tolerance_out_of_reach_ends_the_run(algorithm, monkeypatch):
    monkeypatch.setattr(
        _remedies, "REMEDIES", [r for r in _remedies.REMEDIES if r.name == "promise"]
    )
    lp = lp_families.covering(0, 6, 9)
    result = run(lp, algorithm, tolerance=1e-30, polish=False)
    assert "short of the tolerance" in result.message
    assert_optimum(result, highs_optimum(lp), 1e-9)


@both
def test_limits_and_the_cutoff(algorithm):
    lp = lp_families.covering(0, 6, 9)
    optimum = highs_optimum(lp)
    limited = solve(lp, algorithm=algorithm, iteration_limit=5)
    assert (limited.status, limited.iterations) == ("iteration_limit", 5)
    cut = solve(lp, algorithm=algorithm, cutoff=optimum - 0.5)
    assert cut.status == "cutoff" and optimum - 0.5 <= cut.bound <= optimum
