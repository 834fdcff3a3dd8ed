"""Solves a `BlockProgram`, which comes into this process whole only if that is of use."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._base.arrays import Offsets, Vector
from ..._base.threads._watch import TimeLimit, Watch
from ...cluster._errors import ClusterError, Unbuilt
from ...cluster._program import BlockProgram, BlockResult, assembled, build, stacked
from ...linalg import Team
from ...options import Options
from ...result import Result, Status
from .._context import Context
from .._log import Log, print_now
from .._pipeline import settle, why_stopped
from .._progress import Progress, Stop
from ..model._model import solve_with
from ._room import lack_of_room

_BATCHES = 16  # of blocks, in which a program comes into this process


def solve_blocks(program: BlockProgram, options: Options) -> BlockResult:
    if options.blocks is not None:
        raise ValueError("option 'blocks' is for a LinearProgram: a BlockProgram has its own")
    try:
        if options.client is None or options.algorithm != "long-step":
            return _solve_whole(program, options)
        return _solve_in_parts(program, options)
    except Unbuilt:
        return _unbuilt(program, options)


def _solve_whole(program: BlockProgram, options: Options) -> BlockResult:
    watch = Watch(options.time_limit)
    stack = build(program.shared, program.blocks, 0, watch)
    lp, shapes = assembled(program.shared, stack), stack.shapes
    del stack
    if options.time_limit is not None:
        options = replace(options, time_limit=watch.seconds_left())
    return BlockResult._of(solve_with(lp, options), program.shared, shapes)


def _unbuilt(program: BlockProgram, options: Options) -> BlockResult:
    """The blocks' sizes are not known, so their stretches are empty."""
    status, message = why_stopped(TimeLimit(), options)
    result = Result._unsolved(
        *program.shared._matrix[:2],
        program.shared.maximize,
        status,
        message + " Not all blocks were built.",
    )
    return BlockResult._of(result, program.shared, np.zeros((len(program.blocks), 2), np.int64))


def _solve_in_parts(program: BlockProgram, options: Options) -> BlockResult:
    log = Log(print_now if options.verbose else None)
    progress = Progress(options, program.shared.maximize, log)
    if options.start is not None:
        progress.remark("The start was not used, since the workers solve cold.")
    with Team(options.threads, Watch(options.time_limit)) as team, np.errstate(all="ignore"):
        log.note(f"DFIPM, {options.algorithm} algorithm, {len(program.blocks)} blocks")
        result, shapes = _on_cluster(program, Context(options, team, progress, log, None))
    progress.complete(result)
    log.summary(result, True)
    return BlockResult._of(result, program.shared, shapes)


class _Deal:
    """Each part gets as many blocks as the next."""

    def __init__(self, program: BlockProgram, workers: int) -> None:
        self._functions, self.shared = program.blocks, program.shared
        self.parts = min(workers, len(program.blocks))

    def functions(self, rank: int) -> tuple[Any, int]:
        first, end = (len(self._functions) * k // self.parts for k in (rank, rank + 1))
        return self._functions[first:end], first

    def blocks(self, rank: int) -> tuple[bytes, int]:
        from distributed.protocol.pickle import dumps

        functions, first = self.functions(rank)
        try:
            return dumps(functions), first
        except Exception as error:
            raise TypeError(f"the blocks' functions cannot be sent to a worker: {error}") from error

    def in_order(self, vector: Vector, axis: int) -> Vector:
        return vector


def _on_cluster(program: BlockProgram, context: Context) -> tuple[Result, Offsets]:
    from ._client import Conductor
    from ._whole import go_on_from, raise_stop
    from ._worker import Standing

    options, progress, conductor = context.options, context.progress, Conductor(context)
    try:
        found = conductor.solve(partial(_Deal, program))
    except TimeLimit:
        raise ClusterError(
            "the workers have not answered within the time limit", conductor.best
        ) from None
    result, standing = found.result, found.standing
    wants_vertex = bool(options.crossover) and result.status == Status.OPTIMAL
    if standing == Standing.STOPPED:
        try:
            raise_stop(found, context)
        except (Stop, TimeLimit, KeyboardInterrupt) as stop:
            result.status, result.message = why_stopped(stop, options)
    elif standing != Standing.PROVED or wants_vertex:
        if (lack := lack_of_room(found.counts)) is None:
            # They are built on the workers again, since only those may have what they read.
            deal = _Deal(program, _BATCHES)
            tasks = [partial(build, deal.shared, *deal.functions(k)) for k in range(deal.parts)]
            lp = assembled(program.shared, stacked(conductor.call(tasks)))
            again = context._replace(first_run=partial(go_on_from, found))
            return settle(lp, None, again).result, found.shapes
        if standing == Standing.OPEN:
            message = f"Nothing could be proved: {found.cause}."
            result = replace(result, status=Status.STALLED, message=message, farkas=None, ray=None)
        work = "Crossover" if standing == Standing.PROVED else "A second opinion"
        progress.remark(f"{work} was declined: {lack}.")
    return result, found.shapes
