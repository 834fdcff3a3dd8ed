"""Batches on this machine's cores. Threads will do, since the kernels release the GIL."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace

from .._base.threads.cores import default_threads
from ..options import Options
from ..problem import LinearProgram
from ._chain import Outcome, solve_batch


class Threads:
    def __init__(self, options: Options) -> None:
        self._options, self._cores = options, options.threads or default_threads()
        self._pool = ThreadPoolExecutor(self._cores, "dfipm")
        self._stopped = threading.Event()

    def slots(self) -> int:
        return self._cores

    def submit(self, lps: list[LinearProgram], rivals: int) -> Future[list[Outcome]]:
        """Where the batches are fewer than the cores, they share those that are left."""
        options = replace(self._options, threads=max(self._cores // rivals, 1))
        return self._pool.submit(solve_batch, lps, options, self._stopped.is_set)

    def stop(self, futures: list[Future[list[Outcome]]]) -> None:
        self._stopped.set()
        wait(futures)

    def close(self) -> None:
        self._stopped.set()
        self._pool.shutdown(wait=False, cancel_futures=True)
