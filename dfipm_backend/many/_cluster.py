"""Batches on a Dask cluster, which itself runs a batch again if its worker dies."""

import pickle
import uuid
from concurrent.futures import Future
from dataclasses import replace
from time import monotonic
from typing import Any

import dask
from distributed import get_worker
from distributed.protocol.pickle import dumps

from ..cluster._versions import require_same_version
from ..options import Options
from ..problem import LinearProgram
from ..quadratic import with_hessian
from ._chain import Outcome, solve_batch

_COUNT_EVERY = 1.0  # seconds between two questions to the scheduler
PATIENCE = 60.0  # seconds without any worker
_LINEAR_FIELDS = (
    *("c", "_matrix", "row_lower", "row_upper", "col_lower", "col_upper"),
    *("offset", "maximize", "row_names", "col_names"),
)
# Dask warns of a large task, and advises `scatter`, whose data would die with its worker.
_NO_WARNING = {"distributed.admin.large-graph-warning-threshold": 2**62}


class Cluster:
    def __init__(self, client: Any, options: Options) -> None:
        require_same_version(client)
        try:
            dumps(options.callback)
        except Exception as error:
            raise TypeError(f"option 'callback' cannot be sent to a worker: {error}") from error
        self._client = client
        self._options = replace(options, threads=options.threads or 1)
        self._slots, self._counted, self._staffed = 0, -_COUNT_EVERY, monotonic()

    def slots(self) -> int:
        """Raises ConnectionError if nothing is left to do the work."""
        if self._client.status != "running":
            raise ConnectionError("the client has lost its scheduler")
        if (now := monotonic()) >= self._counted + _COUNT_EVERY:
            self._slots, self._counted = sum(self._client.nthreads().values()), now
            self._staffed = now if self._slots else self._staffed
            if now > self._staffed + PATIENCE:
                raise ConnectionError(f"the cluster has had no worker for {PATIENCE:g} seconds")
        return max(self._slots, 1)

    def submit(self, lps: list[LinearProgram], rivals: int) -> Future[list[Outcome]]:
        """The LPs go as stored: a matrix that they share goes once, and none is checked again."""
        stored = [({name: vars(lp)[name] for name in _LINEAR_FIELDS}, lp._hessian) for lp in lps]
        task = _Task(f"dfipm-batch-{uuid.uuid4().hex}", pickle.dumps(stored, 5), self._options)
        with dask.config.set(_NO_WARNING):
            return self._client.get_executor().submit(task, key=task.key)

    def begin(self) -> None:
        """Dask has begun already."""

    def stop(self, futures: list[Future[list[Outcome]]]) -> None:
        for future in futures:
            future.cancel()

    def close(self) -> None:
        """Dask forgets a batch once its outcomes are fetched."""


class _Task:
    """Dask neither searches nor hashes what this holds."""

    def __init__(self, key: str, lps: bytes, options: Options) -> None:
        self.key, self._lps, self._options = key, lps, options

    def __call__(self) -> list[Outcome]:
        lps = [with_hessian(LinearProgram._of(**data), P) for data, P in pickle.loads(self._lps)]
        task = get_worker().state.tasks[self.key]
        return solve_batch(lps, self._options, lambda: task.state == "cancelled")
