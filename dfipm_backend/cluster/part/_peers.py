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

FAN_IN = 8  # Offers go up a tree, since each message costs its receiver half a millisecond.
_GLANCE = 0.2  # seconds between two looks at whether a wait is in vain


class Abandoned(Exception):
    """The solve cannot go on, through no fault of this part."""


class Offer(NamedTuple):
    rank: int
    kind: str | None  # None from a part that has been told to stop
    content: Any


Bundle = list[Offer]  # those of one part and of all below it, or the replies to them


def parent_of(rank: int) -> int:
    return (rank - 1) // FAN_IN


class Table:
    """Where the offers from below wait for a part. Any thread may post."""

    def __init__(self) -> None:
        self.offers: SimpleQueue[tuple[Bundle, Future[Bundle]]] = SimpleQueue()

    def post(self, bundle: Bundle) -> Future[Bundle]:
        reply: Future[Bundle] = Future()
        self.offers.put((bundle, reply))
        return reply


class Peers:
    """`post` reaches the table of this part's parent.

    Once any part's watch has run out, and they heed it, an exchange raises TimeLimit in all of
    them. So does each later one, until they `regroup`.
    """

    def __init__(
        self,
        rank: int,
        size: int,
        table: Table,
        post: Callable[[Bundle], Future[Bundle]],
        watch: Watch,
        is_abandoned: Callable[[], bool],
    ) -> None:
        self.rank, self.size, self._watch = rank, size, watch
        self._table, self._post = table, post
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
        below = range(FAN_IN * self.rank + 1, min(FAN_IN * (self.rank + 1) + 1, self.size))
        posted = [self.wait(lambda seconds: self._table.offers.get(timeout=seconds)) for _ in below]
        offers = [own, *(offer for bundle, _ in posted for offer in bundle)]
        bundle = self.wait(self._post(offers).result) if self.rank else _settled(offers, settle)
        replies = {reply.rank: reply for reply in bundle}
        for bundle, future in posted:
            future.set_result([replies[offer.rank] for offer in bundle])
        reply: Offer = replies[self.rank]
        return reply


def _settled(offers: Bundle, settle: Settle) -> Bundle:
    kinds = {offer.kind for offer in offers}
    if None in kinds:
        return [Offer(offer.rank, None, None) for offer in offers]
    if len(kinds) > 1:
        raise RuntimeError(f"the parts of the LP have fallen out of step, at {kinds}")
    contents = settle([offer.content for offer in sorted(offers)])
    return [Offer(offer.rank, offer.kind, contents[offer.rank]) for offer in offers]


def _to_all(offers: list[Any]) -> list[Any]:
    return [offers] * len(offers)
