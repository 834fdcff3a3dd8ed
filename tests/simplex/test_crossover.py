import os

import lp_families
import numpy as np
import pytest
import scipy.sparse as sp
from energy_models import long_form_planning
from lp_forms import as_lp, as_model, random_lp, rescaled
from promises import assert_optimum, assert_proved, proved
from public_lps import cases, each
from vertex_checks import assert_vertex, carpenter, error_of_basis, pivots_of_highs

import dfipm_backend as dfipm
from dfipm_backend._base.threads._watch import TimeLimit, Watch
from dfipm_backend.linalg import Team
from dfipm_backend.simplex import Ending, Simplex, _method
from dfipm_backend.solver._finish import Finish
from dfipm_backend.solver.warm import _pivoting

EVERY_LP = bool(os.environ.get("DFIPM_EVERY_VERTEX"))
# By name, and whether rescaled. HiGHS does not refine y, and here the round-off in a z of zero
# passes its tolerance. Only the refined solves check those bases.
NOISY_IN_HIGHS = {("dfl001", True), ("ots-case1951", False), ("ots-case1951", True)}


def transport(rng, supply, demand):
    m, n = len(supply), len(demand)
    A = sp.vstack([sp.kron(sp.eye(m), np.ones((1, n))), sp.kron(np.ones((1, m)), sp.eye(n))])
    sides = np.r_[supply, demand]
    return dfipm.LinearProgram(rng.integers(1, 4, m * n), A, sides, sides)


def test_it_is_off_by_default():
    result = proved(carpenter())
    assert result.basis is None and "crossover" not in result.timings


def test_the_basis_the_log_and_the_timings(capsys):
    result = proved(carpenter(), crossover=True, verbose=True)
    assert result.basis == dfipm.Basis([2, 2, 1], [1, 1])
    assert result.basis.rows.dtype == np.int8 and not result.basis.columns.flags.writeable
    assert (list(result.x), list(result.y), result.objective) == ([30, 20], [10, 10, 0], 1700)
    assert {"crossover", "simplex"} <= set(result.timings)
    assert "Crossover: 0 pushes" in capsys.readouterr().out


@pytest.mark.parametrize("form", ["bounds", "rows", "negated"])
@pytest.mark.parametrize("hours", [48, 1200])
def test_a_battery_does_not_charge_and_discharge_at_once(form, hours):
    """Spare sunshine is free, so wasting it in the battery is optimal too."""
    one, rng = sp.eye_array(hours), np.random.default_rng(0)
    sun = np.maximum(0, 700 * np.sin(np.arange(hours) * np.pi / 12)) * rng.uniform(0.6, 1.4, hours)
    gain = one - sp.eye_array(hours, k=-1) - sp.eye_array(hours, k=hours - 1)
    A = sp.block_array([[one, one, -one, one, None], [None, None, -0.9 * one, one / 0.9, gain]])
    c, b = np.repeat([0, 50, 0, 0, 0], hours), np.repeat([100, 0], hours)
    top = np.r_[sun, np.repeat([100, 300, 300, 2000], hours)]
    with_bounds = sp.vstack([A, sp.eye_array(c.size)])
    lp = {
        "bounds": dfipm.LinearProgram(c, A, b, b, 0, top),
        "rows": dfipm.LinearProgram(c, with_bounds, np.r_[b, 0 * top], np.r_[b, top], -np.inf),
        "negated": dfipm.LinearProgram(-c, -A, b, b, -top, 0),
    }[form]
    result = proved(lp, crossover=True)
    fill, drain = abs(result.x).reshape(5, hours)[2:4]
    assert result.basis is not None and np.mean(fill * drain > 0) < 0.01


def test_a_tied_column_rests_on_its_bound_nearest_to_zero():
    lp = dfipm.LinearProgram([0, 0, 0], [[1, 1, 1]], -99, 99, [2, -9, 0], [9, -3, 5])
    assert list(proved(lp, crossover=True).x) == [2, -3, 0]


