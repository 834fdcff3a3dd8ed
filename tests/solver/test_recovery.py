"""Recovery from a failed run: each remedy alone, their order, and their one budget."""

from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest
import scipy.sparse as sp
from ill_conditioned import least_deviations, minimax
from lp_families import covering, with_budget, with_sale
from lp_forms import as_lp, as_model
from promises import assert_bounds_hold, assert_optimum, assert_well_formed, highs_optimum, proved

from dfipm_backend import LinearProgram, solve
from dfipm_backend.ipm import ALGORITHMS, Stall
from dfipm_backend.solver._claims import Farkas, Solution
from dfipm_backend.solver.attempt import _attempt, _builder, _renudge
from dfipm_backend.solver.proof._judge import Judge
from dfipm_backend.solver.recovery import _case, _remedies
from dfipm_backend.solver.warm import _pivoting

LP = covering()
OPTIMUM = highs_optimum(LP)
IMPOSSIBLE, ENDLESS = with_budget(LP, 0.999 * OPTIMUM), with_sale(LP, 1.001 * OPTIMUM)
EACH_VERDICT = [(LP, "optimal"), (IMPOSSIBLE, "infeasible"), (ENDLESS, "unbounded")]
REMEDIES = {remedy.name: remedy for remedy in _remedies.REMEDIES}


@pytest.fixture
def only(monkeypatch):
    """Leaves recovery the named remedies alone."""
    return lambda *names: monkeypatch.setattr(_remedies, "REMEDIES", [REMEDIES[n] for n in names])


@pytest.fixture
def sabotage(monkeypatch):
    """Makes the first so many long-step runs stall, after some iterations or at some error."""
    long_step, runs = ALGORITHMS["long-step"], count()

    def install(failures, iterations=3, error=0):
        def failing(*arguments):
            fails = next(runs) < failures
            for point in islice(long_step(*arguments), iterations + 1 if fails else None):
                yield point
                if fails and point.error < error:
                    break
            raise Stall("the test broke it")

        monkeypatch.setitem(ALGORITHMS, "long-step", failing)

    return install


def far_out(lp):
    shift = np.full(lp.c.size, 2.0**20)
    return replace(lp, row_lower=lp.row_lower + lp.A @ shift, col_lower=shift)


ALONE = [
    ("stretch", least_deviations(0, 200), "optimal"),
    ("milder costs", replace(LP, c=np.r_[1e12, LP.c[1:]]), "optimal"),
    ("moved origin", far_out(LP), "optimal"),
    ("least violation", IMPOSSIBLE, "infeasible"),
    *[(name, *case) for name in ("pivot", "last pivots") for case in EACH_VERDICT],
    *[(name, LP, "optimal") for name in ("careful run", "wide run")],
]


@pytest.mark.parametrize(("name", "lp", "status"), ALONE)
def test_one_remedy_mends_what_none_would(name, lp, status, only, sabotage):
    sabotage(2, iterations=2)
    only()
    assert solve(lp).status == "stalled"
    only(name)
    assert proved(lp).status == status


def test_a_start_gets_a_second_chance_if_the_cold_solve_fails(only, sabotage, monkeypatch):
    basis = solve(replace(LP, c=LP.c[::-1]), crossover=True).basis
    monkeypatch.setattr(_pivoting, "_WARM_BUDGET", 0)
    sabotage(2, iterations=2)
    only()
    assert solve(LP, start=basis).status == "stalled"
    only("start")
    assert_optimum(proved(LP, start=basis), OPTIMUM)


def test_a_point_and_then_a_ray(only, sabotage):
    sabotage(1, iterations=0)
    only("least violation", "ray")
    assert proved(ENDLESS).status == "unbounded"


@pytest.mark.parametrize(
    ("name", "lp"),
    [
        ("feasibility", replace(LP, c=np.r_[-1, LP.c[1:]])),
        ("near miss", with_budget(LP, (1 - 1e-8) * OPTIMUM)),
        ("second opinion", minimax(0)),
    ],
)
def test_a_remedy_for_what_a_sound_run_leaves_open(name, lp, only, capsys):
    only("least violation", name) if name == "near miss" else only(name)
    assert proved(lp, verbose=True).status in ("optimal", "unbounded")
    assert "Recovery: " in capsys.readouterr().out


def test_a_run_whose_farkas_vector_is_refused_pauses_for_a_better_one(monkeypatch, capsys):
    monkeypatch.setattr(_attempt.Attempt, "_farkas", lambda *_: Farkas(np.zeros(41)))
    result = proved(IMPOSSIBLE, verbose=True)
    [recovery] = (line for line in capsys.readouterr().out.splitlines() if "Recovery" in line)
    assert result.status == "infeasible" and "y keeps growing" in recovery


def test_the_point_of_a_ray_is_sought_without_presolve_if_that_spoils_it(only, monkeypatch):
    restore = _attempt.Attempt._solution

    def spoilt(attempt, *point):
        solution = restore(attempt, *point)
        return solution if attempt._presolved is None else solution._replace(x=0 * solution.x)

    monkeypatch.setattr(_attempt.Attempt, "_solution", spoilt)
    only("feasibility")
    assert proved(replace(LP, c=np.r_[-1, LP.c[1:]])).status == "unbounded"


