"""What the fields of a result mean, the polish, and the long-step iterates."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from energy_models import capacity_expansion
from lp_families import covering, dual_form, free_variables, l1_regression, network, planted
from lp_forms import as_lp, as_model, sparse
from promises import assert_optimum, highs_optimum, is_exactly_complementary, proved
from public_lps import each

from dfipm_backend import LinearProgram, read_mps
from dfipm_backend.ipm import ALGORITHMS


@pytest.mark.parametrize("presolve", [True, False])
def test_polish_gives_the_numbers_of_the_textbook(presolve):
    lp = LinearProgram(
        [3, 5, 1], [[1, 0, 1], [0, 2, 1], [3, 2, 2]], row_upper=[4, 12, 18], maximize=True
    )
    result = proved(lp, presolve=presolve)
    np.testing.assert_allclose(result.x, [2, 6, 0], rtol=1e-13)
    np.testing.assert_allclose(result.y, [0, 1.5, 1], rtol=1e-13)
    np.testing.assert_allclose(result.z, [0, 0, -2.5], rtol=1e-13)
    assert not np.signbit(np.r_[result.x, result.y, result.z[:2]]).any()
    assert result.bound == pytest.approx(36)


def test_without_polish_the_answer_is_interior():
    lp = covering()
    assert is_exactly_complementary(lp, proved(lp))
    rough = proved(lp, polish=False, presolve=False)
    assert (rough.x > 0).all()
    assert not is_exactly_complementary(lp, rough)


@pytest.mark.parametrize("maximize", [False, True])
def test_duals_are_derivatives_in_the_users_sense(maximize):
    lp = as_lp(as_model(covering(1, 8, 12)), maximize)
    result, step = proved(lp), 1e-5
    for name, duals in (("row_lower", result.y), ("col_lower", result.z)):
        for nudge, dual in zip(step * np.eye(duals.size), duals, strict=True):
            moved = highs_optimum(replace(lp, **{name: getattr(lp, name) + nudge}))
            assert (moved - result.objective) / step == pytest.approx(dual, abs=1e-5)


def test_tolerance_trades_iterations_for_digits_but_keeps_the_promise():
    lp = covering()
    loose, tight = (proved(lp, tolerance=t, polish=False) for t in (0.5, 1e-12))
    assert loose.iterations < tight.iterations
    assert_optimum(tight, highs_optimum(lp), 1e-11)


def test_a_tolerance_out_of_reach_still_ends_in_a_verdict():
    lp = covering()
    assert_optimum(proved(lp, tolerance=1e-30), highs_optimum(lp), 1e-9)


@pytest.mark.parametrize("maximize", [False, True])
def test_history_is_in_the_users_sense(maximize):
    result = proved(as_lp(as_model(covering()), maximize))
    bounds = [-record.bound if maximize else record.bound for record in result.history]
    assert bounds == sorted(bounds)
    last = result.history[-1]
    assert (last.objective, last.bound) == pytest.approx((result.objective,) * 2, rel=1e-3)
    assert last.mu < 1e-3 * result.history[0].mu
    assert (last.branch, last.theta, last.proximity) == ("optimality", None, None)
    phases = dict(result.timings)
    assert phases.pop("total") >= sum(phases.values()) > 0


def test_infeasibility_takes_the_feasibility_branch():
    results = [proved(network(seed), presolve=False) for seed in range(30)]
    histories = [result.history for result in results if result.status == "infeasible"]
    assert any(record.branch == "feasibility" for history in histories for record in history)


@pytest.fixture
def dual_residuals(monkeypatch):
    """Fills with the relative size of c − Aᵀy − z_lower + z_upper at each long-step iterate."""
    long_step, residuals = ALGORITHMS["long-step"], []

    def watched(form, *arguments):
        A, cost = sparse(form), form.vectors()[0]
        for point in long_step(form, *arguments):
            _, _, z_lower, z_upper = box = point.box()
            assert np.min(box) > 0
            slacks = point.y[: form.slacks]
            residual = cost - np.r_[-slacks, A.T @ point.y] - z_lower + z_upper
            terms = abs(cost) + np.r_[abs(slacks), abs(A).T @ abs(point.y)] + z_lower + z_upper
            residuals.append(np.max(abs(residual) / (1 + terms)))
            yield point

    monkeypatch.setitem(ALGORITHMS, "long-step", watched)
    return residuals


@pytest.mark.parametrize("family", [planted, free_variables, dual_form, network, l1_regression])
def test_every_iterate_is_dual_feasible(family, dual_residuals):
    history = [r for seed in range(0, 30, 2) for r in proved(family(seed), presolve=False).history]
    assert len(dual_residuals) > len(history) > 30
    assert max(dual_residuals) < 1e-12
    assert max(record.dual_residual for record in history) < 1e-12


@each("netlib", ["afiro", "capri", "grow7", "25fv47", "perold", "pilot4", "greenbea"])
def test_every_iterate_is_dual_feasible_on_netlib(case, dual_residuals):
    result = proved(read_mps(case.path), presolve=False)
    assert len(dual_residuals) > result.iterations > 0
    assert max(dual_residuals) < 1e-12


@pytest.mark.parametrize("least", [-np.inf, 0], ids=["free", "never negative"])
@pytest.mark.parametrize("seed", range(3))
def test_costs_that_are_summed_in_rows_are_as_easy_as_in_the_objective(seed, least):
    """Three subtotals and their total, of about 1e12. The first sums the unpaid penalties."""
    lp = capacity_expansion(seed)
    lp = replace(lp, c=lp.c * 3.7e12 / proved(lp).objective, row_names=None, col_names=None)
    n, zeros = lp.c.size, np.zeros(4)
    account = np.where(lp.c == lp.c.max(), 0, 1 + np.arange(n) % 2)
    prices = sp.csr_array((lp.c, (account, np.arange(n))), (4, n))
    sums = np.outer([0, 0, 0, 1], [1, 1, 1, 0]) - np.eye(4)
    accounts = LinearProgram(
        np.r_[np.zeros(n + 3), 1],
        sp.block_array([[lp.A, None], [prices, sums]]),
        *(np.r_[side, zeros] for side in (lp.row_lower, lp.row_upper)),
        np.r_[lp.col_lower, zeros + least],
        np.r_[lp.col_upper, zeros + np.inf],
    )
    direct, summed = proved(lp), proved(accounts)
    assert_optimum(summed, direct.objective, 1e-9)
    assert summed.iterations <= direct.iterations + 2 and "simplex" not in summed.timings


@pytest.mark.parametrize("seed", range(3))
def test_an_lp_whose_sides_are_all_huge_is_in_no_more_doubt(seed):
    lp, unit = capacity_expansion(seed), 2.0**40
    sides = "row_lower", "row_upper", "col_lower", "col_upper"
    huge = proved(replace(lp, **{name: unit * getattr(lp, name) for name in sides}))
    assert_optimum(huge, unit * proved(lp).objective, 1e-9)
    assert "simplex" not in huge.timings
