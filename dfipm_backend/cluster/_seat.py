"""What a worker keeps while it takes part in a solve, and how the workers reach one another.

Offers go straight from worker to worker, over the connections that Dask keeps between
them. The client calls the functions here through `Client.run`.
"""

import asyncio
import pickle
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from time import process_time
from typing import Any, NamedTuple

from distributed import get_worker, secede

from .._base.memory._heap import give_back
from .._base.threads._watch import Watch
from .part._peers import Abandoned, Bundle, Peers, Table, parent_of

_LONGEST_POLL = 1.0  # seconds


class Traffic(NamedTuple):
    """Of one part, for benchmarks."""

    cpu_seconds: float
    waiting_seconds: float
    exchanges: int
    bytes: int


class Failure(NamedTuple):
    """Returned, not raised, so that Dask logs nothing."""

    error: BaseException


class Seat:
    def __init__(self, worker: Any, job: str, addresses: list[str], seconds: float) -> None:
        self.watch = Watch(seconds)
        self.threads: int = worker.state.nthreads
        self.kept: Any = None  # for the client to fetch
        rank = addresses.index(worker.address)
        self._worker, self._job, self._parent = worker, job, addresses[parent_of(rank)]
        self._loop = asyncio.get_running_loop()
        self._task: Any = None
        self._is_closed = False
        self._table, self._is_urgent = Table(), asyncio.Event()
        self._news: SimpleQueue[Any] = SimpleQueue()
        self._answers: SimpleQueue[Any] = SimpleQueue()
        self._pending: Future[Bundle] | None = None
        self._exchanges = self._bytes = 0
        self.peers = Peers(
            rank, len(addresses), self._table, self._post, self.watch, self._is_abandoned
        )

    def tell(self, news: Any, is_urgent: bool = False) -> None:
        """The client hears only the first part. Each of its calls costs time, so news may wait."""
        if self.peers.rank == 0:
            self._news.put(news)
            if is_urgent:
                self._loop.call_soon_threadsafe(self._is_urgent.set)

    def await_answer(self) -> Any:
        return self.peers.wait(lambda seconds: self._answers.get(timeout=seconds))

    def play(self, work: Callable[["Seat"], Any]) -> tuple[Any, Traffic]:
        self._task, began = (
            self._worker.state.tasks[self._worker.get_current_task()],
            process_time(),
        )
        try:
            secede()  # A part that held a thread while it waited could block another solve's.
            outcome = work(self)
        except BaseException as error:
            outcome = Failure(_portable(error))
        finally:
            self.tell(None, is_urgent=True)
            if self._is_abandoned():
                self._loop.call_soon_threadsafe(self.close)
        give_back()
        cpu = process_time() - began
        return outcome, Traffic(cpu, self.peers.waited, self._exchanges, self._bytes)

    def halt(self) -> None:
        self.watch.cancel()
        self._answers.put(True)  # in case the client has missed a question

    def close(self) -> None:
        self._is_closed, self.kept = True, None
        self.watch.cancel()
        self._worker.handlers.pop(self._job, None)
        _SEATS.pop((self._job, self._worker.address), None)
        with suppress(Empty):
            while True:
                self._table.offers.get_nowait()[1].set_exception(Abandoned())
        if self._pending is not None:
            self._pending.cancel()

    async def receive(self, offer: bytes) -> bytes:
        self._exchanges += 1
        try:
            reply = pickle.dumps(
                await asyncio.wrap_future(self._table.post(pickle.loads(offer))), 5
            )
        except Abandoned:
            return b""
        self._bytes += len(offer) + len(reply)
        return reply

    async def news(self, answers: list[Any]) -> list[Any]:
        for answer in answers:
            self._answers.put(answer)
        with suppress(TimeoutError):
            await asyncio.wait_for(self._is_urgent.wait(), _LONGEST_POLL)
        self._is_urgent.clear()
        return [self._news.get_nowait() for _ in range(self._news.qsize())]

    def _post(self, offer: Bundle) -> Future[Bundle]:
        async def send(message: bytes) -> Bundle:
            try:
                handler = getattr(self._worker.rpc(self._parent), self._job)
                reply = await handler(job=self._job, address=self._parent, offer=message)
            except Exception as error:
                raise Abandoned from error
            if not reply:
                raise Abandoned
            self._exchanges, self._bytes = (
                self._exchanges + 1,
                self._bytes + len(message) + len(reply),
            )
            return list(pickle.loads(reply))

        self._pending = asyncio.run_coroutine_threadsafe(send(pickle.dumps(offer, 5)), self._loop)
        return self._pending

    def _is_abandoned(self) -> bool:
        """Dask cancels the task of a client that has gone."""
        return self._is_closed or self._task.state == "cancelled"


_SEATS: dict[tuple[str, str], Seat] = {}  # by job and address: workers may share a process


class Parcel:
    """Dask keeps a task's arguments until it ends. This one gives its content up."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def take(self) -> Any:
        content, self._content = self._content, None
        return content


async def open_seat(job: str, addresses: list[str], seconds: float, dask_worker: Any) -> None:
    _SEATS[job, dask_worker.address] = Seat(dask_worker, job, addresses, seconds)
    dask_worker.handlers[job] = _receive


async def _receive(job: str, address: str, offer: bytes) -> bytes:
    """No method of a seat, since Dask never forgets a handler that it has called."""
    seat = _SEATS.get((job, address))
    return b"" if seat is None else await seat.receive(offer)


def play(job: str, work: Callable[[Seat, Parcel], Any], parcel: Parcel) -> Any:
    if (seat := _SEATS.get((job, get_worker().address))) is None:
        return Failure(Abandoned()), None
    return seat.play(lambda seat: work(seat, parcel))


def call(parcel: Parcel) -> Any:
    return parcel.take()()


async def news(job: str, answers: list[Any], dask_worker: Any) -> list[Any]:
    return await _SEATS[job, dask_worker.address].news(answers)


async def kept(job: str, dask_worker: Any) -> Any:
    return _SEATS[job, dask_worker.address].kept


async def halt(job: str, dask_worker: Any) -> None:
    _SEATS[job, dask_worker.address].halt()


async def close_seat(job: str, dask_worker: Any) -> None:
    if (seat := _SEATS.get((job, dask_worker.address))) is not None:
        seat.close()


def _portable(error: BaseException) -> BaseException:
    """A block's function may raise what cannot be pickled. Its traceback goes as text."""
    if error.__cause__ is not None:
        error.add_note("On the worker:\n" + "".join(traceback.format_exception(error.__cause__)))
        error.__cause__ = error.__context__ = None
    return error
