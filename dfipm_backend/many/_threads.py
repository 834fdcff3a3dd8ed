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
        self._waiting: list[tuple[Future[list[Outcome]], list[LinearProgram], Options]] = []

    def slots(self) -> int:
        return self._cores

    def submit(self, lps: list[LinearProgram], rivals: int) -> Future[list[Outcome]]:
        """Where the batches are fewer than the cores, they share those that are left."""
        options = replace(self._options, threads=max(self._cores // rivals, 1))
        future: Future[list[Outcome]] = Future()
        self._waiting.append((future, lps, options))
        return future

    def begin(self) -> None:
        while self._waiting:
            job = self._waiting.pop(0)
            try:
                self._pool.submit(self._solve, *job)
            except RuntimeError:
                if threading.main_thread().is_alive():
                    raise
                self._solve(*job)  # No pool takes work once the main script has ended.

    def stop(self, futures: list[Future[list[Outcome]]]) -> None:
        self._stopped.set()
        self._waiting.clear()  # Ctrl-C may come before `begin` has ended.
        for future in futures:
            future.cancel()
        self._pool.shutdown(cancel_futures=True)
        # The pool does not join a thread whose start Ctrl-C has interrupted.
        wait([future for future in futures if future.running()])

    def close(self) -> None:
        self._stopped.set()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _solve(
        self, future: Future[list[Outcome]], lps: list[LinearProgram], options: Options
    ) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(solve_batch(lps, options, self._stopped.is_set))
            except BaseException as error:
                future.set_exception(error)
