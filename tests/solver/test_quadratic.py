"""QPs: exact answers, the public collection, awkward data, and what is refused."""

import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from exact_oracle import exact_answer
from exact_qp import exact_qp_answer
from ill_conditioned import envelope, least_deviations, parallel_columns
from promises import (
    assert_bounds_hold,
    assert_optimum,
    is_exactly_complementary,
    proved,
)
from public_lps import each
from qp_families import (
    calmest_springs,
    in_other_units,
    lopsided,
    nearly_singular,
    polynomial_fit,
    small_qp,
    stiff_smoothing,
    with_squares,
)
from quadratic_models import FAMILIES
from scipy.optimize import lsq_linear

from dfipm_backend import (
    LinearProgram,
    Model,
    QuadraticProgram,
    find_conflict,
    ranging,
    read_mps,
    solve,
    solve_many,
    verify,
)

# Some of each kind, and the hardest of the small ones. The benchmarks race them all.
PUBLIC = "aug3dc cvxqp3_m dual3 gouldqp2 hs118 primalc8 qetamacr qgfrdxpn qscsd6 qshare2b s268 yao"
VARIANTS = {
    "plain": small_qp,
    "units": lambda seed: in_other_units(small_qp(seed), seed),
    "lopsided": lambda seed: lopsided(small_qp(seed), seed),
    "ridge": lambda seed: nearly_singular(small_qp(seed), seed),
    "polynomial": polynomial_fit,
    "stiff": stiff_smoothing,
}


def agrees_with_fractions(qp, **options):
    status, objective = exact_qp_answer(qp)
    result = proved(qp, **options)
    assert result.status == status
    if objective is not None:
        assert_optimum(result, objective)
        assert_bounds_hold(qp, result, objective)
    return result


def sample_covariance(assets=40, days=12):
    """Singular, and by its round-off indefinite."""
    rng = np.random.default_rng(0)
    returns = rng.normal(0, 0.01, (days, assets)) + rng.normal(0, 0.01, (days, 1))
    return np.cov(returns.T), returns.mean(axis=0)


@pytest.mark.parametrize("variant", VARIANTS)
def test_small_qps_agree_with_exact_fractions(variant):
    for seed in range(8 if variant in ("polynomial", "stiff") else 30):
        agrees_with_fractions(VARIANTS[variant](seed), presolve=seed % 4 > 0)


def test_each_verdict_has_its_evidence():
    seen = Counter()
    for seed in range(100, 200):
        result = proved(qp := small_qp(seed))
        seen[result.status] += 1
        if result.status == "optimal":
            assert is_exactly_complementary(qp, result)
        elif result.status == "unbounded":
            assert (abs(qp.P @ result.ray) <= 1e-14 * (abs(qp.P) @ abs(result.ray))).all()
        else:
            assert len(find_conflict(qp).rows) > 0
    assert min(seen[status] for status in ("optimal", "infeasible", "unbounded")) >= 5


def test_a_slope_that_drowns_in_stiff_terms_gives_no_wrong_optimum():
    for seed in range(30, 40):
        result = solve(qp := stiff_smoothing(seed, bits=46))
        if result.status != "stalled" or qp.P.max() < 1e13:
            assert_optimum(result, exact_qp_answer(qp)[1])


@pytest.mark.parametrize("squares", [1, 1500])
@pytest.mark.parametrize(
    ("family", "seed"),
    [(envelope, 4), (envelope, 10), (least_deviations, 15), (parallel_columns, 7)],
)
def test_an_ill_conditioned_lp_inside_a_qp_keeps_its_verdict(family, seed, squares):
    status, objective = exact_answer(lp := family(seed))
    result = solve(with_squares(lp, squares))
    assert result.status == status
    if objective is not None:
        assert_optimum(result, objective)


@each("quadratic", PUBLIC.split())
def test_maros_meszaros(case):
    assert_optimum(proved(read_mps(case.path, relax_integrality=True)), case.objective)


@pytest.mark.parametrize("family", FAMILIES)
def test_generated_families_are_proved_and_polished(family):
    result = proved(qp := FAMILIES[family](3000, np.random.default_rng(0)))
    assert result.status == "optimal" and is_exactly_complementary(qp, result)


