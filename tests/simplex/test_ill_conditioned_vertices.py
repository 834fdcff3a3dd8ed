"""Crossover and re-solves on LPs whose bases are nearly singular, against exact arithmetic."""

import pickle

import numpy as np
import pytest
from exact_oracle import exact_answer
from ill_conditioned import FAMILIES
from lp_families import fit, wide_bounds
from promises import assert_optimum, proved
from vertex_checks import slack_basis

import dfipm_backend as dfipm


def test_no_start_changes_the_optimum_and_most_get_a_basis():
    bases = []
    for family in FAMILIES:
        for seed in range(12):
            lp = family(seed)
            optimum = exact_answer(lp)[1]
            if optimum is None or dfipm.solve(lp).status == "stalled":
                continue
            vertex = proved(lp, crossover=True)
            for result in (vertex, proved(lp, start=vertex), proved(lp, start=slack_basis(lp))):
                assert_optimum(result, optimum)
            bases.append(vertex.basis is not None)
    assert len(bases) > 100 and np.mean(bases) > 0.85


@pytest.mark.parametrize("seed", [14, 27])
def test_a_vertex_on_a_far_bound_does_not_blur_the_objective(seed):
    lp = wide_bounds(seed)
    assert_optimum(proved(lp, start=slack_basis(lp)), proved(lp).objective)


def test_the_ranges_of_a_fit_on_timestamps_are_those_of_the_centred_fit():
    X, b = np.c_[np.ones(5), [0, 1, 3, 4, 7]], np.array([1, 2.5, 2, 6, 6.5])
    centred, raw = (fit(X + np.array([0, origin]), b, np.ones((5, 1))) for origin in (0, 1.7e9))
    expected = dfipm.ranging(centred, proved(centred, crossover=True)).rows
    without_its_lu = pickle.loads(pickle.dumps(proved(raw, crossover=True)))
    np.testing.assert_allclose(dfipm.ranging(raw, without_its_lu).rows, expected, rtol=1e-4)
