"""Limits, the cutoff, the callback, Ctrl-C, and recovery from a failed run."""

import signal
from itertools import count, islice

import numpy as np
import pytest
from lp_families import covering, tangled, with_budget, with_sale
from lp_forms import as_lp, as_model
from promises import (
    assert_bounds_hold,
    assert_optimum,
    assert_well_formed,
    highs_optimum,
    proved,
)

from dfipm_backend import solve, verify
from dfipm_backend._base.memory import guard
from dfipm_backend._base.threads._watch import Watch
from dfipm_backend.ipm import ALGORITHMS, Stall
from dfipm_backend.solver import _attempt, _cold, _pipeline
from dfipm_backend.solver.proof import _scrutiny

LP = covering()
OPTIMUM = highs_optimum(LP)
EACH_VERDICT = [
    (LP, "optimal"),
    (with_budget(LP, 0.999 * OPTIMUM), "infeasible"),
    (with_sale(LP, 1.001 * OPTIMUM), "unbounded"),
]
senses = pytest.mark.parametrize("sign", [1, -1], ids=["minimise", "maximise"])


def in_sense(sign):
    return as_lp(as_model(LP), maximize=sign < 0)


def stopped(lp, status, **options):
    result = solve(lp, **options)
    assert result.status == status, result.message
    assert_well_formed(lp, result)
    assert not verify(lp, result)
    return result


def assert_near_the_optimum(result):
    assert result.objective == pytest.approx(OPTIMUM, rel=0.05)
    assert 0.9 * OPTIMUM < result.bound <= OPTIMUM


@senses
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("limit", [0, 1, 4])
def test_iteration_limit(limit, algorithm, sign):
    lp = in_sense(sign)
    result = stopped(lp, "iteration_limit", iteration_limit=limit, algorithm=algorithm)
    assert result.iterations == limit
    assert (result.x >= 0).all()
    assert result.bound == (result.history[-1].bound if limit else -sign * np.inf)
    assert_bounds_hold(lp, result, sign * OPTIMUM)


def test_a_limit_keeps_the_best_point_and_the_bound():
    assert_near_the_optimum(stopped(LP, "iteration_limit", iteration_limit=6))


def test_limits_that_are_just_enough_change_nothing():
    free = solve(LP)
    limited = proved(LP, iteration_limit=free.iterations, time_limit=np.inf, cutoff=np.inf)
    np.testing.assert_array_equal(limited.x, free.x)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_time_gives_no_iteration(algorithm):
    assert stopped(LP, "time_limit", time_limit=0, algorithm=algorithm).iterations == 0


def test_time_limit_keeps_the_best_point(monkeypatch):
    watch = Watch()
    monkeypatch.setattr(_pipeline, "Watch", lambda seconds: watch)

    def run_out_of_time(record):
        if record.iteration == 6:
            watch.cancel()

    result = stopped(LP, "time_limit", time_limit=1, callback=run_out_of_time)
    assert result.iterations == 6
    assert_near_the_optimum(result)


@senses
@pytest.mark.parametrize("algorithm", ["long-step", "predictor-corrector"])
def test_cutoff_stops_at_the_first_bound_that_reaches_it(algorithm, sign):
    cutoff = 0.95 * OPTIMUM
    result = stopped(in_sense(sign), "cutoff", cutoff=sign * cutoff, algorithm=algorithm)
    assert sign * result.history[-2].bound < cutoff <= sign * result.bound <= OPTIMUM


@senses
def test_cutoff_that_the_optimum_beats_is_never_reached(sign):
    assert_optimum(proved(in_sense(sign), cutoff=sign * OPTIMUM * (1 + 1e-5)), sign * OPTIMUM)


@pytest.mark.parametrize("presolve", [True, False])
def test_an_unbounded_lp_never_has_a_bound(presolve):
    result = proved(with_sale(LP, 1.01 * OPTIMUM), cutoff=-1e30, presolve=presolve)
    assert result.status == "unbounded"
    assert {record.bound for record in result.history} | {result.bound} == {-np.inf}