@pytest.mark.parametrize("seed", range(5))
def test_a_ray_with_no_sign_of_doubt_needs_only_a_second_opinion_on_its_point(seed, capsys):
    """The ray is rounded, so that no exact one has its columns, and all points are far out."""
    W = np.random.default_rng(seed).normal(size=(6, 3))
    A = sp.block_diag([np.c_[W, -W.sum(axis=1), np.eye(6)], [[1, -1]]])
    lower, upper = np.r_[np.zeros(10), 1e12, 0], np.r_[[np.inf] * 4, np.ones(6), np.inf, np.inf]
    sides = np.r_[np.full(6, 0.5), 0]
    lp = LinearProgram(-np.eye(12)[3], A, sides, sides, lower, upper)
    assert proved(lp, verbose=True).status == "unbounded"
    log = capsys.readouterr().out
    assert "refining the answer" in log and "Simplex:" not in log


@pytest.mark.parametrize("failures", [1, 2, 3])
@pytest.mark.parametrize(("lp", "status"), EACH_VERDICT)
def test_recovery_reaches_the_verdict_and_says_how(lp, status, failures, sabotage, capsys):
    sabotage(failures)
    assert proved(lp, verbose=True).status == status
    assert "Recovery: the test broke it; " in capsys.readouterr().out


@pytest.mark.parametrize("sign", [1, -1], ids=["minimise", "maximise"])
@pytest.mark.parametrize("crossover", [False, True])
def test_a_run_that_stalls_near_the_end_is_not_repeated(crossover, sign, sabotage, capsys):
    sabotage(1, iterations=99, error=1e-3)
    lp = as_lp(as_model(LP), maximize=sign < 0)
    result = proved(lp, verbose=True, polish=False, crossover=crossover)
    assert_optimum(result, sign * OPTIMUM)
    assert (result.basis is not None) == crossover
    [recovery] = (line for line in capsys.readouterr().out.splitlines() if "Recovery" in line)
    assert "from the best point by the simplex method" in recovery


def test_stalled_is_the_last_resort_and_carries_the_best_point(only, sabotage, capsys):
    only(*(name for name in REMEDIES if "pivot" not in name))
    sabotage(99)
    result = solve(LP, verbose=True)
    assert result.status == "stalled" and "the test broke it" in result.message
    assert_well_formed(LP, result)
    assert result.objective == pytest.approx(OPTIMUM, rel=0.2)
    assert_bounds_hold(LP, result, OPTIMUM)
    log = capsys.readouterr().out
    assert "from a larger start" in log and "without presolve" in log


def test_the_budget_ends_recovery_in_mid_run(only, sabotage, monkeypatch):
    monkeypatch.setattr(_case, "_BUDGET", 0)
    monkeypatch.setattr(_case, "_LEAST_BUDGET", 1)
    only("careful run", "wide run")
    sabotage(1)
    result = solve(LP)
    assert (result.status, result.iterations) == ("stalled", 4)


def test_iteration_limit_counts_every_run(only, sabotage):
    only("careful run", "wide run")
    sabotage(99)
    result = solve(LP, iteration_limit=8)
    assert (result.status, result.iterations) == ("iteration_limit", 8)


def test_a_faulty_presolve_is_caught_and_left_out(only, monkeypatch, capsys):
    presolve = _builder.presolve
    monkeypatch.setattr(
        _builder, "presolve", lambda model, team: presolve(model._replace(c=2 * model.c), team)
    )
    assert_optimum(proved(LP), OPTIMUM)
    only("careful run", "wide run")
    assert_optimum(proved(LP, verbose=True), OPTIMUM)
    assert "without presolve" in capsys.readouterr().out


def test_the_judge_changes_nothing():
    result, judge = solve(LP), Judge(LP, LP._minimization(), 1e-8)
    claim, before = Solution(result.x.copy(), result.y.copy(), True), dict(vars(judge))
    measured = judge.point(claim)
    assert measured.report and not any(judge.doubts(measured)) and vars(judge) == before
    assert np.array_equal(claim.x, result.x) and np.array_equal(claim.y, result.y)


@np.errstate(invalid="ignore")  # as in a solve
def test_a_miss_that_a_penalty_multiplies_does_not_stand_unconfirmed():
    """The first row passes its miss on to the shortage, which buys 20 of the budget."""
    A = [[1, 0, 0], [1, 1, 0], [0, 1e9, 1]]
    for penalty, stands in [(1e9, False), (1, True)]:
        A[2][1] = penalty
        lp = LinearProgram([0, 0, -1], A, [0, 11, 0], [10, np.inf, penalty + 5.5])
        x = np.array([10 + 2e-8, 1 - 2e-8, 5.5 + 2e-8 * penalty])
        judge = Judge(lp, lp._minimization(), 1e-8)
        assert judge.may_stand_unconfirmed(judge.point(Solution(x, np.zeros(3), False))) == stands


@pytest.mark.parametrize("lack", ["memory", "time"])
def test_a_nudge_whose_factor_is_too_dear_is_left_to_a_vertex(lack, monkeypatch):
    system, restore = _builder.Builder.system, _attempt.Attempt._solution

    def dear(builder, form, recipe, factorisations, *limits):
        if factorisations == _renudge._FACTORISATIONS and lack == "memory":
            raise MemoryError
        return system(builder, form, recipe, factorisations, *limits)

    def blurred(attempt, *point):
        solution, attempt._progress.work = restore(attempt, *point), 0.0
        return solution._replace(x=solution.x * (1 - 1e-11))

    monkeypatch.setattr(_attempt.Attempt, "_solution", blurred)
    assert "simplex" not in proved(LP).timings
    monkeypatch.setattr(_builder.Builder, "system", dear)
    monkeypatch.setattr(_renudge, "_ANY_FACTOR", 0 if lack == "time" else np.inf)
    assert "simplex" in proved(LP).timings
