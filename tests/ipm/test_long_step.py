"""Kinds of LP on which the default algorithm must need no recovery and few iterations."""

from dataclasses import replace

import lp_families
import numpy as np
import public_lps
import pytest
import scipy.sparse as sp
from energy_models import capacity_expansion, with_bounds_as_rows, with_rising_costs
from lp_forms import as_model
from paper_reference import iterates, prepared
from promises import assert_optimum, highs_optimum, proved

from dfipm_backend import LinearProgram, read_mps, solve
from dfipm_backend.ipm import ALGORITHMS, Form, Recipe, Stall

FAR_SIDES = [1e4, 1e6, 1e9, 1e13, 1e19]


@pytest.mark.parametrize("penalty", [1e3, 1e6, 1e9])
@pytest.mark.parametrize("seed", range(3))
def test_capacity_expansion_whatever_the_penalty(seed, penalty):
    result = proved(capacity_expansion(seed, 168, penalty=penalty))
    assert_optimum(result, highs_optimum(capacity_expansion(seed, 168, penalty=1e3)))
    assert result.iterations <= 35


@pytest.mark.parametrize("penalty", [1e9, 1e11])
@pytest.mark.parametrize("presolve", [True, False])
def test_a_penalty_does_not_pull_the_start_of_a_qp_far_out(penalty, presolve):
    mild, dear = (
        with_rising_costs(with_bounds_as_rows(capacity_expansion(0, penalty=price)), 1e-4)
        for price in (1e3, penalty)
    )
    result = proved(dear, presolve=presolve, iteration_limit=30)
    assert_optimum(result, solve(mild).objective)


def like_scenarios(seed, count):
    rng = np.random.default_rng(seed)
    shapes = (15, 25), (20, 25), (20, 40)
    first, link, own = (rng.random(shape) * (rng.random(shape) < 0.3) for shape in shapes)
    x, u = (rng.uniform(0, 9, n) * (rng.random(n) < 0.5) for n in (25, 40))
    scenarios = sp.block_diag([sp.csr_array(own)] * count)
    A = sp.block_array([[first, None], [np.tile(link, (count, 1)), scenarios]])
    upper = np.r_[first @ x, np.tile(link @ x + own @ u, count)]
    c = np.r_[rng.random(25), np.tile(rng.random(40), count) / count]
    return LinearProgram(c, A, upper - (np.arange(upper.size) < 15), upper)


@pytest.mark.parametrize("seed", range(3))
def test_many_like_scenarios_take_about_the_iterations_of_one(seed):
    one, many = (proved(like_scenarios(seed, count), presolve=False) for count in (1, 1000))
    assert_optimum(many, one.objective)
    assert many.iterations <= one.iterations + 4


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


def test_a_second_objective_under_a_cap_on_cost():
    lp = capacity_expansion(0, 300)
    cap = 1.001 * (solve(lp).objective - lp.offset)
    capped = LinearProgram(
        np.isfinite(lp.col_lower) * (np.random.default_rng(0).random(lp.c.size) < 0.5),
        sp.vstack([lp.A, lp.c[None]]),
        np.r_[lp.row_lower, -np.inf],
        np.r_[lp.row_upper, cap],
        lp.col_lower,
        lp.col_upper,
    )
    assert proved(capped).iterations <= 80


def third_differences(n):
    """Noisy values, and the rows that give a curve's third differences."""
    values = np.linspace(-1, 1, n) ** 3 + 0.1 * np.random.default_rng(0).normal(size=n)
    return values, sp.diags_array([-1.0, 3, -3, 1], offsets=range(4), shape=(n - 3, n))


def test_duals_or_variables_that_dwarf_the_start():
    """An L1 fit under a shape constraint has huge duals, so its dual LP has huge variables."""
    n = 1000
    (values, K), eye = third_differences(n), sp.eye_array(n)
    fit = LinearProgram(
        np.r_[np.zeros(n), np.ones(2 * n)],
        sp.block_array([[eye, eye, -eye], [K, None, None]]),
        np.r_[values, np.zeros(n - 3)],
        np.r_[values, np.full(n - 3, np.inf)],
        np.r_[np.full(n, -np.inf), np.zeros(2 * n)],
    )
    primal, dual = proved(fit), proved(LinearProgram(K @ values, K.T, -1, 1))
    assert_optimum(primal, -dual.objective)
    assert max(primal.iterations, dual.iterations) <= 70


