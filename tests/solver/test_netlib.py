"""The public collections, as they are and in other forms."""

from dataclasses import replace
from statistics import geometric_mean

import numpy as np
import pytest
from lp_forms import as_lp, as_model, bounds_as_rows, dual_of, rescaled, shuffled
from promises import (
    assert_bounds_hold,
    assert_optimum,
    assert_proved,
    assert_well_formed,
    is_exactly_complementary,
    proved,
)
from public_lps import cases, each, needs_data

from dfipm_backend import read_mps, solve

pytestmark = pytest.mark.filterwarnings("ignore:.*begins a second set")

BARELY_INFEASIBLE = "cplex2"  # by 9e-10, which is inside every tolerance


@pytest.fixture(scope="module")
def netlib():
    lps = {case: read_mps(case.path) for case in cases("netlib")}
    assert len(lps) == 94
    return lps


@pytest.fixture(scope="module")
def results(netlib):
    return {case: solve(lp) for case, lp in netlib.items()}


@each("netlib")
def test_optimum_is_proved_and_no_bound_passes_it(case, netlib, results):
    assert_proved(netlib[case], results[case])
    assert_optimum(results[case], case.objective, 1e-7)
    assert_bounds_hold(netlib[case], results[case], case.objective)


@needs_data
def test_geometric_mean_of_iterations_is_at_most_18(results):
    assert geometric_mean(max(result.iterations, 1) for result in results.values()) <= 18


@needs_data
def test_most_runs_have_a_bound_two_iterations_before_the_end(results):
    early = [any(np.isfinite(r.bound) for r in result.history[:-2]) for result in results.values()]
    assert np.mean(early) >= 0.8


@needs_data
def test_polish_makes_most_answers_exactly_complementary(netlib, results):
    assert np.mean([is_exactly_complementary(netlib[k], results[k]) for k in netlib]) >= 0.85


@needs_data
@pytest.mark.parametrize(
    ("form", "sign"),
    [(lambda model: shuffled(rescaled(model, 0), 0), 1), (dual_of, -1), (bounds_as_rows, 1)],
    ids=["rescaled", "dual", "bounds as rows"],
)
def test_other_forms_are_solved(netlib, form, sign):
    for case, original in netlib.items():
        lp = as_lp(form(as_model(original)))
        result = proved(lp)
        assert_optimum(result, sign * case.objective)
        assert_bounds_hold(lp, result, sign * case.objective)


@pytest.mark.parametrize("presolve", [True, False])
@each("infeasible")
def test_infeasibility_is_proved(case, presolve):
    lp = read_mps(case.path)
    result = solve(lp, presolve=presolve)
    assert result.status == "infeasible" or case.name == BARELY_INFEASIBLE
    (assert_well_formed if result.status == "stalled" else assert_proved)(lp, result)


@pytest.mark.parametrize("presolve", [True, False])
@each("unbounded")
def test_unboundedness_is_proved(case, presolve):
    assert proved(read_mps(case.path), presolve=presolve).status == "unbounded"


@needs_data
def test_duals_of_the_infeasible_lps_are_unbounded():
    for case in cases("infeasible"):
        if case.name != BARELY_INFEASIBLE:
            primal = read_mps(case.path)
            lp = as_lp(dual_of(as_model(replace(primal, c=0 * primal.c))))
            assert proved(lp).status == "unbounded", case.name


@each("netlib", ["shell", "sierra"])
def test_a_network_whose_rows_are_dependent_but_for_their_last_bits(case):
    for seed in range(2, 10):
        model = rescaled(as_model(read_mps(case.path)), seed)
        assert_optimum(proved(as_lp(model)), case.objective)
        assert_optimum(proved(as_lp(dual_of(model))), -case.objective)
