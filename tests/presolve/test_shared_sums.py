"""Scenarios that repeat their entries in the first stage's columns, against HiGHS."""

from dataclasses import replace

import block_lps
import numpy as np
import pytest
import scipy.sparse as sp
from lp_forms import as_model
from presolve_checks import reduce
from promises import assert_optimum, highs_optimum, proved

from dfipm_backend import LinearProgram

SCENARIOS, ROWS, SHARED = 60, 8, 30


def scenarios(seed, changed=0, count=SCENARIOS):
    """Each buys what the first stage leaves of its demands. `changed` rows have one entry off."""
    rng = np.random.default_rng(seed)
    supply = np.tile(rng.uniform(0.1, 1, (ROWS, SHARED)), (count, 1))
    rows = rng.choice(len(supply), changed, replace=False)
    supply[rows, rng.integers(SHARED, size=changed)] *= rng.uniform(1 + 1e-9, 1 + 1e-8, changed)
    own = sp.block_diag([np.c_[np.eye(ROWS), -np.eye(ROWS)]] * count)
    demand = rng.uniform(5, 20, len(supply))
    c = np.r_[rng.uniform(1, 2, SHARED), rng.uniform(1, 5, own.shape[1]) / count]
    upper = np.where(rng.random(demand.size) < 0.5, demand, np.inf)
    return LinearProgram(c, sp.hstack([supply, own]), demand, upper)


@pytest.mark.parametrize("changed", [0, 100])
def test_only_equal_sums_are_shared(changed):
    presolved = reduce(as_model(scenarios(0, changed)))
    assert presolved.counts["shared sums"] == ROWS
    in_first_stage = presolved.model.A.start[SHARED]
    assert in_first_stage == (ROWS + changed) * SHARED


def test_rows_that_all_differ_are_left():
    assert "shared sums" not in reduce(as_model(scenarios(0, SCENARIOS * ROWS))).counts


def test_the_parts_of_a_cluster_share_their_own(capsys):
    thread_cluster = pytest.importorskip("thread_cluster").thread_cluster
    lp = scenarios(0, count=2 * SCENARIOS)
    labels = np.r_[np.zeros(SHARED, int), np.arange(1, 2 * SCENARIOS + 1).repeat(2 * ROWS)]
    with thread_cluster(2) as client:
        assert_optimum(proved(lp, client=client, blocks=labels, verbose=True), highs_optimum(lp))
    assert f"shared sums: {2 * ROWS}" in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(3))
def test_every_verdict_is_restored(seed, capsys):
    lp = scenarios(seed, changed=20 * seed)
    optimum = highs_optimum(lp)
    assert_optimum(proved(lp, verbose=True), optimum)
    assert proved(block_lps.infeasible(lp, optimum), verbose=True).status == "infeasible"
    subsidised = replace(lp, c=lp.c - 100 * (np.arange(lp.c.size) == 0))
    assert proved(subsidised, verbose=True).status == "unbounded"
    log = capsys.readouterr().out
    assert log.count("shared sums") >= 3 and "without presolve" not in log
