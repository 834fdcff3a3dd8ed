"""The client's side of one try at a solve: seat the parts, listen to them, and clear up."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from time import monotonic, sleep
from typing import Any, Self

from distributed import KilledWorker

from .._base.threads._watch import TimeLimit, Watch
from . import _seat
from ._errors import ClusterError
from ._seat import Failure, Parcel, Seat, Traffic
from .part._peers import Abandoned

PATIENCE = 30.0  # seconds without any worker
_SOON = 0.02  # seconds between two questions to the scheduler


class Lost(Exception):
    """A worker has gone. The solve can start again on the others."""


def workers_of(client: Any, watch: Watch) -> list[str]:
    """It waits for the first, as a cluster that scales or restarts its workers needs."""
    deadline = monotonic() + PATIENCE
    while client.status == "running" and monotonic() < deadline:
        with suppress(OSError):
            if workers := client.nthreads():
                return sorted(workers)
        watch.check()
        sleep(_SOON)
    if client.status != "running":
        raise ClusterError("the client is closed, or has lost its scheduler")
    raise ClusterError(f"the cluster has had no worker for {PATIENCE:g} seconds")


def call_on_workers(client: Any, functions: Sequence[Callable[[], Any]]) -> list[Any]:
    """Dask itself runs one again if its worker dies."""
    futures = [client.submit(_seat.call, Parcel(function), pure=False) for function in functions]
    while not all(future.done() for future in futures):
        workers_of(client, Watch(None))
        sleep(_SOON)
    return list(client.gather(futures))


class Job:
    """A context. Every method raises Lost if a worker is."""

    def __init__(self, client: Any, addresses: list[str]) -> None:
        self._client, self._addresses = client, addresses
        self._name = f"dfipm_{uuid.uuid4().hex}"
        self._parcels: list[Any] = []
        self._futures: list[Any] = []
        self._answers: list[Any] = []
        self._outcomes: dict[int, Any] = {}
        self.traffic: dict[int, Traffic] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._client.status != "running":
            return  # The scheduler cancels the tasks, which then close their own seats.
        with suppress(Exception):
            self._client.run(_seat.close_seat, self._name, on_error="ignore")
        with suppress(Exception):
            self._client.cancel(self._futures + self._parcels)

    def start(
        self,
        work: Callable[[Seat, Parcel], Any],
        content: Callable[[int], Any],
        seconds_left: Callable[[], float],
    ) -> None:
        """Each part begins as soon as its parcel has arrived."""
        self._run(_seat.open_seat, self._addresses, seconds_left())
        for rank, address in enumerate(self._addresses):
            parcel, where = Parcel(content(rank)), {"workers": [address]}
            with _losses():
                self._parcels += self._client.scatter([parcel], hash=False, **where)
                arguments, key = (self._name, work, self._parcels[-1]), f"{self._name}-{rank}"
                self._futures.append(self._client.submit(_seat.play, *arguments, key=key, **where))

    def news(self, seconds: float) -> Iterator[Any]:
        """What the first part tells, until all have ended. Raises what any of them has raised."""
        has_ended, deadline = False, monotonic() + seconds
        while not has_ended or len(self._outcomes) < len(self._futures):
            if has_ended:
                sleep(_SOON)
                self._call_the_roll()
            else:
                answers, self._answers, has_ended = self._answers, [], 0 in self._outcomes
                for news in self._run(_seat.news, answers, only_first=True)[0]:
                    if news is None:
                        has_ended = True
                    else:
                        yield news
            self._collect()
            if monotonic() > deadline:
                raise TimeLimit

    def answer(self, answer: Any) -> None:
        self._answers.append(answer)

    def halt(self) -> None:
        self._run(_seat.halt)

    def kept(self) -> list[Any]:
        return self._run(_seat.kept)

    def outcomes(self) -> list[Any]:
        return [self._outcomes.pop(rank) for rank in range(len(self._futures))]

    def _collect(self) -> None:
        failures = []
        with _losses():
            for rank, future in enumerate(self._futures):
                if rank not in self._outcomes and future.done():
                    outcome, self.traffic[rank] = future.result(timeout=PATIENCE)
                    self._outcomes[rank] = outcome
                    failures += [outcome.error] if isinstance(outcome, Failure) else []
        for error in failures:
            if not isinstance(error, Abandoned | CancelledError):
                raise error
        if failures:
            raise Lost("a worker could not reach another")

    def _call_the_roll(self) -> None:
        with _losses():
            gone = set(self._addresses) - set(self._client.nthreads())
        if gone:
            raise Lost(f"the worker at {min(gone)} has gone")

    def _run(
        self, function: Callable[..., Any], *arguments: Any, only_first: bool = False
    ) -> list[Any]:
        addresses = self._addresses[:1] if only_first else self._addresses
        self._call_the_roll()  # Dask would try for long to reach a worker that it knows has gone.
        with _losses():
            replies = self._client.run(function, self._name, *arguments, workers=addresses)
            return [replies[address] for address in addresses]


@contextmanager
def _losses() -> Iterator[None]:
    try:
        yield
    except (OSError, CancelledError, KilledWorker, KeyError) as error:
        raise Lost(f"a worker stopped answering ({type(error).__name__}: {error})") from error
