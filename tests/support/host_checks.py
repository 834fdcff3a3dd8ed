"""LPs with a known optimum, and checks of a host's answer. It imports no host."""

import os
from types import SimpleNamespace

import numpy as np
import pytest

from dfipm_backend import LinearProgram

inf = np.inf
each_sense = pytest.mark.parametrize("maximize", [False, True], ids=["min", "max"])


def random_seeds(quick):
    """The seeds of a series of random models: a few, or as many as DFIPM_RANDOM_MODELS says."""
    return range(int(os.environ.get("DFIPM_RANDOM_MODELS") or quick))


def in_sense(lp, maximize):
    """The same minimisation, or the maximisation of its negative."""
    sign = -1 if maximize else 1
    sides = lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper
    return LinearProgram(sign * lp.c, lp.A, *sides, sign * lp.offset, maximize)


def every_kind_of_row(seed=0, maximize=False):
    """A dense LP built around one nondegenerate optimum, and that optimum.

    Rows: equal, at ≤, at ≥, ranged at each end, and three that are slack. Columns: five between
    their bounds or free, and four at a bound.
    """
    rng = np.random.default_rng(seed)
    A, x = rng.normal(size=(8, 9)), rng.normal(size=9)
    y = np.array([1, -1, 1, -1, 1, 0, 0, 0]) * rng.uniform(0.5, 2, 8)
    z = np.array([0, 0, 0, 0, 0, 1, -1, 1, -1]) * rng.uniform(0.5, 2, 9)
    lp = LinearProgram(
        A.T @ y + z,
        A,
        A @ x - [0, inf, 0, 2, 0, inf, 1, 1],
        A @ x + [0, 0, inf, 0, 2, 1, inf, 1],
        x - [inf, inf, 1, inf, 1, 0, inf, 0, 3],
        x + np.array([inf, inf, inf, 1, 1, inf, 0, 3, 0]),
        offset=100.0,
    )
    sign = -1 if maximize else 1
    optimum = SimpleNamespace(x=x, y=sign * y, z=sign * z, objective=sign * (lp.c @ x + 100))
    return in_sense(lp, maximize), optimum


def support(multipliers, lower, upper):
    """Σ multiplier × the side that it faces, and the multipliers that face no side."""
    side = np.where(multipliers > 0, lower, upper)
    finite = np.isfinite(side)
    return multipliers[finite] @ side[finite], np.where(finite, 0, np.abs(multipliers))


def assert_feasible(lp, x, tolerance=1e-6):
    body, size = lp.A @ x, 1 + abs(lp.A) @ abs(x)
    assert np.all(np.maximum(lp.row_lower - body, body - lp.row_upper) <= 2 * tolerance * size)
    assert np.all(np.maximum(lp.col_lower - x, x - lp.col_upper) <= tolerance * (1 + abs(x)))


def assert_optimal(lp, out, tolerance=1e-6):
    """Primal and dual feasibility and no gap, from the host's own numbers in plain NumPy."""
    assert_feasible(lp, out.x)
    sign = -1 if lp.maximize else 1
    size = 1 + abs(lp.c) + abs(lp.A.T) @ abs(out.y)
    assert np.all(abs(lp.c - lp.A.T @ out.y - out.z) <= 1e-9 * size)
    rows, stray_y = support(sign * out.y, lp.row_lower, lp.row_upper)
    columns, stray_z = support(sign * out.z, lp.col_lower, lp.col_upper)
    assert np.all(stray_y <= tolerance) and np.all(stray_z <= tolerance * size)
    dual_objective = sign * (rows + columns) + lp.offset
    assert dual_objective == pytest.approx(out.objective, rel=2 * tolerance, abs=2 * tolerance)
