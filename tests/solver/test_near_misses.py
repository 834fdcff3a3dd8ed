"""An LP that is infeasible only by round-off in its data is answered, and the miss is told."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from lp_families import covering, with_budget
from lp_forms import INF
from promises import assert_optimum, highs_optimum, proved
from public_lps import each
from scipy.optimize import linear_sum_assignment

from dfipm_backend import LinearProgram, Model, read_mps, solve

on_and_off = pytest.mark.parametrize("presolve", [True, False])


def assert_tells_its_miss(lp, result, most=1e-7):
    assert result.status == "optimal", result.message
    value = np.r_[lp.A @ result.x, result.x]
    lower, upper = np.r_[lp.row_lower, lp.col_lower], np.r_[lp.row_upper, lp.col_upper]
    misses = np.maximum(lower - value, value - upper) / (1 + abs(value))
    assert 0 < misses.max() <= 1.01 * result.miss <= 1.01 * most
    assert "It misses " in result.message


@on_and_off
@pytest.mark.parametrize("crossover", [False, True])
@pytest.mark.parametrize("size", [5, 10, 30])
def test_transport_between_masses_of_which_one_was_float32(size, crossover, presolve):
    costs = np.random.default_rng(size).random((size, size))
    A = np.r_[np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))]
    masses = np.r_[np.full(size, 1 / size, np.float32), np.full(size, 1 / size)]
    lp = LinearProgram(costs.ravel(), A, masses, masses)
    result = proved(lp, presolve=presolve, crossover=crossover)
    assert_optimum(result, costs[linear_sum_assignment(costs)].mean())
    assert_tells_its_miss(lp, result)


@on_and_off
@pytest.mark.parametrize(
    ("tolerance", "gap", "status"),
    [
        (1e-8, 3e-7, "optimal"),
        (1e-8, 5e-7, "infeasible"),
        (1e-10, 3e-7, "infeasible"),
        (1e-4, 3e-6, "optimal"),
        (1e-4, 5e-6, "infeasible"),
    ],
)
def test_the_allowance_is_ten_tolerances_and_at_most_the_promise(tolerance, gap, status, presolve):
    """Each of two sides of size one may give way by twice the allowance."""
    rows = LinearProgram([1, 2], [[1, 1], [1, 1]], [1 + gap, -INF], [INF, 1], -5)
    row_and_bound = LinearProgram([1], [[1]], 1 + gap, col_upper=1)
    crossed = LinearProgram([1, 1], [[1, 1]], 0, col_lower=[1 + gap, 0], col_upper=[1, 5])
    for lp in (rows, row_and_bound, crossed):
        result = proved(lp, tolerance=tolerance, presolve=presolve)
        assert result.status == status
        if status == "optimal":
            assert_tells_its_miss(lp, result, min(10 * tolerance, 1e-6))
        else:
            assert result.miss == 0


@on_and_off
def test_a_second_objective_after_the_first_is_pinned_a_little_too_tight(presolve):
    for seed in range(5):
        first = covering(seed, 15, 25)
        optimum, aim = highs_optimum(first), np.ones(25)
        lp = replace(with_budget(first, optimum * (1 - 1e-9)), c=aim)
        expected = highs_optimum(replace(with_budget(first, optimum * (1 + 1e-10)), c=aim))
        assert_optimum(proved(lp, presolve=presolve), expected, 1e-4)


def test_a_feasible_lp_tells_of_no_miss():
    result = proved(covering())
    assert result.miss == 0
    assert "misses" not in result.message


@each("netlib", ["etamacro", "adlittle", "bandm", "scfxm1", "share1b", "boeing2"])
def test_netlib_with_its_objective_pinned_at_the_optimum(case):
    lp = read_mps(case.path)
    pinned = LinearProgram(
        np.ones(lp.c.size),
        sp.vstack([lp.A, lp.c[None]]),
        np.r_[lp.row_lower, -INF],
        np.r_[lp.row_upper, case.objective - lp.offset],
        lp.col_lower,
        lp.col_upper,
    )
    assert proved(pinned).status == "optimal"


@pytest.mark.parametrize("size", [5, 30])
def test_a_model_stays_warm_after_a_near_miss(size):
    rng = np.random.default_rng(size)
    A = np.r_[np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))]
    masses = np.r_[np.full(size, 1 / size, np.float32), np.full(size, 1 / size)]
    model = Model(LinearProgram(rng.random(size**2), A, masses, masses))
    model.solve()
    for _ in range(3):
        model.set_costs(rng.integers(size**2, size=3), rng.random(3) / 9)
        result, costs = model.solve(), model.lp.c.reshape(size, size)
        assert_optimum(result, costs[linear_sum_assignment(costs)].mean())
        assert_tells_its_miss(model.lp, result)
        assert result.iterations == 0


def test_a_miss_that_another_row_multiplies_is_no_near_miss():
    """No column is fixed: the depot may open by 1e-11, which ships 10 of the 50 that are needed."""
    A = [[1, 0], [1, -1e12], [0, 1]]
    lp = LinearProgram([1, 1], A, [50, -INF, -INF], [INF, 0, 1e-11], 0, [INF, 1])
    assert proved(lp).status == proved(lp, presolve=False).status == "infeasible"


@pytest.mark.parametrize("total", [1000, 1e9])
@pytest.mark.parametrize("by_rows", [False, True])
def test_float32_parts_of_a_total(total, by_rows):
    for seed in range(10):
        parts = (total * np.random.default_rng(seed).dirichlet(np.ones(4))).astype(np.float32)
        lp = LinearProgram(np.ones(4), np.ones((1, 4)), total, total, parts, parts)
        if by_rows:
            sides = np.r_[total, parts.astype(float)]
            lp = LinearProgram(np.ones(4), np.r_[np.ones((1, 4)), np.eye(4)], sides, sides)
        assert proved(lp).status == "optimal"


def test_a_budget_in_large_units_is_no_big_m():
    shares, A = np.float32([0.7, 0.2, 0.1]), [[1, 1, 1], [1e7, 2e7, 3e7]]
    assert proved(LinearProgram([1, 2, 3], A, [1, -np.inf], [1, 3e7], 0, shares)).miss > 0


@pytest.mark.parametrize("crossover", [False, True])
def test_many_bounds_of_zero_do_not_add_up_to_a_saving(crossover):
    n, rng = 100, np.random.default_rng(0)
    costs = np.subtract.outer(rng.random(n), rng.random(n)).ravel() ** 2
    A = sp.vstack(
        [sp.kron(sp.eye_array(n), np.ones((1, n))), sp.kron(np.ones((1, n)), sp.eye_array(n))]
    )
    lp = LinearProgram(costs, A, 1 / n, 1 / n)
    short = with_budget(lp, 0.99 * highs_optimum(lp))
    assert proved(short, crossover=crossover).status == "infeasible"


def test_nor_do_many_small_masses():
    n = 20_000
    masses = np.random.default_rng(0).dirichlet(np.ones(n))
    assert (
        proved(LinearProgram(np.ones(n), np.ones((1, n)), 1.001, INF, 0, masses)).farkas is not None
    )
    assert proved(
        LinearProgram(np.ones(n), np.ones((1, n)), 1, 1, masses.round(8), masses.round(8))
    ).miss


def test_nor_do_many_whole_demands():
    """A plant that only just meets each hour's demand cannot also fill its tank."""
    hours = sp.eye_array(8760)
    A, most = sp.hstack([hours, sp.eye_array(8760, k=-1) - hours]), np.repeat([1000, 100], 8760)
    last = np.arange(most.size) == most.size - 1
    assert proved(LinearProgram(0 * most, A, 1000, 1000, last, most)).status == "infeasible"


