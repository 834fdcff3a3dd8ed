"""What a status promises, checked by the benchmarks' judge, which shares no code with `verify`."""

import numpy as np
from contenders import Answer, Arrays
from highs_oracle import highs_with
from judge import proof_error

from dfipm_backend import solve

PROMISE = 1e-6
VERDICTS = ("optimal", "infeasible", "unbounded")


def assert_well_formed(lp, result):
    """What holds for every status."""
    m, n = lp.A.shape
    assert (result.x.shape, result.y.shape, result.z.shape) == ((n,), (m,), (n,))
    assert np.isfinite(np.r_[result.x, result.y, result.z]).all()
    bend, sizes = (lp.P @ result.x, abs(lp.P) @ abs(result.x)) if hasattr(lp, "P") else (0, 0)
    terms = 1 + (abs(lp.c) + sizes) @ abs(result.x) + abs(lp.offset)
    assert abs(result.objective - (lp.c + bend / 2) @ result.x - lp.offset) <= 1e-12 * terms
    terms = 1 + abs(lp.c) + sizes + abs(lp.A).T @ abs(result.y)
    assert np.all(abs(result.z - lp.c - bend + lp.A.T @ result.y) <= 1e-12 * terms)
    assert result.farkas is None or result.status == "infeasible"
    assert (result.ray is not None) == (result.status == "unbounded")
    assert [record.iteration for record in result.history] == [*range(1, result.iterations + 1)]
    assert result.message.endswith(".")


def assert_proved(lp, result):
    assert result.status in VERDICTS, result.message
    assert_well_formed(lp, result)
    sign = -1 if lp.maximize else 1
    assert result.miss <= PROMISE
    vectors = result.x, sign * result.y, result.farkas, result.ray
    error = proof_error(Arrays.of(lp), Answer(result.status, *vectors, miss=result.miss))
    assert error <= PROMISE, f"{result.status} is proved only to {error:.1e}"


def proved(lp, **options):
    result = solve(lp, **options)
    assert_proved(lp, result)
    return result


def assert_optimum(result, objective, tolerance=PROMISE):
    assert result.status == "optimal", result.message
    assert abs(result.objective - objective) <= tolerance * (1 + abs(objective))


def assert_bounds_hold(lp, result, optimum):
    """No bound, in the history or in the result, passes the optimum."""
    bounds = np.array([record.bound for record in result.history] + [result.bound])
    excess = (optimum - bounds if lp.maximize else bounds - optimum).max()
    assert excess <= PROMISE * (1 + abs(optimum)), f"a bound passes the optimum by {excess:.1e}"


def is_exactly_complementary(lp, result):
    """A variable with a reduced cost is exactly on its bound, and a row with a dual is active."""
    sign = -1 if lp.maximize else 1
    bound = np.where(sign * result.z > 0, lp.col_lower, lp.col_upper)
    side = np.where(sign * result.y > 0, lp.row_lower, lp.row_upper)
    active = abs(lp.A @ result.x - side) <= 1e-9 * (1 + abs(lp.A) @ abs(result.x))
    return bool(((result.z == 0) | (result.x == bound)).all() and (active | (result.y == 0)).all())


def highs_optimum(lp):
    """The optimal value by HiGHS's simplex method, or None if it finds none."""
    highs = highs_with(lp)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus().name == "kOptimal" else None
