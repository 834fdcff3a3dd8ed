"""The threads of one solve, and its hold on BLAS's own threads."""

import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from . import _team
from ._threads import current_core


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


class Team(_team.Team):
    """The compiled team, with a hold on BLAS."""

    def __exit__(self, *exception: object) -> None:
        super().__exit__(*exception)
        _HOLD.release(self)

    def hold_blas(self) -> None:
        """Our threads each call BLAS, so it must start none. That also fixes the bits."""
        _HOLD.acquire(self)
