"""The parts of one solve, which run the same code and meet at each exchange.

Every part makes an offer. The first part settles all of them, in the order of the parts, and each
gets its reply. So all see the same numbers, and take the same branches.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import Any, NamedTuple

from ..._base.threads._watch import TimeLimit, Watch

Settle = Callable[[list[Any]], Sequence[Any]]

_GLANCE = 0.2  # seconds between two looks at whether a wait is in vain


class Abandoned(Exception):
    """The solve cannot go on, through no fault of this part."""


class Offer(NamedTuple):
    rank: int
    kind: str | None  # None from a part that has been told to stop
    content: Any


class Table:
    """Where the offers wait for the first part. Any thread may post."""

    def __init__(self) -> None:
        self.offers: SimpleQueue[tuple[Offer, Future[Offer]]] = SimpleQueue()

    def post(self, offer: Offer) -> Future[Offer]:
        reply: Future[Offer] = Future()
        self.offers.put((offer, reply))
        return reply


class Peers:
    """`link` is the table itself for the first part, and for the others a way to post on it.

    Once any part's watch has run out, and they heed it, an exchange raises TimeLimit in all of
    them. So does each later one, until they `regroup`.
    """

    def __init__(
        self,
        rank: int,
        size: int,
        link: Table | Callable[[Offer], Future[Offer]],
        watch: Watch,
        is_abandoned: Callable[[], bool],
    ) -> None:
        self.rank, self.size, self._link, self._watch = rank, size, link, watch
        self._is_abandoned = is_abandoned
        self._failure: BaseException | None = None
        self._heeds_watch = False
        self.waited = 0.0  # seconds

    def exchange(self, content: Any, settle: Settle) -> Any:
        """Only the first part calls its `settle`, which gives a reply for each part."""
        self.check()
        try:
            kind = None if self._must_stop() else settle.__name__
            reply = self._meet(Offer(self.rank, kind, content), settle)
            if reply.kind is None:
                raise TimeLimit
        except BaseException as error:
            self._failure = error
            self._watch.cancel()
            raise
        return reply.content

    def gather(self, content: Any) -> list[Any]:
        """What each part has offered. For small things."""
        offers: list[Any] = self.exchange(content, _to_all)
        return offers

    def check(self) -> None:
        """Raise what a failed exchange did, which a kernel could only pass over."""
        if self._failure is not None:
            raise self._failure

    def heed_watch(self) -> None:
        self._heeds_watch = True

    def regroup(self) -> None:
        """Wait for all to have stopped. From then on the watch is ignored again."""
        if self._heeds_watch and not isinstance(self._failure, TimeLimit):
            self.check()
            self._meet(Offer(self.rank, None, None), _to_all)
        self._failure, self._heeds_watch = None, False

    def wait(self, get: Callable[[float], Any]) -> Any:
        """For a function that gives up after so many seconds."""
        began = perf_counter()
        try:
            while not self._is_abandoned():
                with suppress(Empty, TimeoutError):
                    return get(_GLANCE)
            raise Abandoned
        finally:
            self.waited += perf_counter() - began

    def _must_stop(self) -> bool:
        try:
            self._watch.check()
        except TimeLimit:
            return self._heeds_watch
        return False

    def _meet(self, own: Offer, settle: Settle) -> Offer:
        if not isinstance(self._link, Table):
            reply: Offer = self.wait(self._link(own).result)
            return reply
        offers, posted = [own] * self.size, self._link.offers
        replies = {}
        for _ in range(1, self.size):
            offer, future = self.wait(lambda seconds: posted.get(timeout=seconds))
            offers[offer.rank], replies[offer.rank] = offer, future
        kinds = {offer.kind for offer in offers}
        if None in kinds:
            kind, contents = None, [None] * self.size
        elif len(kinds) == 1:
            kind, contents = own.kind, list(settle([offer.content for offer in offers]))
        else:
            raise RuntimeError(f"the parts of the LP have fallen out of step, at {kinds}")
        for rank, future in replies.items():
            future.set_result(Offer(0, kind, contents[rank]))
        return Offer(0, kind, contents[0])


def _to_all(offers: list[Any]) -> list[Any]:
    return [offers] * len(offers)
