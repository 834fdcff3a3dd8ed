"""Ordinary LPs with no optimum get their verdict from the iterations, without a pivot."""

from dataclasses import replace
from types import SimpleNamespace

import block_lps
import numpy as np
import public_lps
import pytest
import scipy.sparse as sp
from lp_families import with_budget
from promises import highs_optimum, proved

from dfipm_backend import LinearProgram, read_mps, solve
from dfipm_backend._base.threads import Team
from dfipm_backend._base.threads._watch import Watch
from dfipm_backend.solver.attempt._divergence import Divergence
from dfipm_backend.solver.proof import _certificates
from dfipm_backend.solver.proof._frailty import is_frail


def scenarios(seed, count=100):
    """All its points are bounded, and the chances of its scenarios span six digits."""
    rng = np.random.default_rng(seed)
    own = sp.block_diag([rng.integers(1, 9, (4, 12)) for _ in range(count)])
    A = sp.hstack([rng.integers(0, 3, (4 * count, 5)), own])
    b = A @ rng.integers(1, 9, A.shape[1])
    chances = np.r_[np.ones(5), np.logspace(0, -6, count).repeat(12)]
    return LinearProgram(chances * rng.uniform(1, 2, chances.size), A, b, b)


def with_ray(lp, seed, share):
    """One more column pays for raising this share of the others by one."""
    ray = 1.0 * (np.random.default_rng(seed).random(lp.c.size) < share)
    A = sp.hstack([lp.A, sp.csc_array(-(lp.A @ ray)[:, None])])
    return LinearProgram(np.r_[lp.c, -1.05 * lp.c @ ray], A, lp.row_lower, lp.row_upper)


@public_lps.each("large", ["sienna-dc-h48", "tulipa1-168h", "tulipa2-168h"])
def test_a_cap_on_cost_whose_duals_span_many_digits(case):
    lp = read_mps(case.path, relax_integrality=True)
    result = proved(block_lps.infeasible(lp, case.objective))
    assert (result.status, result.pivots) == ("infeasible", 0)


