"""Lists of LPs for `solve_many`, and checks of its results."""

from dataclasses import replace

import numpy as np
import pytest
from lp_families import covering, network

import dfipm_backend as dfipm


def scenarios(count):
    rng, lp = np.random.default_rng(0), covering()
    factors = rng.uniform(0.98, 1.02, (count, lp.row_lower.size))
    return [replace(lp, row_lower=lp.row_lower * factor) for factor in factors]


def mixed():
    """Runs of LPs that are alike, with every verdict among them, and others between."""
    lps = scenarios(12)
    lps[3] = replace(lps[3], col_upper=0)
    lps[6] = replace(lps[6], c=-lps[6].c, col_upper=np.inf)
    lps[8] = replace(lps[8], c=-lps[8].c, maximize=True)
    return [*lps, network(0), dfipm.LinearProgram([], None), network(1), *scenarios(30)]


def assert_like_a_loop(lps, results):
    for lp, result in zip(lps, results, strict=True):
        alone = dfipm.solve(lp)
        assert result.status == alone.status and dfipm.verify(lp, result)
        if alone.status == "optimal":
            assert result.objective == pytest.approx(alone.objective, rel=1e-7)


def same_bits(results, others):
    return all(
        (one.status, one.iterations, one.pivots, one.x.tobytes(), one.y.tobytes())
        == (other.status, other.iterations, other.pivots, other.x.tobytes(), other.y.tobytes())
        for one, other in zip(results, others, strict=True)
    )
