"""Limits, the cutoff, the callback, Ctrl-C, and recovery from a failed run."""

import signal

import numpy as np
import pytest
from lp_families import covering, tangled, with_sale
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
from dfipm_backend.ipm import ALGORITHMS
from dfipm_backend.solver import _pipeline

LP = covering()
OPTIMUM = highs_optimum(LP)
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
