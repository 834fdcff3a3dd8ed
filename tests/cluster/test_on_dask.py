"""One LP on a local cluster of processes: what Dask adds, and what it can lose."""

import gc
import os
import signal
import threading
import time
from functools import partial

import numpy as np
import pytest
from block_lps import as_program, capped_expansion, two_stage
from promises import assert_optimum, assert_proved, highs_optimum, proved

import dfipm_backend as dfipm

distributed = pytest.importorskip("distributed")
LOCAL = {
    "threads_per_worker": 1,
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": 50,
    "set_as_default": False,
}


@pytest.fixture
def client():
    with distributed.Client(n_workers=2, processes=False, **LOCAL) as client:
        yield client
        assert is_soon_empty(client)


def is_soon_empty(client):
    def left(dask_worker):
        from dfipm_backend.cluster._seat import _SEATS

        handlers = [name for name in dask_worker.handlers if "dfipm" in name]
        return len(_SEATS) + len(handlers) + len(dask_worker.data) + len(dask_worker.state.tasks)

    deadline = time.monotonic() + 20
    while any(client.run(left).values()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not any(client.run(left).values())


def test_the_log_the_callback_and_the_same_bits(client, capsys):
    lp, labels = two_stage(0)
    seen = []
    first = proved(lp, client=client, blocks=labels, verbose=True, callback=seen.append)
    log = capsys.readouterr().out
    assert "Cluster: 2 of 2 workers" in log and log.count("optimality") == first.iterations
    assert seen == first.history
    assert dfipm.solve(lp, client=client, blocks=labels).x.tobytes() == first.x.tobytes()


def test_offers_go_up_a_tree(monkeypatch):
    from dfipm_backend.cluster.part import _peers

    lp = two_stage(0)[0]
    with distributed.Client(n_workers=3, processes=False, **LOCAL) as client:
        direct = proved(lp, client=client)
        monkeypatch.setattr(_peers, "FAN_IN", 1)
        assert dfipm.solve(lp, client=client).x.tobytes() == direct.x.tobytes()


def test_errors_reach_the_caller(client):
    program = as_program(*two_stage(0))[0]

    def broken():
        raise OSError("no such scenario", threading.Lock())

    with pytest.raises(RuntimeError, match=r"block 12 raised OSError: .*no such scenario"):
        dfipm.solve(dfipm.BlockProgram(program.shared, [*program.blocks, broken]), client=client)
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent"):
        dfipm.solve(dfipm.BlockProgram(program.shared, [lambda: lock]), client=client)
    with pytest.raises(ZeroDivisionError):
        dfipm.solve(program, client=client, callback=lambda record: 1 / 0)


def test_ctrl_c(client, ctrl_c):
    def press(record):
        if record.iteration == 3:
            signal.raise_signal(signal.SIGINT)

    result = dfipm.solve(two_stage(0)[0], client=client, callback=press)
    assert result.status == "interrupted" and result.x.any()


def test_workers_die(monkeypatch):
    from dfipm_backend.solver.spread import _client

    lp, labels = capped_expansion(0)
    program, victims = as_program(lp, labels)[0], []

    def kill(record):
        if record.iteration == 7:
            os.kill(victims.pop(), signal.SIGTERM)

    with distributed.Client(n_workers=2, **LOCAL) as client:
        victims.append(max(client.run(os.getpid).items())[1])
        result = dfipm.solve(program, client=client, callback=kill)
        assert not victims
        assert_proved(program.assemble(), result)
        assert_optimum(result, highs_optimum(lp))
        assert is_soon_empty(client)

        victims.append(min(client.run(os.getpid).items())[1])
        monkeypatch.setattr(_client, "_TRIES", 1)
        with pytest.raises(dfipm.ClusterError, match="lost a worker") as raised:
            dfipm.solve(lp, client=client, callback=kill)
        assert raised.value.x.shape == lp.c.shape and np.any(raised.value.x)


@pytest.mark.parametrize("on_cluster", [False, True])
def test_the_time_limit_ends_the_building_of_blocks(client, on_cluster, tmp_path):
    program = as_program(*two_stage(0))[0]

    def slow(k):
        (tmp_path / str(k)).touch()
        time.sleep(0.4)
        return program.blocks[k]()

    functions = [partial(slow, k) for k in range(len(program.blocks))]
    where = client if on_cluster else None
    result = dfipm.solve(
        dfipm.BlockProgram(program.shared, functions), client=where, time_limit=0.5
    )
    assert result.status == "time_limit" and "Not all blocks" in result.message
    assert np.isnan(result.shared.x).all() and result.block(-1).x.size == 0
    assert len(list(tmp_path.iterdir())) <= 6 < len(functions)


def test_a_worker_keeps_no_part_until_the_next_collection(client):
    def parts():
        return sum(type(own).__name__ in ("PartLP", "Seat") for own in gc.get_objects())

    gc.collect()
    before = parts()
    gc.disable()
    try:
        proved(two_stage(0)[0], client=client)
        assert is_soon_empty(client)
        assert not any(type(own).__name__ == "PartLP" for own in gc.get_objects())
    finally:
        gc.enable()
    gc.collect()
    assert parts() <= before


def test_the_labels_of_a_model_follow_its_edits(client):
    lp, labels = two_stage(0)
    model = dfipm.Model(lp, client=client, blocks=labels, crossover=False)
    model.add_columns([1.0, 2.0])
    model.delete_columns(lp.c.size)
    result = model.solve()
    assert_optimum(result, highs_optimum(lp))
    assert "cluster" in result.timings


def test_the_papers_algorithm_takes_a_program_into_this_process(client):
    lp = dfipm.LinearProgram([1], [[1]], 1)
    program = dfipm.BlockProgram(dfipm.LinearProgram([], None), [lambda: dfipm.Block(lp)] * 2)
    options = {"algorithm": "predictor-corrector", "presolve": False}
    result = dfipm.solve(program, client=client, **options)
    assert result.objective == pytest.approx(2) and "cluster was not used" in result.message
