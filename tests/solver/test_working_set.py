"""Tall LPs whose factor is dear are solved on the rows that matter."""

import numpy as np
import pytest
import scipy.sparse as sp
from presolve_checks import optimum
from promises import assert_proved

from dfipm_backend import LinearProgram, solve
from dfipm_backend.solver.attempt import _working_set as working_set


def triples(columns=2200, rows=22_000, side=2.0, upper=1.0, favoured=0.15):
    """Of each random three columns, at most two are whole. Few columns are worth having."""
    rng = np.random.default_rng(0)
    where = np.repeat(np.arange(rows), 3), rng.integers(0, columns, 3 * rows)
    A = sp.csc_array((np.ones(3 * rows), where), (rows, columns))
    # One equation keeps presolve from fixing the other columns.
    A = sp.vstack([A, np.ones((1, columns))])
    total = favoured * columns
    sides = np.r_[np.full(rows, -np.inf), total], np.r_[np.full(rows, side), total]
    return LinearProgram(rng.normal(size=columns), A, *sides, 0, upper)


def solved(lp, capsys, **options):
    result = solve(lp, verbose=True, **options)
    lines = capsys.readouterr().out.splitlines()
    return result, [line for line in lines if line.startswith("Solving on")]


def test_a_few_rounds_give_the_optimum(capsys):
    lp = triples()
    result, rounds = solved(lp, capsys)
    assert len(rounds) > 1
    assert all("a working set" in line for line in rounds)
    assert_proved(lp, result)
    assert result.objective == pytest.approx(lp.c @ optimum(lp._minimization())[0], rel=1e-8)


def test_an_infeasible_relaxation_proves_the_lp_infeasible(capsys):
    lp = triples(side=0.01)
    result, rounds = solved(lp, capsys)
    assert "a working set" in rounds[-1]
    assert result.status == "infeasible"
    assert_proved(lp, result)


def test_the_whole_lp_follows_once_the_budget_is_spent(capsys, monkeypatch):
    monkeypatch.setattr(working_set, "_PER_LOOK", 1e6)
    lp = triples()
    result, rounds = solved(lp, capsys)
    assert "a working set" in rounds[0]
    assert "all" in rounds[-1]
    assert result.status == "optimal"
    assert_proved(lp, result)


def test_a_slow_ordering_starts_the_set_and_a_dearer_factor_renews_its_budget():
    model = triples()._minimization()
    rows = working_set.WorkingSet(model, may_shrink=True)
    assert rows.relaxation() is model and 1e6 < rows.limit() < 5e7
    rows.change(5e7)
    rows.begin(1e6)
    assert rows.ends_round(0, 1, lambda: np.ones(model.A.columns))
    grown = str(rows)
    assert rows.limit() < 5e7
    rows.change(5e7)  # too dear a round
    assert rows.relaxation() is model and 6e7 < rows.limit() < 1e9
    rows.change(1e9)
    assert str(rows) == grown and "a working set" in grown
    assert rows.give_up()
    assert rows.relaxation() is model and rows.limit() == np.inf


@pytest.mark.parametrize("limit", [0, 3, 9, 12])
def test_rounds_keep_to_the_iteration_limit(limit):
    result = solve(triples(), iteration_limit=limit)
    assert (result.status, result.iterations) == ("iteration_limit", limit)


def test_without_presolve_all_rows_stay(capsys):
    assert not solved(triples(), capsys, presolve=False, iteration_limit=0)[1]


def test_an_unbounded_relaxation_starts_no_search_for_a_ray(capsys):
    rng, nodes, arcs = np.random.default_rng(0), 4000, 20_000
    tail = np.r_[np.arange(nodes), rng.integers(0, nodes, arcs - nodes)]
    head = (tail + np.r_[np.ones(nodes, int), rng.integers(1, nodes, arcs - nodes)]) % nodes
    potential = sp.eye_array(nodes).tocsr()
    c, lengths = potential[[nodes // 2]].toarray()[0], rng.integers(1, 5000, arcs)
    c[0] = -1
    A = potential[head] - potential[tail]
    result = solve(LinearProgram(-c, A, -np.inf, lengths, -np.inf), verbose=True)
    log = capsys.readouterr().out
    assert result.status == "optimal" and "a working set" in log and "Recovery" not in log
