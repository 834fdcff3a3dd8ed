"""`solve_many` on this machine's threads."""

import gc
import io
import signal
import subprocess
import sys
import threading
import time
import weakref
from dataclasses import replace

import numpy as np
import pytest
from interrupts import cut_short
from lp_families import covering
from many_lps import assert_like_a_loop, mixed, same_bits, scenarios

import dfipm_backend as dfipm
from dfipm_backend import solve_many
from dfipm_backend.many import _threads


def test_results_are_in_order_and_proved():
    lps = mixed()
    results = solve_many(iter(lps), threads=3)
    assert_like_a_loop(lps, results)
    assert {result.status for result in results} == {"optimal", "infeasible", "unbounded"}
    assert solve_many([]) == []


def test_results_depend_on_neither_the_threads_nor_the_kind_of_iterable():
    lps = scenarios(150)
    assert same_bits(solve_many(lps, threads=1), solve_many(iter(lps), threads=4))


def test_neighbours_give_starts():
    results = solve_many(scenarios(100))
    assert sum(result.iterations > 0 for result in results) <= 10


@pytest.mark.parametrize("options", [{"crossover": False}, {"polish": False}, {"cutoff": 1e9}])
def test_options_that_want_the_interior_point_get_what_solve_gives(options):
    lps = scenarios(6)
    assert same_bits(solve_many(lps, **options), [dfipm.solve(lp, **options) for lp in lps])


def test_unrelated_lps_are_spared_crossover():
    lps = [covering(seed) for seed in range(6)]
    assert same_bits(solve_many(lps), [dfipm.solve(lp) for lp in lps])
    assert all(result.basis is not None for result in solve_many(lps, crossover=True))


def test_so_are_lps_that_share_only_their_pattern():
    lp, rng = covering(0), np.random.default_rng(0)
    lps = [replace(lp, A=lp.A * rng.uniform(0.3, 3, lp.A.shape)) for _ in range(6)]
    assert same_bits(solve_many(lps), [dfipm.solve(lp) for lp in lps])


def test_a_given_start_serves_every_lp():
    lps = scenarios(5)
    base = dfipm.solve(lps[0], crossover=True)
    assert same_bits(solve_many(lps, start=base), [dfipm.solve(lp, start=base) for lp in lps])


def test_few_lps_exist_at_a_time():
    lp, alive, most = dfipm.LinearProgram([1, 2], [[1, 1]], 1), weakref.WeakSet(), 0

    def stream():
        nonlocal most
        for k in range(1500):
            alive.add(made := replace(lp, row_lower=k))
            most = max(most, len(alive))
            yield made

    gc.collect()
    assert [r.objective for r in solve_many(stream(), threads=2)] == list(range(1500))
    assert most < 500


def test_a_bad_item_costs_only_its_own_place():
    def make(k):
        return "afiro.mps" if k == 1 else dfipm.LinearProgram([np.nan if k == 3 else 1], [[1]], k)

    with pytest.warns(UserWarning, match="2 of the 5 .* number 1: .* not str"):
        results = solve_many(map(make, range(5)))
    assert [result.status for result in results] == ["optimal", "stalled"] * 2 + ["optimal"]
    assert "ValueError: c[0] is nan" in results[3].message and results[4].objective == 4
    with pytest.warns(UserWarning, match=r"number 3: .*c\[0\] is nan"):
        assert len(solve_many(make(k) for k in (0, 2, 4, 3, 5))) == 4  # the generator ends there


def test_an_error_in_a_solve_costs_only_its_own_place():
    lps = scenarios(5)
    lps[2] = replace(lps[2], offset=1e9)

    def callback(record):
        if record.objective > 1e8:
            raise MemoryError("no room")

    with pytest.warns(UserWarning, match="number 2: .*MemoryError: no room"):
        results = solve_many(lps, callback=callback)
    failed = results.pop(2)
    assert failed.status == "stalled" and not dfipm.verify(lps.pop(2), failed)
    assert failed.x.shape == lps[0].c.shape and np.isnan(failed.objective)
    assert_like_a_loop(lps, results)


