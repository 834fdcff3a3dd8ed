"""`solve_many` on a cluster. Only the test that ends a worker's process needs processes."""

import os
import signal
import threading
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import pytest
from many_lps import assert_like_a_loop, mixed, same_bits, scenarios

import dfipm_backend as dfipm
from dfipm_backend import solve_many

distributed = pytest.importorskip("distributed")
LOCAL = {
    "threads_per_worker": 1,
    "protocol": "tcp://",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": 50,
}


@pytest.fixture
def client():
    with distributed.Client(n_workers=2, processes=False, **LOCAL) as client:
        yield client


def is_soon_empty(client):
    for _ in range(200):
        if not any(worker.state.tasks for worker in client.cluster.workers.values()):
            return not client.cluster.scheduler.tasks
        time.sleep(0.05)
    return False


def test_the_results_are_those_of_threads(client):
    lps = [*mixed(), *scenarios(100)]
    assert same_bits(solve_many(iter(lps), client), solve_many(lps, threads=1))
    assert all(worker.state.executed_count for worker in client.cluster.workers.values())
    assert is_soon_empty(client)


def test_ctrl_c_stops_the_workers(client, ctrl_c):
    def callback(record):
        if record.objective > 1e8 and record.iteration == 1:
            signal.raise_signal(signal.SIGINT)  # The workers are in this process.
        time.sleep(0.2)  # so that a batch would take a minute

    lps = scenarios(100)
    lps[0] = replace(lps[0], offset=1e9)
    with pytest.warns(UserWarning, match="Ctrl-C"):
        results = solve_many(lps, client, callback=callback)
    assert [result.status for result in results] == ["interrupted"] * 100
    assert is_soon_empty(client)


def test_a_cluster_without_workers_is_given_up(client, monkeypatch):
    monkeypatch.setattr("dfipm_backend.many._cluster.PATIENCE", 0.1)
    client.sync(client.cluster.scheduler.retire_workers, list(client.nthreads()))
    with pytest.warns(UserWarning, match="no worker for 0.1 seconds"):
        assert [result.status for result in solve_many(scenarios(3), client)] == ["stalled"] * 3


def test_workers_that_die(tmp_path, monkeypatch):
    """One LP ends the worker that first takes it, and another ends every worker."""
    monkeypatch.syspath_prepend(Path(dfipm.__file__).parents[1])
    lps = scenarios(4)
    lps[1], lps[2] = replace(lps[1], offset=1e9), replace(lps[2], offset=1e12)

    def callback(record):
        if record.objective > 1e11:
            os._exit(1)
        if record.objective > 1e8 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)

    with (
        mock.patch.dict(os.environ),  # in which Dask sets OMP_NUM_THREADS
        pytest.importorskip("dask").config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.Client(n_workers=1, **LOCAL) as client,
        pytest.warns(UserWarning, match="1 of the 4 .* number 2: .*KilledWorker"),
    ):
        results = solve_many(lps, client, callback=callback)
    assert results.pop(2).status == "stalled" and lps.pop(2)
    assert_like_a_loop(lps, results)


def test_a_callback_that_cannot_travel_is_named(client):
    lock, lps = threading.Lock(), [dfipm.LinearProgram([1], None)]
    with pytest.raises(TypeError, match="'callback' cannot be sent"):
        dfipm.solve_many(lps, client=client, callback=lambda _: lock.locked())
