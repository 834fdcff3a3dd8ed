"""Seeded random LPs: what comes back through presolve is a proof on the input."""

from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp
from lp_forms import bounds_as_rows, make, random_lp, rescaled, sparse
from presolve_checks import optimum, prove, reduce


@pytest.mark.parametrize(("largest", "count"), [(6, 1200), (25, 400)])
def test_verdict_is_proved_and_matches_the_solve_without_presolve(largest, count):
    verdicts = Counter()
    for seed in range(count):
        model = random_lp(seed, largest)
        verdict = prove(model)
        assert (verdict == "optimal") == (optimum(model) is not None), seed
        verdicts[verdict] += 1
    assert len(verdicts) == 3


def test_interior_solutions_of_badly_scaled_lps():
    for seed in range(400):
        prove(rescaled(random_lp(seed, 25), seed), interior=True, tolerance=1e-6)


def test_bounds_written_as_rows():
    for seed in range(400):
        prove(bounds_as_rows(random_lp(seed, 12)), interior=True, tolerance=1e-6)


def test_threads_change_no_bit():
    parts = [random_lp(seed, 25) for seed in range(200)]
    parts = [part for part in parts if optimum(part) is not None] * 40
    sides = (np.concatenate(side) for side in zip(*(part[2:6] for part in parts), strict=True))
    c = np.concatenate([part.c for part in parts])
    model = make(c, sp.block_diag([sparse(part) for part in parts]), *sides)
    assert model.A.row.size > 100_000  # enough for several shares
    one, three = (reduce(model, threads).model for threads in (1, 3))
    np.testing.assert_equal(one, three)
    assert 0 < one.A.rows < model.A.rows
