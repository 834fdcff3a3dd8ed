from dataclasses import replace

import numpy as np
import pytest
from lp_forms import as_lp, make, random_lp, rescaled
from promises import highs_optimum
from vertex_checks import carpenter

import dfipm_backend as dfipm

INF = np.inf
STEP = 1e-3


def test_the_carpenter():
    lp = carpenter()
    ranges = dfipm.ranging(lp, dfipm.solve(lp, crossover=True))
    np.testing.assert_allclose(ranges.costs, [[40 / 3, 80], [15, 90]])
    np.testing.assert_allclose(ranges.rows, [[40, 240], [30, 180], [50, INF]])
    np.testing.assert_allclose(ranges.bounds, [[-INF, 30], [-INF, 20]])


def generic_lp(seed):
    """Nondegenerate, with every kind of row and column."""
    rng = np.random.default_rng(seed)
    A, x = rng.normal(size=(5, 7)), rng.normal(size=7)
    rows = A @ x - [0, 1, 1, INF, INF], A @ x + [0, 1, INF, 1, 9]
    columns = x - [0, 1, 1, 2, INF, 1, INF], np.add(x, [0, 1, 2, 1, 1, INF, INF])
    return make(rng.normal(size=7), A, *rows, *columns)


def is_optimal(lp, basis):
    """By dense algebra."""
    status = np.r_[basis.columns, basis.rows]
    M = np.hstack([lp.A.toarray(), -np.eye(len(basis.rows))])
    lower, upper = np.r_[lp.col_lower, lp.row_lower], np.r_[lp.col_upper, lp.row_upper]
    c = np.r_[-lp.c if lp.maximize else lp.c, 0 * basis.rows]
    x, basic = np.select([status == 0, status == 2], [lower, upper], 0.0), status == 1
    x[basic] = np.linalg.solve(M[:, basic], -M @ x)
    z = (c - M.T @ np.linalg.solve(M[:, basic].T, c[basic])) * (lower != upper)
    wrong = np.r_[lower - x, x - upper, z[status != 0], -z[status != 2]]
    return wrong.max() < 1e-9


def data(lp, result, ranges):
    """For each datum: its value, its range, the objective's slope, and a function that sets it."""

    def setter(names, k):
        def set_to(value):
            arrays = {name: getattr(lp, name).copy() for name in names}
            for array in arrays.values():
                array[k] = value
            return replace(lp, **arrays)

        return set_to

    for j, span in enumerate(ranges.costs):
        yield lp.c[j], span, result.x[j], setter(["c"], j)
    for kind, values, spans, status, duals in (
        ("col", result.x, ranges.bounds, result.basis.columns, result.z),
        ("row", lp.A @ result.x, ranges.rows, result.basis.rows, result.y),
    ):
        names = np.array([f"{kind}_lower", f"{kind}_upper"])
        for k, span in enumerate(spans):
            sides = np.array([getattr(lp, name)[k] for name in names])
            at = abs(sides - values[k]).round(9).argmin() if status[k] == 1 else status[k] // 2
            if np.isfinite(sides[at]):
                yield sides[at], span, duals[k], setter(names[sides == sides[at]], k)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_solving_again_just_inside_and_outside_each_end(seed, maximize):
    lp = as_lp(generic_lp(seed), maximize)
    result = dfipm.solve(lp, crossover=True)
    for value, (low, high), slope, set_to in data(lp, result, dfipm.ranging(lp, result)):
        assert low <= value <= high
        step = min(STEP, (high - low) / 2)
        for end, outwards in ((low, -1), (high, 1)):
            inside = end - outwards * step if np.isfinite(end) else value + outwards * 100
            again = dfipm.solve(set_to(inside), start=result)
            assert again.pivots == 0 and np.array_equal(
                again.basis.rows == 1, result.basis.rows == 1
            )
            predicted = result.objective + slope * (inside - value)
            assert highs_optimum(set_to(inside)) == pytest.approx(predicted, abs=1e-8)
            if np.isfinite(end):
                outside = dfipm.solve(set_to(end + outwards * STEP), crossover=True)
                assert outside.basis != result.basis


def test_degenerate_lps_by_dense_algebra():
    for seed in range(40):
        lp = as_lp(random_lp(seed), maximize=seed % 2 == 0)
        result = dfipm.solve(lp, crossover=True)
        if result.status != "optimal":
            continue
        for value, span, _, set_to in data(lp, result, dfipm.ranging(lp, result)):
            for end, outwards in zip(span, (-1, 1), strict=True):
                inside = value + 0.999 * np.clip(end - value, -100, 100)
                assert is_optimal(set_to(inside), result.basis), seed
                assert np.isinf(end) or not is_optimal(set_to(end + outwards * STEP), result.basis)


def test_ranges_follow_the_units():
    lp, scaled = as_lp(generic_lp(0)), as_lp(rescaled(generic_lp(0), 0))
    first, second = (dfipm.ranging(one, dfipm.solve(one, crossover=True)) for one in (lp, scaled))
    units = (scaled.c / lp.c)[:, np.newaxis]
    np.testing.assert_allclose(second.costs, first.costs * units)
    np.testing.assert_allclose(second.bounds, first.bounds / units)


def test_the_time_limit():
    lp = carpenter()
    result = dfipm.solve(lp, crossover=True)
    with pytest.raises(TimeoutError, match="time limit"):
        dfipm.ranging(lp, result, time_limit=0)
    with pytest.raises(ValueError, match="time_limit"):
        dfipm.ranging(lp, result, time_limit=-1)
    assert list(dfipm.ranging(lp, result, time_limit=1e3).costs[1]) == [15, 90]


def test_refusals():
    lp = carpenter()
    with pytest.raises(ValueError, match="crossover=True"):
        dfipm.ranging(lp, dfipm.solve(lp))
    with pytest.raises(ValueError, match="not one that is unbounded"):
        dfipm.ranging(lp, dfipm.solve(carpenter(row_upper=INF), crossover=True))
    for other in (carpenter(c=[1, 40]), dfipm.LinearProgram([1], [[1]])):
        with pytest.raises(ValueError, match="not an optimal vertex of this LP"):
            dfipm.ranging(other, dfipm.solve(lp, crossover=True))
    twins = dfipm.LinearProgram([1, 1], np.ones((2, 2)), 1, 1)
    with pytest.raises(ValueError, match="basis is singular"):
        dfipm.ranging(twins, replace(dfipm.solve(twins), basis=dfipm.Basis([0, 0], [1, 1])))
    with pytest.raises(TypeError, match="must be a Result"):
        dfipm.ranging(lp, dfipm.Basis([1], [0]))