def test_a_cost_variable_is_no_big_m():
    b = [0.333333333, 0.333333333, 0, -0.666666667, 0]
    A = [[1, 0, 0, 0], [0, 1, 0, 0], [-1, -1, 1, 0], [0, 0, -1, 0], [2e6, 3e6, 2.5e6, -1]]
    assert proved(LinearProgram([0, 0, 0, 1], A, b, b)).miss > 0


@pytest.mark.parametrize("seed", range(6))
def test_no_bound_passes_the_optimum_of_a_near_miss(seed):
    rng, each_of, all_of = np.random.default_rng(seed), sp.eye(8), np.ones((1, 8))
    masses = np.r_[rng.dirichlet(all_of[0]).astype(np.float32), rng.dirichlet(all_of[0])]
    A = sp.vstack([sp.kron(each_of, all_of), sp.kron(all_of, each_of)])
    full = proved(lp := LinearProgram(rng.random(64), A, masses, masses))
    assert solve(lp, cutoff=1.01 * full.objective).status == "optimal"
    for limit in range(1, full.iterations, 3):
        assert solve(lp, iteration_limit=limit).bound < 1.001 * full.objective


def test_a_point_needs_no_second_opinion_where_there_is_no_objective(capsys):
    rng, years = np.random.default_rng(0), np.arange(40)[:, None]
    ends, coupons = rng.integers(0, 40, 120), rng.integers(0, 32, 120) / 4
    A = np.c_[(years <= ends) * coupons + 100 * (years == ends), np.eye(40, 41) * 1.01]
    A[:, 120:] -= np.eye(40, 41, 1)
    due = rng.integers(1, 90, 40) * 1e6
    assert proved(LinearProgram(np.zeros(161), A, due, due), verbose=True).status == "optimal"
    assert "Recovery" not in capsys.readouterr().out


