"""Seeded LPs. DFIPM_TINY_LPS=20000 runs the whole set of tiny ones."""

import os
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from lp_families import (
    big_m,
    covering,
    dual_form,
    fit,
    free_variables,
    huge_costs,
    near_parallel_rows,
    network,
    observations,
    penalties,
    planted,
    reached_wide_bounds,
    tiny_coefficients,
    wide_bounds,
    wide_sides,
    with_budget,
    with_sale,
)
from lp_forms import as_lp, random_lp, rescaled
from promises import (
    VERDICTS,
    assert_bounds_hold,
    assert_optimum,
    assert_proved,
    assert_well_formed,
    highs_optimum,
    proved,
)

from dfipm_backend import LinearProgram, solve

TINY_LPS = int(os.environ.get("DFIPM_TINY_LPS", "1500"))
on_and_off = pytest.mark.parametrize("presolve", [True, False])


def test_tiny_lps_get_the_same_proved_verdict_with_and_without_presolve():
    verdicts = Counter()
    for seed in range(TINY_LPS):
        lp = as_lp(random_lp(seed), maximize=seed % 3 == 0)
        try:
            on, off = proved(lp), proved(lp, presolve=False)
            assert on.status == off.status
            if on.status == "optimal":
                assert_optimum(off, on.objective)
                assert_bounds_hold(lp, off, on.objective)
        except AssertionError as error:
            error.add_note(f"seed {seed}")
            raise
        verdicts[on.status] += 1
    assert min(verdicts[verdict] for verdict in VERDICTS) > TINY_LPS / 20


@on_and_off
def test_rescaling_keeps_the_verdict(presolve):
    for seed in range(150):
        model = random_lp(seed, 25)
        expected = proved(as_lp(model))
        result = proved(as_lp(rescaled(model, seed)), presolve=presolve)
        assert result.status == expected.status, seed
        if expected.status == "optimal":
            assert_optimum(result, expected.objective)


@on_and_off
@pytest.mark.parametrize(
    "family",
    [
        planted,
        free_variables,
        dual_form,
        network,
        big_m,
        tiny_coefficients,
        penalties,
        reached_wide_bounds,
    ],
)
def test_family_agrees_with_highs(family, presolve):
    for seed in range(30):
        lp = family(seed)
        result, optimum = proved(lp, presolve=presolve), highs_optimum(lp)
        assert (result.status == "optimal") == (optimum is not None), seed
        if optimum is not None:
            assert_optimum(result, optimum)
            assert_bounds_hold(lp, result, optimum)


@on_and_off
@pytest.mark.parametrize("errors", [np.eye, lambda m: np.ones((m, 1))], ids=["L1", "minimax"])
def test_regression_on_ill_conditioned_features(errors, presolve):
    """HiGHS gets the same fit in an orthonormal basis, as it loses digits on the raw features."""
    for seed in range(45):
        X, b = observations(seed)
        Q = np.linalg.qr(X / np.linalg.norm(X, axis=0)).Q
        rest = b - Q @ (Q.T @ b)
        unit = abs(rest).max()
        optimum = unit * highs_optimum(fit(Q, rest / unit, errors(b.size)))
        assert_optimum(proved(fit(X, b, errors(b.size)), presolve=presolve), optimum)


@on_and_off
@pytest.mark.parametrize("family", [wide_bounds, wide_sides])
def test_far_sides_leave_the_optimum_as_it_is(family, presolve):
    for seed in range(33):
        assert_optimum(proved(family(seed), presolve=presolve), highs_optimum(planted(seed)))


@on_and_off
def test_rows_that_are_parallel_to_seven_digits(presolve):
    for seed in range(45):
        if seed % 10 < 5:
            lp = near_parallel_rows(seed)
            assert_optimum(proved(lp, presolve=presolve), highs_optimum(lp), 1e-5)


@pytest.mark.parametrize("digits", [20, 300])
def test_absurd_magnitudes_may_stall_but_prove_nothing_false(digits):
    def spread(values):
        powers = rng.integers(-digits, digits, values.shape) * (rng.random(values.shape) < 0.3)
        return values * 10.0**powers

    verdicts = 0
    for seed in range(30):
        rng, lp = np.random.default_rng(seed), as_lp(random_lp(seed))
        lp = replace(lp, c=spread(lp.c), A=spread(lp.A.toarray()))
        result = solve(lp, iteration_limit=50)
        verdicts += result.status in VERDICTS
        with np.errstate(all="ignore"):
            (assert_proved if result.status in VERDICTS else assert_well_formed)(lp, result)
    assert verdicts >= 15


@on_and_off
def test_huge_costs(presolve):
    """HiGHS gives up on some of these, so the proof stands alone."""
    for seed in range(30):
        assert proved(huge_costs(seed), presolve=presolve).status == "optimal"


@on_and_off
@pytest.mark.parametrize("margin", [1e-2, 1e-4, 1e-6])
def test_thin_margins_fall_on_the_right_side(margin, presolve):
    for seed in range(5):
        lp = covering(seed, 15, 25)
        optimum = highs_optimum(lp)
        less, more = optimum * (1 - margin), optimum * (1 + margin)
        assert proved(with_budget(lp, less), presolve=presolve).status == "infeasible"
        assert_optimum(proved(with_budget(lp, more), presolve=presolve), optimum)
        assert_optimum(proved(with_sale(lp, less), presolve=presolve), optimum - lp.offset)
        assert proved(with_sale(lp, more), presolve=presolve).status == "unbounded"


@on_and_off
@pytest.mark.parametrize("steps", [6, 9, 12, 15])
def test_an_lp_whose_points_are_all_huge_is_neither_infeasible_nor_unbounded(steps, presolve):
    growth = np.eye(steps, steps + 1, 1) - 10 * np.eye(steps, steps + 1)
    first, last = np.eye(steps + 1)[[0, -1]]
    at_least = LinearProgram(last, growth, 0, col_lower=first)
    at_most = LinearProgram(
        last, growth, row_upper=0, col_upper=np.where(first, 1, np.inf), maximize=True
    )
    for lp in (at_least, at_most):
        result = proved(lp, presolve=presolve)
        assert_optimum(result, 10.0**steps)
        assert_bounds_hold(lp, result, 10.0**steps)


@on_and_off
@pytest.mark.parametrize("angle", [2.0**-10, 2.0**-20, 2.0**-26])
def test_rows_that_meet_far_away(angle, presolve):
    lp = LinearProgram([0, 1], [[1, -1], [1, -1 - angle]], [1, -np.inf], [np.inf, 0])
    assert_optimum(proved(lp, presolve=presolve), 1 / angle)


@on_and_off
@pytest.mark.parametrize("size", [1e3, 1e6, 1e9])
def test_a_huge_x_does_not_hide_a_contradiction(size, presolve):
    """The objective pulls x to where a violation of 1 is a small share of the rows' terms."""
    lp = LinearProgram([-1, -1], [[1, -1], [1, -1]], [1, -np.inf], [np.inf, 0], 0, size)
    assert proved(lp, presolve=presolve).status == "infeasible"


@on_and_off
def test_infeasible_both_ways_is_infeasible(presolve):
    lp = LinearProgram([-1, -1], [[1, -1], [-1, 1]], 1)
    assert proved(lp, presolve=presolve).status == "infeasible"


def test_one_absurdly_small_bound_does_not_spoil_the_scaling():
    lp = LinearProgram([1, -1], [[1, 1]], row_upper=3, col_upper=[1e-200, 2])
    assert_optimum(proved(lp, presolve=False), -2)