def test_signs_that_round_off_breaks_after_the_last_turn_are_let_be(monkeypatch):
    monkeypatch.setattr(_method, "_PERTURBATIONS", ())
    for saving, ending in [(1e-8, Ending.OPTIMAL), (1e-5, Ending.UNSTABLE)]:
        model = as_model(dfipm.LinearProgram([1, 1 - saving], [[1, 1]], 1, 1))
        with Team(1, Watch()) as team:
            status, origin = np.int8([1, 0, 0]), np.full(3, -1, np.int32)
            assert Simplex.from_basis(model, status, None, origin, team).optimise() == ending


@pytest.mark.parametrize("options", [{}, {"polish": False, "presolve": False}])
def test_degenerate_lps(options):
    for seed in range(120):
        lp = as_lp(random_lp(seed, 6 + seed % 25), maximize=seed % 3 == 0)
        result = proved(lp, crossover=True, **options)
        if result.status == "optimal":
            assert_vertex(lp, result)
        else:
            assert result.basis is None


@pytest.mark.parametrize(
    "family",
    [
        "free_variables",
        "l1_regression",
        "network",
        "big_m",
        "wide_bounds",
        "huge_costs",
        "penalties",
    ],
)
def test_families(family):
    for seed in range(4):
        lp = getattr(lp_families, family)(seed)
        result = proved(lp, crossover=True)
        assert result.status == dfipm.solve(lp).status
        if result.status == "optimal":
            assert_vertex(lp, result)


@pytest.mark.parametrize("seed", range(10))
def test_whole_data_give_whole_answers(seed):
    rng = np.random.default_rng(seed)
    supply = rng.integers(1, 1000, 15)
    assignment = transport(rng, np.ones(20), np.ones(20))
    for lp in (assignment, transport(rng, supply, rng.multinomial(supply.sum(), [0.04] * 25))):
        result = dfipm.solve(lp, crossover=True)
        assert_vertex(lp, result)
        assert not (np.r_[result.x, result.y, result.z] % 1).any()


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (2, 2)])
def test_lps_without_entries(shape):
    lp = dfipm.LinearProgram(np.ones(shape[1]), np.zeros(shape), row_upper=1)
    result = dfipm.solve(lp, crossover=True)
    assert_vertex(lp, result)
    assert_vertex(lp, dfipm.solve(lp, start=result))
    assert dfipm.ranging(lp, result).rows.shape == (shape[0], 2)


def test_a_free_variable_is_basic_where_it_can_be():
    lp = dfipm.LinearProgram([0, 0], [[1, 0]], -1, 1, -np.inf)
    result = dfipm.solve(lp, crossover=True)
    assert list(result.basis.columns) == [1, 3] and list(abs(result.x)) == [1, 0]


def test_a_chain_whose_inverse_overflows():
    """Each x is at least thrice the next, so the basis of all the columns has 3ⁿ in its inverse."""
    n = 900
    A = sp.diags_array([np.ones(n), np.full(n - 1, -3.0)], offsets=[0, 1], shape=(n - 1, n))
    lp = dfipm.LinearProgram(np.zeros(n), A, -2, -2, 0, 2)
    assert_vertex(lp, dfipm.solve(lp, crossover=True, presolve=False))


@pytest.mark.parametrize(
    ("error", "cause"), [(TimeLimit, "time limit"), (KeyboardInterrupt, "Ctrl-C")]
)
def test_a_limit_leaves_the_interior_optimum(error, cause, monkeypatch):
    def stop(*_):
        raise error

    monkeypatch.setattr(Simplex, "cross_over", stop)
    result = proved(carpenter(), crossover=True)
    assert result.status == "optimal" and result.basis is None and cause in result.message


def test_so_does_a_spent_budget(monkeypatch):
    monkeypatch.setattr(_pivoting, "_CROSSOVER_IF_ASKED", (0, 0))
    result = proved(transport(np.random.default_rng(0), *np.ones((2, 20))), crossover=True)
    assert result.status == "optimal" and result.basis is None and "budget" in result.message


