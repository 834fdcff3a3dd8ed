"""Sends the parts of an LP to the workers, follows their solve, and joins their results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._base.arrays import Offsets, Vector
from ..._base.memory import guard
from ...cluster._errors import ClusterError, Unbuilt
from ...cluster._job import Job, Lost, call_on_workers, workers_of
from ...cluster._program import Stack
from ...cluster._versions import require_same_version
from ...problem import LinearProgram
from ...result import Record, Result
from .._context import Context
from ._worker import ANEW, AXES, CHECKPOINT, Order, Share, Standing, Stretch, solve_part

_TRIES = 4  # A block that kills each worker it meets must not kill them all.
_GRACE = 30.0  # seconds past the time limit, for the workers to hand in their best point


class Deal(Protocol):
    """An LP, dealt out to the workers."""

    shared: LinearProgram
    parts: int

    def blocks(self, rank: int) -> tuple[Stack | bytes, int]:
        """And the number of the first."""

    def in_order(self, vector: Vector, axis: int) -> Vector:
        """From that of a BlockProgram to the LP's own."""


class Harvest(NamedTuple):
    """What the workers have found."""

    result: Result
    shapes: Offsets
    counts: tuple[int, int, int]
    standing: Standing
    cause: str
    was_interrupted: bool


class Conductor:
    """`best` is the last point that the workers have handed in, in case they are lost.

    Their bounds prove nothing if they get an LP that `is_swept` of its dust.
    """

    def __init__(self, context: Context, is_swept: bool = False) -> None:
        self._context, self._is_swept = context, is_swept
        self._was_interrupted = False
        self.best: Vector | None = None

    def solve(self, deal_to: Callable[[int], Deal]) -> Harvest:
        """If a worker is lost, the LP is dealt out again to those that are left."""
        options, team, log = self._context.options, self._context.team, self._context.log
        for _ in range(_TRIES):
            try:
                workers = workers_of(options.client, team.watch)
            except ClusterError as error:
                raise ClusterError(str(error), self.best) from None
            require_same_version(options.client)
            deal = deal_to(len(workers))
            shared = "{} shared rows, {} shared columns".format(*deal.shared._matrix[:2])
            log.note(f"Cluster: {deal.parts} of {len(workers)} workers; {shared}")
            try:
                with Job(options.client, workers[: deal.parts]) as job:
                    return self._follow(job, deal)
            except Unbuilt:
                if self._was_interrupted:
                    raise KeyboardInterrupt from None
                raise
            except Lost as lost:
                cause = str(lost)
            log.note(f"Cluster: {cause}")
            # A terminal's Ctrl-C also ends the workers of a local cluster.
            if self._was_interrupted:
                raise KeyboardInterrupt
        raise ClusterError(f"the solve lost a worker {_TRIES} times; at last {cause}", self.best)

    def call(self, functions: Sequence[Callable[[], Any]]) -> list[Any]:
        return call_on_workers(self._context.options.client, functions)

    def _follow(self, job: Job, deal: Deal) -> Harvest:
        options, team, progress, log = self._context[:4]
        limit, seconds = options.iteration_limit, team.watch.seconds_left()
        if self._is_swept and options.cutoff is not None:
            progress.remark("The cutoff was not used, since the workers do not have the LP's dust.")
        theirs = replace(
            options,
            client=None,
            blocks=None,
            callback=None,
            start=None,
            cutoff=None if self._is_swept else options.cutoff,
            iteration_limit=limit and max(limit - len(progress.history), 0),
        )
        asks, room = options.callback is not None, guard.available_bytes()
        job.start(
            solve_part,
            lambda rank: Order(deal.shared, *deal.blocks(rank), theirs, asks, room),
            team.watch.seconds_left,
        )
        try:
            self._listen(job, deal, seconds + _GRACE)
        except KeyboardInterrupt:
            self._was_interrupted = True
            job.halt()
            self._listen(job, deal, math.inf)
        for rank, (cpu, waiting, exchanges, sent) in sorted(job.traffic.items()):
            log.note(
                f"Worker {rank}: {cpu:.2f} s of CPU, {waiting:.2f} s of waiting, "
                f"{exchanges} round trips, {sent} bytes"
            )
        return self._joined(job.outcomes(), deal)

    def _listen(self, job: Job, deal: Deal, seconds: float) -> None:
        options, _, progress, log = self._context[:4]
        for news in job.news(seconds):
            if isinstance(news, Record):
                asked_to_stop = progress.adopt(news)
                if options.callback is not None:
                    job.answer(asked_to_stop)
            elif news == ANEW:
                progress.start_anew()
            elif news != CHECKPOINT:
                log.note(news)
            elif all(kept := job.kept()) and len({iteration for iteration, _ in kept}) == 1:
                self.best = _join([stretch for _, stretch in kept], deal, 1)

    def _joined(self, shares: list[Share], deal: Deal) -> Harvest:
        first, progress = shares[0], self._context.progress
        vectors = {
            name: _join([share.stretches.pop(name) for share in shares], deal, AXES[name])
            for name in list(first.stretches)
        }
        proved = -math.inf if self._is_swept else first.proved
        progress.take_over(first.result.timings, proved, first.work, first.shrinkage)
        result = replace(first.result, timings={}, **vectors)  # type: ignore[arg-type]
        shapes = np.vstack([share.shapes for share in shares])
        return Harvest(
            result, shapes, first.counts, first.standing, first.cause, self._was_interrupted
        )


def _join(stretches: list[Stretch], deal: Deal, axis: int) -> Vector:
    shared, own = np.empty(deal.shared._matrix[:2][axis]), []
    for values, lines in stretches:
        shared[lines] = values[values.size - lines.size :]
        own.append(values[: values.size - lines.size])
    return deal.in_order(np.concatenate([shared, *own]), axis)
