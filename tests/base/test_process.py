"""A solve as part of a program: its output, repeatability, threads, fork and pickling."""

import copy
import multiprocessing
import pickle
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from highs_oracle import assert_same_lp
from lp_families import covering, network, tangled
from promises import proved
from threadpoolctl import threadpool_info, threadpool_limits

from dfipm_backend import solve, verify

LARGE = tangled(700)  # enough for a factorisation on several threads


def bits(result):
    vectors = result.x, result.y, result.z, result.farkas, result.ray
    return result.status, result.history, [v if v is None else v.tobytes() for v in vectors]


def our_threads():
    return [
        name for name in Path("/proc/self/task").glob("*/comm") if name.read_text() == "dfipm\n"
    ]


@pytest.mark.filterwarnings("error")
def test_nothing_is_printed_or_warned_by_default(capfd):
    with np.errstate(all="raise"):
        statuses = {solve(network(seed)).status for seed in range(20)}
    assert statuses == {"optimal", "infeasible", "unbounded"}
    assert capfd.readouterr() == ("", "")


def test_log_is_live_and_complete(capsys):
    lp, pieces = covering(), []
    result = solve(lp, verbose=True, callback=lambda _: pieces.append(capsys.readouterr().out))
    for piece, record in zip(pieces, result.history, strict=True):
        iteration, objective, bound, *_, branch = piece.splitlines()[-1].split()
        assert (int(iteration), branch) == (record.iteration, record.branch)
        assert (float(objective), float(bound)) == pytest.approx((record.objective, record.bound))
    assert f"40 rows, 60 columns, {lp.A.nnz} nonzeros" in pieces[0]
    assert "matrix [5e-01, 2e+00], costs [1e+00, 3e+00]" in pieces[0]
    assert re.search(r"Ordering: .*fill \d", pieces[0])
    summary = capsys.readouterr().out
    assert result.message in summary
    assert f"{result.iterations} iterations" in summary


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_same_input_and_threads_give_the_same_bits(threads):
    assert bits(proved(LARGE, threads=threads)) == bits(solve(LARGE, threads=threads))


@pytest.mark.skipif(sys.platform != "linux", reason="counts them in /proc")
@pytest.mark.parametrize(
    ("lp", "threads", "most"), [(covering(), 4, 0), (LARGE, 1, 0), (LARGE, 2, 1)]
)
def test_threads_start_only_where_they_pay_and_end_with_the_solve(lp, threads, most):
    seen = []
    solve(lp, threads=threads, callback=lambda _: seen.append(len(our_threads())))
    assert max(seen) == most
    assert not our_threads()


def test_blas_is_left_alone_and_its_threads_do_not_change_the_bits():
    with threadpool_limits(2):
        before, during = threadpool_info(), []
        plain = solve(LARGE, threads=2, callback=lambda _: during.append(threadpool_info()))
    assert during == [before] * plain.iterations
    for limit in (1, 2):
        with threadpool_limits(limit), ThreadPoolExecutor(1) as pool:
            assert bits(pool.submit(solve, LARGE, threads=2).result()) == bits(plain)


def test_solves_in_python_threads_give_the_same_bits():
    def run(lp):
        return bits(solve(lp, threads=2))

    lps = [LARGE, *map(network, range(10))] * 3
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, lps)) == [run(lp) for lp in lps[:11]] * 3


def test_a_callback_may_solve_another_lp():
    inner = []
    outer = solve(LARGE, callback=lambda _: inner.append(bits(solve(covering()))))
    assert bits(outer) == bits(solve(LARGE))
    assert inner == [bits(solve(covering()))] * outer.iterations


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.skipif(sys.executable.endswith("emulated"), reason="qemu aborts in such a child")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_in_the_middle_of_a_solve_can_solve():
    children = []

    def fork(record):
        if record.iteration == 2:
            with multiprocessing.get_context("fork").Pool(1) as pool:
                children.append(pool.apply_async(solve, (LARGE,), {"threads": 2}).get(60))

    parent = solve(LARGE, threads=2, callback=fork)
    assert bits(children[0]) == bits(parent)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_problems_and_results_can_be_pickled(clone):
    for seed in range(12):
        lp = network(seed)
        lp = replace(lp, maximize=seed == 0, offset=3, col_names=map(str, range(lp.c.size)))
        result = solve(lp)
        assert_same_lp(clone(lp), lp)
        assert not clone(lp).c.flags.writeable
        assert bits(clone(result)) == bits(result) == bits(solve(clone(lp)))
        assert clone(verify(lp, result))