@pytest.mark.parametrize("bits", [14, 20, 27])
def test_nearly_dependent_rows(bits):
    rng, m, n = np.random.default_rng(bits), 800, 1200
    i = np.repeat(np.arange(m), 4)

    def band():
        j = np.clip(i * n // m + rng.integers(-20, 20, i.size), 0, n - 1)
        return sp.csr_array((rng.choice([-4.0, -3, -2, -1, 1, 2, 3, 4], i.size), (i, j)), (m, n))

    B, at = band(), rng.integers(0, m - 3, m // 10)
    A = sp.vstack([B, B[at] + B[at + 1] + B[at + 2] + 2.0**-bits * band()[at]])
    x = rng.integers(1, 9, n) * (rng.random(n) < 0.6)
    c = A.T @ rng.integers(-8, 9, A.shape[0]) + rng.integers(0, 9, n) * (x == 0)
    objectives = [p.objective for p in iterates(LinearProgram(c, A, A @ x, A @ x), "long-step")]
    assert objectives[-1] == pytest.approx(c @ x, rel=1e-6) and len(objectives) <= 50


@pytest.mark.parametrize("seed", range(4))
def test_a_gap_of_round_off_ends_the_run_in_plain_doubles(seed):
    """The residual's price is negative from the start here, though no row hides anything."""
    rng, m, n = np.random.default_rng(seed), 30, 60
    A = rng.normal(size=(m, n))
    b = np.tile(A @ (1e9 * rng.random(n)), 2)
    lp = LinearProgram(np.arange(n + m) >= n, np.c_[np.r_[A, A], np.eye(2 * m, m)], b, b)
    (form, system), errors = prepared(lp), []
    with pytest.raises(Stall, match="stopped falling"):
        errors.extend(
            point.error for point in ALGORITHMS["long-step"](form, system, Recipe(), 1e-8)
        )
    assert len(errors) <= 15 and not system.extended


def test_a_long_row_does_not_squeeze_its_slack():
    rng, n = np.random.default_rng(0), 3000
    weights = rng.uniform(1, 9, (2, n))
    lp = LinearProgram(-rng.uniform(1, 9, n), weights, row_upper=weights.sum(1) / 5, col_upper=1)
    start = next(iterates(lp, "long-step"))
    assert start.largest_residual < start.box()[0][:2].min()


def scaled_vectors(lp):
    return Form(as_model(lp), 6).vectors()


def test_tiny_costs_and_sides_have_no_say_in_the_scales():
    rng, n = np.random.default_rng(0), 60
    ordinary, dust = rng.uniform(1, 9, n) * (np.arange(n) < 10), 10 ** rng.uniform(-13, -9, n)
    clean, dusty = (
        scaled_vectors(LinearProgram(v, sp.eye_array(n), v, v)) for v in (ordinary, ordinary + dust)
    )
    assert np.allclose(clean, dusty, atol=1e-6)
    only_dust = scaled_vectors(LinearProgram(dust, sp.eye_array(n), dust, dust))
    assert all(0.1 < np.median(only_dust[k]) < 10 for k in (0, 3))


def test_tiny_entries_do_not_spread_the_costs():
    rng, n = np.random.default_rng(0), 60
    A = sp.eye_array(n - 5, n) + 1e-10 * sp.eye_array(n - 5, n, k=5)
    cost = scaled_vectors(LinearProgram(rng.uniform(1, 2, n), A, 1, 1))[0]
    assert np.ptp(np.log2(np.sort(cost)[:-5])) <= 1 and cost.max() < 1e4 * cost.min()


@pytest.mark.parametrize("strength", [3.55e2, 3.55e8], ids=["MPa", "Pa"])
def test_the_unit_of_a_column_hardly_matters(strength):
    """The lightest cantilever truss, on a grid where any two joints may have a bar."""
    joints = np.array([(x, y) for x in range(9) for y in range(5)], float)
    one, other = np.triu_indices(len(joints), 1)
    lengths, bars = np.hypot(*(joints[other] - joints[one]).T), sp.eye_array(one.size)
    ends = sp.eye_array(len(joints), format="csc")
    ends = (ends[:, other] - ends[:, one])[5:]  # The first five joints are on the wall.
    balance = sp.vstack([ends * ((at[other] - at[one]) / lengths) for at in joints.T])
    load = np.r_[np.zeros(balance.shape[0] - 1), -1e5]
    A = sp.block_array([[None, balance], [strength * bars, bars], [strength * bars, -bars]])
    c, free = np.r_[lengths, 0 * lengths], np.full(one.size, np.inf)
    sides = np.r_[load, 0 * c], np.r_[load, free, free]
    lp = LinearProgram(c * strength / 1e5, A, *sides, np.r_[0 * lengths, -free])
    assert proved(lp).iterations <= 15


def test_the_worst_of_several_costs_takes_about_the_iterations_of_one():
    plain = worst = 0
    for seed in range(3):
        lp = capacity_expansion(seed, hours=168, penalty=1e3)
        costs = lp.c * np.random.default_rng(seed).uniform(0.8, 1.2, (5, lp.c.size))
        robust = LinearProgram(
            np.r_[0 * lp.c, 1],
            sp.block_array([[lp.A, None], [costs, -np.ones((5, 1))]]),
            np.r_[lp.row_lower, np.full(5, -np.inf)],
            np.r_[lp.row_upper, np.zeros(5)],
            np.r_[lp.col_lower, -np.inf],
            np.r_[lp.col_upper, np.inf],
        )
        plain, worst = plain + proved(lp).iterations, worst + proved(robust).iterations
    assert worst <= 1.15 * plain


def test_a_big_m_is_not_taken_for_a_unit():
    """x ≤ 1e9 z, for z in [0, 1]."""
    n, ones = 20, sp.eye_array(20)
    A = sp.block_array([[np.ones((1, n)), None], [ones, -1e9 * ones]])
    lp = LinearProgram(
        np.ones(2 * n), A, np.r_[5, np.full(n, -np.inf)], np.r_[5, np.zeros(n)], 0, 1
    )
    cost, _, upper, _ = (vector[-2 * n :] for vector in scaled_vectors(lp))
    assert cost.max() < 100 * cost.min() and upper.max() < 100 * upper.min()


def test_the_iterates_do_not_depend_on_the_threads():
    lp = capacity_expansion(0, hours=1000)
    one, two = (solve(lp, threads=threads, iteration_limit=4) for threads in (1, 2))
    assert one.x.tobytes() == two.x.tobytes() and one.y.tobytes() == two.y.tobytes()