def test_callback_gets_each_record():
    records = []
    assert proved(LP, callback=records.append).history == records != []


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.fixture
def ctrl_c():
    """A test run started in the background inherits a SIGINT that is ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("stop", [lambda: True, press_ctrl_c], ids=["callback", "Ctrl-C"])
def test_interruption_keeps_the_best_point(stop, ctrl_c):
    result = stopped(LP, "interrupted", callback=lambda record: record.iteration == 6 and stop())
    assert result.iterations == 6
    assert_near_the_optimum(result)
    assert_optimum(proved(LP), OPTIMUM)


def test_a_callback_may_stop_as_in_scipy():
    assert stopped(LP, "interrupted", callback=lambda record: next(iter(()))).iterations == 1


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve(LP, callback=lambda record: 1 / 0)


def test_a_factor_that_cannot_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(guard, "available_bytes", lambda: 2**26)
    with pytest.raises(MemoryError, match=r"needs 0\.\d+ GiB .* only 0\.06 GiB"):
        solve(tangled(12_000), callback=pytest.fail, threads=1)


@pytest.fixture
def sabotage(monkeypatch):
    """Makes each long-step run stall after three iterations if `fails(number of the run)`.

    The simplex method, which would mend every such run, is held back unless `pivots` is set.
    """
    long_step, runs = ALGORITHMS["long-step"], count()

    def install(fails, pivots=False):
        if not pivots:
            monkeypatch.setattr(_cold, "vertex_claims", lambda *arguments: ())

        def failing(*arguments):
            yield from islice(long_step(*arguments), 4 if fails(next(runs)) else None)
            raise Stall("the test broke it")

        monkeypatch.setitem(ALGORITHMS, "long-step", failing)

    return install


@pytest.mark.parametrize("failures", [1, 2, 3])
@pytest.mark.parametrize(("lp", "status"), EACH_VERDICT)
def test_recovery_reaches_the_verdict_and_says_how(lp, status, failures, sabotage, capsys):
    sabotage(lambda run: run < failures)
    assert proved(lp, verbose=True).status == status
    assert "Recovery: the test broke it; " in capsys.readouterr().out


@senses
@pytest.mark.parametrize("crossover", [False, True])
def test_a_run_that_stalls_near_the_end_is_not_repeated(crossover, sign, monkeypatch, capsys):
    long_step = ALGORITHMS["long-step"]

    def jamming(*arguments):
        for point in long_step(*arguments):
            yield point
            if point.error < 1e-3:
                raise Stall("the test jammed it")

    monkeypatch.setitem(ALGORITHMS, "long-step", jamming)
    result = proved(in_sense(sign), verbose=True, polish=False, crossover=crossover)
    assert_optimum(result, sign * OPTIMUM)
    assert (result.basis is not None) == crossover
    [recovery] = (line for line in capsys.readouterr().out.splitlines() if "Recovery" in line)
    assert "from the best point by the simplex method" in recovery


@pytest.mark.parametrize(("lp", "status"), EACH_VERDICT)
def test_the_simplex_method_finishes_what_no_run_can(lp, status, sabotage, monkeypatch):
    monkeypatch.setattr(_scrutiny, "settle_precisely", lambda *arguments: None)
    sabotage(lambda run: True, pivots=True)
    assert proved(lp).status == status


def test_the_precise_simplex_method_comes_after_it(sabotage, capsys):
    sabotage(lambda run: True)
    assert_optimum(proved(LP, verbose=True), OPTIMUM)
    assert "in 114 digits" in capsys.readouterr().out


def test_stalled_is_the_last_resort_and_carries_the_best_point(sabotage, monkeypatch, capsys):
    monkeypatch.setattr(_scrutiny, "settle_precisely", lambda *arguments: None)
    sabotage(lambda run: True)
    result = stopped(LP, "stalled", verbose=True)
    assert "the test broke it" in result.message
    assert result.objective == pytest.approx(OPTIMUM, rel=0.2)
    assert_bounds_hold(LP, result, OPTIMUM)
    assert capsys.readouterr().out.count("Recovery: ") >= 3


def test_iteration_limit_counts_every_run(sabotage):
    sabotage(lambda run: True)
    assert stopped(LP, "iteration_limit", iteration_limit=8).iterations == 8


def test_a_faulty_presolve_is_caught_and_left_out(monkeypatch, capsys):
    presolve = _attempt.presolve
    monkeypatch.setattr(
        _attempt, "presolve", lambda model, team: presolve(model._replace(c=2 * model.c), team)
    )
    assert_optimum(proved(LP, verbose=True), OPTIMUM)
    assert "without presolve" in capsys.readouterr().out
