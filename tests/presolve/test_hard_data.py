"""Round-off, extreme magnitudes, long lines, and the contract of the interface."""

import numpy as np
import pytest
import scipy.sparse as sp
from lp_forms import INF, make, random_lp, sparse
from presolve_checks import assert_tidy, optimum, prove, reduce, solution_errors

from dfipm_backend._base.threads._watch import TimeLimit

SIDES = ("row_lower", "row_upper", "col_lower", "col_upper")


def solvable_lps(count, largest=12):
    for seed in range(count):
        model = random_lp(seed, largest)
        if (solution := optimum(model)) is not None:
            yield np.random.default_rng(seed), model, solution


def with_sides(model, change):
    return model._replace(**{name: change(getattr(model, name)) for name in SIDES})


def undecided(model):
    presolved = reduce(model)
    assert presolved.farkas is None
    assert presolved.ray is None
    assert_tidy(presolved.model)
    return presolved


def test_no_verdict_on_round_off():
    """Degenerate LPs are only just feasible, so any scaling leaves their sides a little off."""
    for rng, model, _ in solvable_lps(500):
        r, s = (10 ** rng.uniform(-6, 6, size) for size in (model.A.rows, model.A.columns))
        A = sp.diags_array(r) @ sparse(model) @ sp.diags_array(s)
        rows = r * model.row_lower, r * model.row_upper
        undecided(make(s * model.c, A, *rows, model.col_lower / s, model.col_upper / s))


def test_huge_bounds_cost_no_accuracy():
    for _, model, _ in solvable_lps(500):
        presolved = undecided(with_sides(model, lambda side: np.clip(side, -1e19, 1e19)))
        plain = with_sides(presolved.model, lambda v: np.where(abs(v) > 1e15, np.sign(v) * 1e30, v))
        x, y = presolved.restore_solution(*optimum(plain))
        assert max(solution_errors(model, x, y)) < 1e-9


def test_huge_penalties_cost_no_accuracy():
    """Each row can be broken at a price of 1e12, so the optimum stays what it was."""
    for rng, model, (best, _) in solvable_lps(300):
        m = model.A.rows
        broken = sp.eye_array(m, format="csc")[:, [rng.integers(m)]] * rng.choice([-0.7, 0.3])
        bounds = np.r_[model.col_lower, 0], np.r_[model.col_upper, INF]
        A = sp.hstack([sparse(model), broken])
        priced = make(np.r_[model.c / 3, 1e12], A, model.row_lower, model.row_upper, *bounds)
        presolved = undecided(priced)
        x, y = presolved.restore_solution(*optimum(presolved.model))
        assert priced.c @ x == pytest.approx(model.c @ best / 3, abs=1e-7)
        assert max(solution_errors(priced, x, y)[:2]) < 1e-9


def test_tiny_coefficient_is_not_forced():
    model = make([0, 0, -1], [[1, 1, 1e-12]], -INF, 20 + 1e-12, [10, 10, 0], [11, 11, 1])
    reduced = undecided(model).model
    assert (reduced.col_lower.tolist(), reduced.col_upper.tolist()) == ([0], [1])


def test_tiny_coefficient_still_bounds_its_column():
    presolved = undecided(make([-1], [[1e-12]], -INF, 1e9))
    assert presolved.restore_solution([], [])[0] == pytest.approx([1e21])


def test_value_with_a_large_coefficient_is_not_rounded_to_its_bound():
    """x₂ = x₀ − x₁ is 1e-10, which is round-off in that row but counts in the next."""
    A = [[1, -1, -1, 0], [0, 0, 1e5, -1], [1, 2, 0, 1], [1, -3, 0, 2]]
    model = make([1, -1, 0, -1], A, [0, 0, 1, -300], [0, 1, 400, 5], 0, [200, 200, INF, 1])
    presolved = undecided(model)
    assert presolved.counts == {"substitutions": 1}
    x, _ = presolved.restore_solution([100 + 1e-10, 100, 9e-6], np.zeros(3))
    assert 1e5 * x[2] >= x[3]


@pytest.mark.parametrize("tilt", [2.0**-52, 1e-14, 1e-12])
def test_nearly_parallel_lines_are_not_merged(tilt):
    """The rows cross far out, so they prove nothing. Nor do the columns give a ray."""
    A = [[1, 1], [1, 1 + tilt]]
    assert undecided(make([0, 0], A, [0, 1], [0, 1], -INF, INF))
    assert undecided(make([1, -1], A, 0, 0, -INF, INF))


def test_near_miss_is_left_to_the_solver():
    assert undecided(make([1], [[1]], 1 + 1e-8, INF, 0, 1)).model.A.rows == 1


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0), (2, 2)])
def test_no_entries(shape):
    presolved = undecided(make(np.ones(shape[1]), np.zeros(shape), -1, 1, 2, 3, offset=1.0))
    assert presolved.model.offset == 1 + 2 * shape[1]
    x, y = presolved.restore_solution(np.zeros(0), np.zeros(0))
    assert (x.tolist(), y.tolist()) == ([2] * shape[1], [0] * shape[0])


def test_stored_zeros_and_unsorted_rows():
    A = sp.csc_array(([2.0, 0, 1, 0, -1, 3], [2, 1, 0, 1, 2, 0], [0, 3, 6]), shape=(3, 2))
    assert prove(make([1, -1], A, [1, -1, 0], [2, 1, 1], 0, 1)) == "optimal"


def test_restore_is_pure_and_takes_any_point():
    for seed in range(100):
        model = random_lp(seed, 25)
        presolved, rng = reduce(model), np.random.default_rng(seed)
        reduced = presolved.model
        x = np.clip(rng.normal(size=reduced.A.columns), reduced.col_lower, reduced.col_upper)
        y = rng.normal(size=reduced.A.rows)
        x.flags.writeable = y.flags.writeable = False
        first = presolved.restore_solution(x, y)
        assert np.all((model.col_lower <= first[0]) & (first[0] <= model.col_upper))
        for again in (presolved, reduce(model)):
            assert np.array_equal(np.r_[first], np.r_[again.restore_solution(x, y)])


def test_restore_refuses_a_wrong_length():
    with pytest.raises(ValueError, match="one value per reduced column"):
        reduce(make([1], [[1]], 1)).restore_ray(np.ones(5))


def test_time_limit():
    with pytest.raises(TimeLimit):
        reduce(chain(50_000), seconds=0)


def chain(n):
    """x₀ = 1 and xₖ₊₁ = xₖ, listed backwards, under a row that holds them all."""
    steps = (sp.eye_array(n) - sp.eye_array(n, k=-1)).tocsr()[::-1]
    sides = np.r_[np.zeros(n - 1), 1]
    return make(np.ones(n), sp.vstack([steps, np.ones((1, n))]), np.r_[sides, 0], np.r_[sides, n])


def test_long_chain_of_doubletons_leaves_one_column():
    n = 50_000
    ties = sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1)
    assert undecided(make(np.ones(n), ties, 0, 0, 1, 2)).counts["doubleton equations"] == n - 1


def test_long_chain_is_solved_outright():
    model = chain(50_000)
    presolved = undecided(model)
    x, y = presolved.restore_solution([], [])
    assert np.all(x == 1)
    assert max(solution_errors(model, x, y)) < 1e-12
