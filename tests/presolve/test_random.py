"""Seeded random LPs: what comes back through presolve is a proof on the input."""

from collections import Counter

import pytest
from lp_forms import bounds_as_rows, random_lp, rescaled
from presolve_checks import optimum, prove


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
