"""The command's --scheduler and --workers."""

import json
import os
from pathlib import Path
from unittest import mock

import pytest
from block_lps import two_stage
from promises import highs_optimum

import dfipm_backend as dfipm
from dfipm_backend import cli

distributed = pytest.importorskip("distributed")


@pytest.fixture
def assert_solved_on_two(tmp_path, capsys):
    def run(*flags):
        dfipm.write_mps(lp := two_stage(0)[0], path := tmp_path / "plan.mps")
        assert cli.main([str(path), "--json", "--verbose", *flags]) == 0
        report, log = capsys.readouterr()
        assert "Cluster: 2 of 2 workers" in log
        assert json.loads(report)["objective"] == pytest.approx(highs_optimum(lp))

    return run


def test_scheduler(assert_solved_on_two):
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        assert_solved_on_two("--scheduler", cluster.scheduler_address)


def test_workers(assert_solved_on_two, monkeypatch):
    monkeypatch.syspath_prepend(Path(dfipm.__file__).parents[1])
    with mock.patch.dict(os.environ):  # in which Dask sets OMP_NUM_THREADS
        assert_solved_on_two("--workers", "2")