def power_flow(seed, buses=400):
    """Outputs, then angles. Susceptances span five digits, and only some lines have limits."""
    rng = np.random.default_rng(seed)
    ends = np.r_[1:buses, rng.integers(3, buses, buses // 3)]
    starts = np.maximum(ends - rng.integers(1, 4, ends.size), 0)
    at = sp.eye_array(buses, format="csr")
    lines = at[ends] - at[starts]
    flows = sp.diags_array(10 ** rng.uniform(0, 5, ends.size)) @ lines
    A = sp.block_array([[at, -lines.T @ flows], [None, flows[::5]]])
    demand, limits = rng.uniform(1, 2, buses), np.ones(A.shape[0] - buses)
    c, free = np.r_[rng.uniform(10, 50, buses), np.zeros(buses)], np.full(buses - 1, np.inf)
    bounds = np.r_[np.zeros(buses + 1), -free], np.r_[np.full(buses, 4), 0, free]
    return LinearProgram(c, A, np.r_[demand, -limits], np.r_[demand, limits], *bounds)


@pytest.mark.parametrize("seed", range(4))
def test_a_power_flow_under_a_cap_that_is_slightly_too_tight(seed, capsys):
    """The angles' columns are too ill conditioned for a projection in doubles."""
    lp = power_flow(seed)
    result = proved(with_budget(lp, 0.9999 * highs_optimum(lp)), verbose=True)
    assert result.status == "infeasible" and "Recovery" not in capsys.readouterr().out


@public_lps.each("netlib", ["fffff800", "pilot87"])
def test_no_leap_loses_a_y_that_is_becoming_a_certificate(case):
    result = proved(block_lps.infeasible(read_mps(case.path), case.objective))
    mu = np.array([record.mu for record in result.history])
    assert result.status == "infeasible" and (mu[1:] < 1e4 * mu[:-1]).all()


def holds_firmly(A, row_lower, row_upper, y):
    lp = LinearProgram(np.zeros(A.shape[1]), A, row_lower, row_upper, -np.inf)
    result = replace(solve(lp, iteration_limit=0), farkas=y)
    with Team(1, Watch(None)) as team:
        return not is_frail(lp._minimization(), result, 1e-14, team)


def test_a_graded_certificate_is_firm_unless_it_is_of_a_chain():
    n, p = 30, 0.3
    weights, chain = p ** np.arange(n), np.eye(n) - p * np.eye(n, k=1)
    sides = np.r_[np.ones(n), -np.inf], np.r_[np.full(n, np.inf), 0]
    assert holds_firmly(np.vstack([np.eye(n) / 3, weights]), *sides, np.r_[3 * weights, -1])
    chain[:, 0] -= 1 - p
    assert abs(weights @ chain).max() < 1e-15 and not holds_firmly(chain, 1, 1, weights)


def test_a_level_certificate_is_frail_only_if_its_columns_cancel_along_a_chain():
    n, p = 16, 0.1
    chain = np.eye(n) - p * np.eye(n, k=1)
    chain[:, 0] -= 1 - p
    assert not holds_firmly(chain.T, *np.eye(n)[[0, 0]], 1 - p ** np.arange(n, 0, -1.0))
    assert holds_firmly(np.array([[0.1, 0.7], [0.3, 2.1]]), [1, 4], [1, 4], np.array([-3.0, 1]))


@pytest.mark.parametrize("seed", range(3))
def test_the_point_of_a_ray_is_iterated_to_round_off(seed):
    result = proved(with_ray(scenarios(seed), seed, 0.3))
    assert (result.status, result.pivots) == ("unbounded", 0)


@pytest.mark.parametrize("seed", range(3))
def test_a_slim_ray_is_found_before_x_is_huge(seed):
    result = proved(with_ray(scenarios(seed), seed, 0.02))
    assert (result.status, result.pivots) == ("unbounded", 0)
    assert min(record.objective for record in result.history) > -1e9


def test_a_leap_that_raises_the_objective_does_not_put_off_the_next_ray():
    def offers(x, objective):
        x = np.array([x])
        point = SimpleNamespace(x=x, largest_x=x[0], objective=objective, snapshot=lambda: (x,))
        return divergence.suggested_ray(point) is not None

    divergence = Divergence()
    path = [(1, 0), (1e4, -1e4), (1e9, 1e9), (1e8, -1e8)]
    assert [offers(*point) for point in path] == [False, True, False, True]


def test_cleaning_gives_up_on_a_vector_that_gains_nothing(monkeypatch):
    """A long project whose tasks may be hurried. It is feasible, but its makespan is far out."""
    n, rng, rounds = 15_000, np.random.default_rng(0), []
    later = np.repeat(np.arange(1, n), 3)
    earlier = np.maximum(0, later - rng.integers(1, 30, later.size))
    days, tasks = rng.uniform(2, 20, n).round(1), sp.eye_array(n, format="csr")
    blocks = [tasks[later] - tasks[earlier], tasks[earlier], None], [-tasks, tasks, np.ones((n, 1))]
    c, most = (
        np.r_[np.zeros(n), rng.uniform(10, 200, n), 300],
        np.r_[[np.inf] * n, 0.4 * days, np.inf],
    )
    lp = LinearProgram(c, sp.block_array(blocks), np.r_[days[earlier], days], col_upper=most)

    def counted(*arguments, cleaner=_certificates.cleaner):
        rounds.append(len(versions := list(cleaner(*arguments))))
        return iter(versions)

    monkeypatch.setattr(_certificates, "cleaner", counted)
    assert proved(lp).status == "optimal" and 2 < max(rounds) <= 8


@pytest.mark.parametrize("seed", range(3))
def test_an_economy_whose_ray_grows_through_thirty_digits(seed):
    """Each period's output must supply the inputs of the next."""
    inputs = np.random.default_rng(seed).uniform(0.1, 0.3, (3, 3)).round(2)
    A = sp.kron(sp.eye_array(199, 200), np.eye(3)) - sp.kron(sp.eye_array(199, 200, k=1), inputs)
    assert proved(LinearProgram(np.arange(600) >= 597, A, 0, maximize=True)).status == "unbounded"
