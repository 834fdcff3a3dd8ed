"""Kinds of LP on which the default algorithm must need no recovery and few iterations."""

from dataclasses import replace

import lp_families
import numpy as np
import public_lps
import pytest
from energy_models import capacity_expansion
from promises import assert_optimum, highs_optimum, proved

from dfipm_backend import read_mps, solve

FAR_SIDES = [1e4, 1e6, 1e9, 1e13, 1e19]


@pytest.mark.parametrize("penalty", [1e3, 1e6, 1e9])
@pytest.mark.parametrize("seed", range(3))
def test_capacity_expansion_whatever_the_penalty(seed, penalty):
    result = proved(capacity_expansion(seed, 168, penalty=penalty))
    assert_optimum(result, highs_optimum(capacity_expansion(seed, 168, penalty=1e3)))
    assert result.iterations <= 35


def with_far_sides(lp, far):
    names = "row_lower", "row_upper", "col_lower", "col_upper"
    sides = {name: np.nan_to_num(getattr(lp, name), posinf=far, neginf=-far) for name in names}
    return replace(lp, **sides)


def check_far_sides(lp):
    plain = solve(lp)
    size = np.abs(np.r_[plain.x, lp.A @ plain.x]).max()
    for far in FAR_SIDES:
        result = proved(with_far_sides(lp, max(far, 10 * size)))
        assert_optimum(result, plain.objective)
        assert result.iterations <= 1.2 * plain.iterations + 8, far


@pytest.mark.parametrize("family", ["covering", "dual_form", "free_variables", "l1_regression"])
def test_far_sides_cost_little(family):
    for seed in range(3):
        check_far_sides(getattr(lp_families, family)(seed))


def test_far_sides_cost_little_in_an_energy_model():
    check_far_sides(capacity_expansion(0))


@public_lps.each("netlib", ["bnl1", "etamacro", "fffff800", "ganges"])
def test_noise_in_the_duals_of_far_sides_is_removed(case):
    check_far_sides(read_mps(case.path))


def test_the_iterates_do_not_depend_on_the_threads():
    lp = capacity_expansion(0, hours=1000)
    one, two = (solve(lp, threads=threads, iteration_limit=4) for threads in (1, 2))
    assert one.x.tobytes() == two.x.tobytes() and one.y.tobytes() == two.y.tobytes()