def needing_a_trace(need, supply):
    """Growth of at least 0.1 needs a nutrient, which passes three balances on its way."""
    A = [[1, -1, 0, 0], [0, 1, -1, 0], [0, 0, 1, -need]]
    return LinearProgram([0, 0, 0, -1], A, 0, 0, [0, 0, 0, 0.1], [supply, 1e3, 1e3, 1])


@on_and_off
@pytest.mark.parametrize("need", [2e-6, 1e-7])
def test_misses_do_not_supply_what_is_needed_in_traces(need, presolve):
    assert proved(needing_a_trace(need, 0), presolve=presolve).status == "infeasible"
    model = Model(needing_a_trace(need, 1e3), presolve=presolve)
    assert model.solve().objective == -1
    model.set_bounds([0], 0, 0)
    assert model.solve().status == "infeasible"


def test_a_need_that_may_be_noise_is_a_near_miss():
    assert_tells_its_miss(lp := needing_a_trace(1e-9, 0), proved(lp))


@on_and_off
@pytest.mark.parametrize("seed", range(3))
def test_balances_with_rounded_entries_and_sides_of_zero_are_a_near_miss(seed, presolve):
    P = np.random.default_rng(seed).dirichlet(np.ones(6), 6).astype(np.float32)
    sides = np.r_[np.zeros(6), 1]
    lp = LinearProgram(np.arange(6), np.r_[P.T - np.eye(6), np.ones((1, 6))], sides, sides)
    assert_tells_its_miss(lp, proved(lp, presolve=presolve))


def test_a_model_remembers_a_near_miss_until_its_sides_change(capsys):
    A = np.r_[np.kron(np.eye(5), np.ones(5)), np.kron(np.ones(5), np.eye(5))]
    masses, rng = np.r_[np.full(5, 0.2 + 1e-12), np.full(5, 0.2)], np.random.default_rng(0)
    model = Model(LinearProgram(rng.random(25), A, masses, masses))
    model.solve()
    for costs in rng.random((5, 5, 5)):
        model.set_costs(range(25), costs.ravel())
        assert_tells_its_miss(model.lp, result := model.solve(verbose=True))
        assert_optimum(result, costs[linear_sum_assignment(costs)].mean())
        assert "Refinement" not in capsys.readouterr().out
    model.set_sides(range(5), 0.2, 0.2)
    assert model.solve().miss == 0


@pytest.mark.parametrize("side", [5e-7, 2e-6, 1e-5, 1e-4, 1e-3])
def test_a_small_side_has_the_whole_allowance(side):
    sides = [side, side + 5e-8]
    assert_tells_its_miss(lp := LinearProgram([1, 1], np.ones((2, 2)), sides, sides), proved(lp))