def test_an_iterator_that_always_fails_is_left():
    with pytest.warns(match="ZeroDivisionError"), pytest.warns(match="read no more"):
        assert len(solve_many(iter(lambda: 1 / 0, None))) == 1000


@pytest.mark.parametrize(
    ("lps", "options", "error", "cause"),
    [
        (covering(), {}, TypeError, "iterable of LPs, not LinearProgram"),
        ("afiro.mps", {}, TypeError, "not str"),
        ({"base": covering()}, {}, TypeError, "not dict"),
        ([], {"client": "tcp://host:8786"}, TypeError, "Client, not str"),
        ([], {"tolerence": 1e-6}, ValueError, "Did you mean 'tolerance'"),
    ],
)
def test_bad_arguments(lps, options, error, cause):
    with pytest.raises(error, match=cause):
        solve_many(lps, **options)


@pytest.mark.parametrize("kind", [list, iter])
def test_ctrl_c_keeps_what_is_finished(ctrl_c, kind):
    lps = scenarios(400)
    lps[3] = replace(lps[3], offset=1e9)

    def callback(record):
        if record.objective > 1e8:
            if record.iteration == 1:
                signal.raise_signal(signal.SIGINT)
            time.sleep(0.2)

    with pytest.warns(UserWarning, match="ended early.*Ctrl-C"):
        results = solve_many(kind(lps), threads=1, callback=callback)
    assert_like_a_loop(lps[:3], results[:3])
    assert {(r.status, r.message[-7:]) for r in results[3:]} == {("interrupted", "Ctrl-C.")}
    assert results[3].iterations and np.isfinite(results[3].x).all()
    assert (len(results) == 400) == (kind is list)
    assert not any(thread.name.startswith("dfipm") for thread in threading.enumerate())


def test_progress_is_shown_only_on_a_terminal(monkeypatch, capsys):
    solve_many(lps := scenarios(3))
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys, "stderr", terminal := io.StringIO())
    terminal.isatty = lambda: True
    solve_many(lps, verbose=False)
    assert not terminal.getvalue()
    solve_many(lps)
    *_, shown, _, blank, end = terminal.getvalue().split("\r")
    assert " of 3 solved" in shown and blank == " " * len(shown) and not end


def test_logs_do_not_mingle(capsys):
    solve_many(scenarios(3), verbose=True)
    logs = capsys.readouterr().out.split("LP ")[1:]
    assert [log[0] for log in logs] == ["0", "1", "2"]
    assert all(log.count("Status") == 1 for log in logs)


def test_ctrl_c_while_batches_are_handed_out(monkeypatch):
    def interrupted(self, begin=_threads.Threads.begin):
        monkeypatch.setattr(_threads.Threads, "begin", begin)
        raise KeyboardInterrupt

    monkeypatch.setattr(_threads.Threads, "begin", interrupted)
    with pytest.warns(UserWarning, match="Ctrl-C"):
        assert {result.status for result in solve_many(scenarios(5))} == {"interrupted"}


@pytest.mark.filterwarnings("ignore:solve_many ended early")
def test_a_list_keeps_its_length_wherever_ctrl_c_comes():
    lps, lists = [dfipm.LinearProgram([1], [[1]], row_lower=k) for k in range(3)], []
    for at in range(60):
        cut_short(lambda: lists.append(solve_many(lps, threads=1)), at)
    assert {len(results) for results in lists} == {3}
    assert any(results[-1].status == "interrupted" for results in lists)


@pytest.mark.parametrize("is_closed", [False, True])
def test_stderr_may_be_closed_or_a_stand_in(is_closed, monkeypatch):
    (closed := io.StringIO()).close()
    monkeypatch.setattr(sys, "stderr", closed if is_closed else object())
    assert solve_many([dfipm.LinearProgram([1], [[1]], row_lower=2)])[0].objective == 2


def test_a_thread_that_outlives_the_script_is_served():
    script = """if True:
        import threading, dfipm_backend as dfipm
        def late():
            threading.main_thread().join()
            print(dfipm.solve_many([dfipm.LinearProgram([1], [[1]], row_lower=2)])[0].objective)
        threading.Thread(target=late).start()
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "2.0"
