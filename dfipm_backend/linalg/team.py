"""The threads of one solve, and its hold on BLAS's own threads."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, Self

from threadpoolctl import ThreadpoolController

from .._watch import Watch

_MOST_THREADS = 256


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _BlasHold:
    """Keeps BLAS on one thread while any solve needs that: the setting is the whole process's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: set[object] = set()
        self._limits: Any = None

    def acquire(self, holder: object) -> None:
        with self._lock:
            if self._limits is None:
                self._limits = _blas().limit(limits=1)
            self._holders.add(holder)

    def release(self, holder: object) -> None:
        with self._lock:
            self._holders.discard(holder)
            if not self._holders and self._limits is not None:
                self._limits.restore_original_limits()
                self._limits = None

    def forget_other_threads(self) -> None:
        self._lock = threading.Lock()
        self._holders = set()


_HOLD = _BlasHold()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_HOLD.forget_other_threads)


class Team:
    """A context in which kernels may run on `size` threads. Threads start at their first use."""

    def __init__(self, threads: int | None, watch: Watch) -> None:
        self.size = min(threads or available_cores(), _MOST_THREADS)
        self.watch = watch
        self._pool: ThreadPoolExecutor | None = None
        self._holds_blas = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool is not None:
            self._pool.shutdown()
        if self._holds_blas:
            _HOLD.release(self)

    def hold_blas(self) -> None:
        """Our threads each call BLAS, so it must start none. That also fixes the bits."""
        if not self._holds_blas:
            self._holds_blas = True
            _HOLD.acquire(self)

    def run(self, work: Callable[[int], None]) -> None:
        """Call work(0) here and work(1), work(2), ... on the other threads."""
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.size - 1, "dfipm")
        futures = []
        try:
            for worker in range(1, self.size):
                futures.append(self._pool.submit(work, worker))
            work(0)
            for future in futures:
                future.result()
        except BaseException:
            self.watch.cancel()
            wait(futures)
            raise
