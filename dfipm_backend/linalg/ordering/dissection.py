"""Nested dissection by METIS, on its own thread so that a time limit or Ctrl-C can end the wait.

pymetis's wrapper keeps the GIL, so its METIS_NodeND is called directly where it is exported.
"""

import ctypes
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..._base._watch import Watch
from ..._base.arrays import Indices
from ..._base.team import send_to_other_cores

_METIS_OK = 1
_POLL_SECONDS = 0.05

# METIS has one random generator for the whole process, seeded at each call.
_one_at_a_time = threading.Lock()


def _new_lock() -> None:
    global _one_at_a_time
    _one_at_a_time = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_lock)


@cache
def _metis() -> Callable[[Indices, Indices], Any] | None:
    try:
        import pymetis
    except ImportError:
        return None
    index = pymetis.zero_copy_dtype()

    def through_wrapper(start: Indices, neighbour: Indices) -> Any:
        graph = pymetis.CSRAdjacency(start.astype(index), neighbour.astype(index))
        return pymetis.nested_dissection(graph)[0]

    def directly(start: Indices, neighbour: Indices) -> Any:
        size = np.array([start.size - 1], index)
        order, place = np.empty((2, start.size - 1), index)
        arrays = (size, start.astype(index), neighbour.astype(index), None, None, order, place)
        status = node_nd(*(a if a is None else a.ctypes.data_as(ctypes.c_void_p) for a in arrays))
        return order if status == _METIS_OK else None

    try:
        node_nd = ctypes.CDLL(pymetis._internal.__file__).METIS_NodeND
    except (AttributeError, OSError):
        return through_wrapper
    return directly


_metis()  # at import, since loading it takes as long as a small dissection


class Dissection:
    """Starts at once. `order` waits for the result, which is None without METIS or if it fails."""

    def __init__(self, start: Indices, neighbour: Indices) -> None:
        self._order: Indices | None = None
        self._abandoned = False
        self._thread = threading.Thread(
            target=self._run, args=(start, neighbour), name="dfipm-metis", daemon=True
        )
        self._thread.start()
        send_to_other_cores(self._thread.native_id)

    def _run(self, start: Indices, neighbour: Indices) -> None:
        metis = _metis()
        with _one_at_a_time:
            if metis is not None and neighbour.size and not self._abandoned:
                order = metis(start, neighbour)
                self._order = None if order is None else np.asarray(order, np.int32)

    def order(self, watch: Watch) -> Indices | None:
        try:
            while self._thread.is_alive():
                watch.check()
                self._thread.join(_POLL_SECONDS)
        finally:
            self._abandoned = True
        return self._order