@pytest.mark.parametrize("shape", [(30, 8), (25, 50)])
@pytest.mark.parametrize("upper", [np.inf, 0.2])
def test_a_qp_without_rows_needs_no_recovery(shape, upper, capsys):
    rng = np.random.default_rng(0)
    X, b = rng.normal(size=shape), rng.normal(size=shape[0]) + 3
    result = proved(QuadraticProgram(X.T @ X, -X.T @ b, col_upper=upper), verbose=True)
    assert_optimum(result, lsq_linear(X, b, (0, upper), "bvls").cost - b @ b / 2)
    assert "Recovery" not in capsys.readouterr().out


def test_presolve_keeps_the_unknowns_of_a_tall_least_squares(capsys):
    rng, rows, unknowns = np.random.default_rng(0), 1000, 12
    X, b = rng.normal(size=(rows, unknowns)), rng.normal(size=rows)
    P = sp.diags_array(np.r_[np.zeros(unknowns), np.ones(rows)])
    A = sp.hstack([X, -sp.eye_array(rows)])
    result = proved(QuadraticProgram(P, np.zeros(P.shape[0]), A, b, b, -np.inf), verbose=True)
    assert result.x[:unknowns] == pytest.approx(np.linalg.lstsq(X, b, rcond=None)[0])
    assert "substitutions" not in capsys.readouterr().out


def test_the_unit_of_the_objective_does_not_hide_a_ray():
    S, mean = sample_covariance(150, 60)
    qp = QuadraticProgram(1e-5 * S, -mean, np.ones((1, mean.size)), 1e6, 1e6, -np.inf)
    assert proved(qp).status == "unbounded"


@pytest.mark.parametrize("seed", [4, 11])
def test_a_long_ray_whose_entries_are_small_by_chance(seed):
    rng = np.random.default_rng(seed)
    returns = rng.normal(0, 0.01, (100, 300)) + rng.normal(0, 0.01, (100, 1)) + 3e-4
    P, c = 10 * np.cov(returns.T), -returns.mean(axis=0)
    qp = QuadraticProgram(P, c, np.ones((1, 300)), 1, 1, -np.inf)
    assert proved(qp).status == "unbounded"


def test_weak_curvature_does_not_keep_the_start_short():
    rng = np.random.default_rng(0)
    F, c = rng.normal(size=(130, 120)), rng.uniform(size=120)
    qp = QuadraticProgram(F.T @ F / 2**20, c, np.ones((1, 120)), row_upper=1, col_lower=-np.inf)
    result = proved(qp)
    assert result.status == "optimal" and result.iterations < 20


def test_a_qp_without_sides_takes_no_iteration():
    rng = np.random.default_rng(0)
    X, b = rng.normal(size=(60, 8)) * 10.0 ** np.arange(-4, 4), rng.normal(size=60)
    result = proved(QuadraticProgram(X.T @ X, -X.T @ b, col_lower=-np.inf))
    assert result.iterations == 0
    assert result.x == pytest.approx(np.linalg.lstsq(X, b, rcond=None)[0], rel=1e-7)


def test_a_singular_covariance_is_taken_and_short_sales_unbound_it():
    S, mean = sample_covariance()
    assert np.linalg.eigvalsh(S).min() < 0
    qp = QuadraticProgram(-S, mean, np.ones((1, mean.size)), 1, 1, maximize=True)
    result = proved(qp)
    assert result.status == "optimal" and (result.x == 0).sum() > mean.size / 2
    assert proved(replace(qp, col_lower=-np.inf)).status == "unbounded"


def test_dust_in_p_hides_no_ray_and_small_units_are_no_dust():
    dust = np.random.default_rng(0).normal(0, 1e-17, (4, 4))
    assert proved(QuadraticProgram(np.diag([1, 2, 0, 0]) + dust, [1, 1, -1, 1])).ray[2] > 0
    small = QuadraticProgram([[1, 5e-10], [5e-10, 1e-18]], [1, -1e-9])
    assert_optimum(agrees_with_fractions(small), -0.5)


@pytest.mark.parametrize("vector", ["x", "ray"])
def test_verify_counts_p(vector):
    lp = LinearProgram([-1, 1], None, col_upper=np.inf if vector == "ray" else 1)
    result = solve(lp)
    assert verify(lp, result)
    assert not verify(QuadraticProgram(4 * np.eye(2), lp.c, col_upper=lp.col_upper), result)


