"""`solve_many`: keeps an engine supplied with batches, and enters what comes back."""

import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any, Protocol

from ..options import Options
from ..problem import LinearProgram
from ..result import Result, Status
from ._batches import Batch, batches
from ._chain import INTERRUPTED, Outcome, cause_of
from ._ledger import Ledger
from ._threads import Threads

_AHEAD = 2  # batches for each slot, so that none waits for its next
_WAKE = 0.2  # seconds; Windows hears no Ctrl-C during a wait


class Engine(Protocol):
    def slots(self) -> int:
        """How many batches can run at once."""

    def submit(self, lps: list[LinearProgram], rivals: int) -> Future[list[Outcome]]:
        """At most `rivals` batches will run at once."""

    def begin(self) -> None:
        """What was submitted is now on record, so Ctrl-C cannot lose its outcomes."""

    def stop(self, futures: list[Future[list[Outcome]]]) -> None:
        """End them early, with the outcomes so far if those can be had."""

    def close(self) -> None: ...


def solve_many(lps: Iterable[LinearProgram], client: Any = None, **options: Any) -> list[Result]:
    """Solve LPs and QPs side by side, and return their results in the same order.

    They are taken from `lps` as they are needed, and solved on this machine's cores, or on the
    cluster of a Dask `client`. The options are those of `solve`, and hold for each LP. An LP like
    the one before it starts from that one's vertex where this pays, unless `crossover=False`.

    An error costs only its own LP, whose result is `stalled` and names the cause. After Ctrl-C,
    what was not finished is `interrupted`. Both give a warning.
    """
    if isinstance(lps, str | bytes | dict) or not isinstance(lps, Iterable):
        raise TypeError(f"lps must be an iterable of LPs, not {type(lps).__name__}")
    checked = replace(Options.from_keywords({**options, "client": client}), client=None)
    ledger = Ledger(lps, quiet=options.get("verbose") is not None and not checked.verbose)
    run = _Run(Threads(checked) if client is None else _cluster(client, checked), ledger)
    status, message = Status.STALLED, ""
    try:
        run.complete()
    except KeyboardInterrupt:
        status, message = Status.INTERRUPTED, INTERRUPTED
    except OSError as error:
        message = f"The solve was given up, since {error}."
    finally:
        run.end()
    results = ledger.close(status, message)
    if message:
        warnings.warn(
            f"solve_many ended early, with {len(results)} results. {message}", stacklevel=2
        )
    if ledger.failures:
        place, cause = min(ledger.failures.items())
        warnings.warn(
            f"{len(ledger.failures)} of the {len(results)} results of solve_many are stalled by an "
            f"error. The first is number {place}: {cause}",
            stacklevel=2,
        )
    return results


def _cluster(client: Any, options: Options) -> Engine:
    from ._cluster import Cluster  # which needs the extra

    return Cluster(client, options)


class _Run:
    def __init__(self, engine: Engine, ledger: Ledger) -> None:
        self._engine, self._ledger = engine, ledger
        self._running: dict[Future[list[Outcome]], Batch] = {}

    def complete(self) -> None:
        stream = batches(self._ledger.take())
        first = list(islice(stream, self._engine.slots()))
        rivals, stream = len(first), chain(_emptied(first), stream)
        lost: list[Batch] = []
        while True:
            for batch in islice(stream, max(_AHEAD * self._engine.slots() - len(self._running), 0)):
                self._running[self._engine.submit(batch.lps, rivals)] = batch
            if not self._running:
                break
            lost += (batch for batch, _ in self._collect(_WAKE))
        # A worker that dies takes other batches along. Alone, an LP shows if it is to blame.
        for batch in lost:
            for place, lp in zip(*batch, strict=True):
                self._running[self._engine.submit([lp], 1)] = Batch([place], [lp])
                while self._running:
                    self._engine.slots()
                    for _, cause in self._collect(_WAKE):
                        self._ledger.enter([place], [Outcome(cause)])

    def end(self) -> None:
        try:
            with suppress(KeyboardInterrupt, OSError):  # A second Ctrl-C does not wait.
                self._engine.stop(list(self._running))
            self._collect(0)
        finally:
            self._engine.close()

    def _collect(self, patience: float) -> list[tuple[Batch, str]]:
        """Enter the batches that are done, and return those that were lost, each with the cause."""
        lost = []
        self._engine.begin()
        for future in wait(self._running, patience, FIRST_COMPLETED).done:
            batch = self._running[future]
            if future.cancelled():
                lost.append((batch, "its task cancelled"))
            elif (error := future.exception()) is not None:
                lost.append((batch, cause_of(error)))
            else:
                self._ledger.enter(batch.places, future.result())
            del self._running[future]
        return lost


def _emptied(held: list[Batch]) -> Iterator[Batch]:
    """Keeps no batch alive once it is given out."""
    while held:
        yield held.pop(0)