def work_of_crossover(lp, limit=np.inf):
    """And how the simplex method then ends."""
    point = dfipm.solve(lp)
    with Team(1, Watch()) as team:
        simplex = Simplex.unstarted(as_model(lp), team)
        simplex.limit(limit)
        simplex.cross_over(point.x, point.y, point.z)
        return simplex.tableau.work, simplex.optimise()


def random_walk(n):
    """The basis is tridiagonal. No entry of its inverse is huge, but the norms of its rows are."""
    A = sp.eye_array(n) - 0.5 * sp.eye_array(n, k=1) - 0.5 * sp.eye_array(n, k=-1)
    return dfipm.LinearProgram(np.eye(1, n, n // 2)[0], A, 1)


def makespan(n):
    """The basis is an arrowhead."""
    speeds = sp.diags_array(np.random.default_rng(0).uniform(0.5, 1.5, n))
    A = sp.block_array([[speeds, -np.ones((n, 1))], [np.ones((1, n)), None]])
    sides = np.r_[np.zeros(n), n]
    return dfipm.LinearProgram(np.eye(1, n + 1, n)[0], A, np.where(sides, n, -np.inf), sides)


@pytest.mark.parametrize("family", [random_walk, makespan])
def test_the_work_is_linear_where_the_factor_is(family):
    (small, _), (large, ending) = (work_of_crossover(family(n)) for n in (4000, 40_000))
    assert large < 15 * small and ending == Ending.OPTIMAL


@pytest.mark.parametrize("share", [0.1, 0.3, 0.5])
def test_the_budget_stops_the_first_lu(share):
    rng, m = np.random.default_rng(0), 1000
    A = sp.random_array((m, m), density=8 / m, rng=rng) + 4 * sp.eye_array(m)
    lp = dfipm.LinearProgram(np.ones(m), A, A @ np.ones(m), A @ np.ones(m))
    whole, _ = work_of_crossover(lp)
    spent, ending = work_of_crossover(lp, share * whole)
    assert spent < (share + 0.1) * whole and ending == Ending.OUT_OF_WORK


def test_a_rough_point_gives_the_vertex():
    model, rng = as_model(lp_families.covering()), np.random.default_rng(0)
    exact = proved(as_lp(model))
    x, y = (v + 0.05 * rng.normal(size=v.size) for v in (exact.x, exact.y))
    with Team(1, Watch()) as team:
        vertex = next(Finish.from_point(model, x, y, team, 1e9).claims())
    assert model.c @ vertex.x + model.offset == pytest.approx(exact.objective, 1e-9)


def bases(case):
    """Of the LP as stored, and rescaled."""
    stored = dfipm.read_mps(case.path, relax_integrality=True)
    for lp in (stored, as_lp(rescaled(as_model(stored), 0), stored.maximize)):
        result = dfipm.solve(lp, crossover=True)
        assert_proved(lp, result)
        assert_optimum(result, case.objective)
        assert result.basis is not None, result.message
        yield lp, result.basis


def assert_bases_are_optimal(case):
    for is_rescaled, (lp, basis) in enumerate(bases(case)):
        assert error_of_basis(lp, basis) <= 1e-6  # the promise
        assert (case.name, is_rescaled) in NOISY_IN_HIGHS or pivots_of_highs(lp, basis) == 0


@each("netlib", [case.name for case in cases("netlib") if EVERY_LP or case.nonzeros < 30_000])
def test_highs_makes_no_pivot_on_netlib(case):
    assert_bases_are_optimal(case)


@each("large", None if EVERY_LP else ["fba-recon3d", "ots-case1951", "mesz-southern1"])
def test_highs_makes_no_pivot_on_large_lps(case):
    assert_bases_are_optimal(case)


@pytest.mark.parametrize("seed", range(4))
def test_long_accounts_in_dollars_need_no_pivots_and_no_second_opinion(seed):
    lp = long_form_planning(seed)
    interior, vertex = proved(lp), proved(lp, crossover=True)
    assert_optimum(interior, 1e6 * proved(long_form_planning(seed, money=1)).objective, 1e-9)
    assert_vertex(lp, vertex)
    assert "simplex" not in interior.timings and vertex.pivots <= 3