@pytest.mark.parametrize(
    ("P", "maximize", "message"),
    [
        ([[2, 1], [0, 2]], False, "only its upper triangle. Pass the whole"),
        (sp.csr_array([[2, 0], [1, 2]]), False, "only its lower triangle"),
        ([[2, 1], [1.001, 2]], False, r"not symmetric.*Pass \(P \+ P.T\) / 2"),
        ([[1, 0], [0, -1e-6]], False, "not convex.*'b'"),
        ([[1, 2], [2, 1]], False, "not convex.*semidefinite$"),
        ([[1, 1], [1, 1 - 1e-7]], False, "misses by little.*float32"),
        ([[1, 0], [0, 0]], True, "not concave.*'a'"),
        ([[1, 0], [0, np.nan]], False, "must be finite"),
        ([[1, 0]], False, "must be square"),
        ([1, 1], False, "must be 2-D"),
    ],
)
def test_a_bad_p_is_refused_with_its_cause(P, maximize, message):
    with pytest.raises(ValueError, match=message):
        QuadraticProgram(P, [1, 1], maximize=maximize, col_names=["a", "b"])


def test_what_is_for_lps_is_declined():
    qp = QuadraticProgram(np.eye(2), [-1, 1], [[1, 1]], 1)
    for option in {"crossover": True}, {"algorithm": "short-step"}:
        with pytest.raises(ValueError, match="is for LPs"):
            solve(qp, **option)
    with pytest.raises(ValueError, match="for LPs"):
        ranging(qp, solve(qp))


def test_a_model_keeps_p_through_its_edits():
    model = Model(QuadraticProgram(np.diag([2, 4, 6]), [-2, -4, -6]))
    assert model.solve().x == pytest.approx([1, 1, 1])
    model.delete_columns(0)
    model.add_columns([-1], upper=5)
    model.add_rows([1, 0, 0], upper=0.5)
    model = pickle.loads(pickle.dumps(model))
    result = model.solve()
    assert result.x == pytest.approx([0.5, 1, 5]) and result.basis is None
    model.set_quadratic(None)
    assert model.solve().status == "unbounded"


def test_solve_many_takes_qps():
    qps = [small_qp(seed) for seed in range(12)]
    for qp, result in zip(qps, solve_many(qps), strict=True):
        assert verify(qp, result) and result.status == exact_qp_answer(qp)[0]


@pytest.mark.parametrize("shape", [(1, 2), (2, 4), (5, 10)])
def test_a_square_of_decimals_that_is_singular_but_for_its_last_bits(shape):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        F, c = rng.integers(-20, 20, shape) / 10, rng.normal(size=shape[1])
        assert proved(QuadraticProgram(F.T @ F, c, col_lower=-np.inf)).status == "unbounded"


@pytest.mark.parametrize("slack, status", [(1e-6, "optimal"), (-1e-4, "infeasible")])
@pytest.mark.parametrize("seed", [1, 3, 6, 9])
def test_huge_duals_are_reached_in_one_run(seed, slack, status):
    result = proved(calmest_springs(seed, slack))
    assert result.status == status and result.iterations < 50


@pytest.mark.parametrize("seed", range(4))
def test_a_variance_of_zero_needs_no_second_opinion(seed):
    """A million dollars, and fewer observations than assets."""
    returns = np.random.default_rng(seed).normal(0, 0.02, (12, 50))
    qp = QuadraticProgram(np.cov(returns.T), np.zeros(50), np.ones((1, 50)), 1e6, 1e6)
    result = proved(qp)
    assert_optimum(result, 0)
    assert "simplex" not in result.timings and "not confirmed" not in result.message


def test_smoothed_transport_of_masses_with_thin_tails():
    """Without their dust the masses differ by 1e-13, and a nudge moves what must be zero."""
    at = np.linspace(0, 1, 40)
    masses = [np.exp(-((at - 0.3) ** 2) / 0.005), np.exp(-((at - 0.7) ** 2) / 0.01)]
    masses = np.concatenate([mass / mass.sum() for mass in masses])
    A = sp.vstack([sp.kron(np.eye(40), np.ones((1, 40))), sp.kron(np.ones((1, 40)), np.eye(40))])
    cost = (np.subtract.outer(at, at) ** 2).ravel()
    assert (
        proved(QuadraticProgram(0.2 * sp.eye_array(1600), cost, A, masses, masses)).iterations < 30
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_variance_far_below_zero_is_no_optimum(seed):
    """With 1e8 dollars, the last bits of P are worth more than the promise."""
    returns = np.random.default_rng(seed).normal(0, 0.02, (25, 100))
    qp = QuadraticProgram(np.cov(returns.T), np.zeros(100), np.ones((1, 100)), 1e8, 1e8)
    result = solve(qp, time_limit=0.3)  # Its second opinions are long, and in vain.
    assert result.status in ("stalled", "time_limit") or abs(result.objective) <= 1e-6
