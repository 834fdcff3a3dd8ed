"""The threads of one solve, and its hold on BLAS's own threads."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from threadpoolctl import ThreadpoolController

from ._threads import current_core
from ._watch import Watch

_MOST_THREADS = 256


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def send_to_other_cores(thread_id: int | None) -> None:
    """Keep one of our threads off the caller's core.

    Linux often wakes a thread on the core that woke it, above all in virtual machines, and moves
    it only after longer than a factorisation takes.
    """
    if sys.platform == "linux" and thread_id:
        with suppress(OSError):
            os.sched_setaffinity(thread_id, os.sched_getaffinity(0) - {current_core()})


def _scipy_blas() -> list[Any]:
    """Every BLAS in the process but NumPy's private copy, which our kernels never call."""
    import scipy.linalg.cython_blas  # noqa: F401  (loads the library)

    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [library for library in libraries if Path(library.filepath).parent.name != "numpy.libs"]


def _set_threads(library: Any, threads: int) -> None:
    library.set_num_threads(threads)
    # From 3.8, threadpoolctl ignores every thread but the first to call, until that one lets go.
    if let_go := getattr(library, "clear_controlling_thread", None):
        let_go()


class _BlasHold:
    """Keeps BLAS on one thread while any solve needs that: the setting is the whole process's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: set[object] = set()
        # The search takes longer than a small solve, so it is done once, at import.
        self._libraries = _scipy_blas()
        self._original: list[tuple[Any, int]] = []

    def acquire(self, holder: object) -> None:
        with self._lock:
            self._holders.add(holder)
            for library in self._libraries:
                if (threads := library.num_threads or 1) > 1:
                    self._original.append((library, threads))
                    _set_threads(library, 1)

    def release(self, holder: object) -> None:
        with self._lock:
            self._holders.discard(holder)
            while self._original and not self._holders:
                _set_threads(*self._original.pop())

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
        self._worker_ids: list[int] = []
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

    def _enlist(self) -> None:
        _HOLD.acquire(self)  # some BLAS libraries keep a setting for each thread
        self._worker_ids.append(threading.get_native_id())

    def run(self, work: Callable[[int], None]) -> None:
        """Call work(0) here and work(1), work(2), ... on the other threads."""
        if self._pool is None:
            self._holds_blas = True
            self._pool = ThreadPoolExecutor(self.size - 1, "dfipm", self._enlist)
        for thread_id in self._worker_ids:
            send_to_other_cores(thread_id)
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
