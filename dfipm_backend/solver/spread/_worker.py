"""One worker's share of a solve, from its parcel to its stretch of the result."""

import pickle
from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Offsets, Vector
from ..._base.memory._heap import give_back
from ..._base.threads._watch import TimeLimit
from ...cluster._program import Stack, build
from ...cluster._seat import Parcel, Seat
from ...cluster.part._part_lp import PartLP, part_lp
from ...linalg import Team
from ...options import Options
from ...problem import LinearProgram
from ...result import Record, Result, Status
from .._context import Context
from .._log import Log
from .._progress import Progress, Stop
from ..dust._sweep import Swept, on_stored, without_dust
from ..proof._findings import Findings, crossing
from ..proof._levels import Doubt
from ..recovery._case import Remedy
from ._part import PartCase, PartJudge, part_remedies
from ._room import needed_bytes

AXES = {"x": 1, "y": 0, "z": 1, "farkas": 0, "ray": 1}
CHECKPOINT, ANEW = range(2)  # news that is neither a record nor a line of the log
THIN = "Its margin is so thin that the LP may be infeasible only by round-off in its data."
_DUST = "entries that can only be round-off of zero"
_FIRST_CHECKPOINT, _BETWEEN_CHECKPOINTS = 4, 12  # iterations


class Order(NamedTuple):
    shared: LinearProgram
    blocks: Stack | bytes  # or their functions, pickled
    first_block: int
    options: Options
    has_callback: bool
    room: float  # the bytes that the client has free


class Standing(Enum):
    PROVED = auto()
    UNCONFIRMED = auto()  # a verdict that has passed the check, but one process would look again
    OPEN = auto()
    STOPPED = auto()


class Stretch(NamedTuple):
    """Of a vector, without the ghosts. Its last values are those of these shared lines."""

    values: Vector
    shared: Offsets


class Share(NamedTuple):
    result: Result  # its vectors are in `stretches`
    stretches: dict[str, Stretch]
    shapes: Offsets
    counts: tuple[int, int, int]
    standing: Standing
    cause: str
    proved: float
    work: float
    shrinkage: float


def solve_part(seat: Seat, parcel: Parcel) -> Share:
    order = parcel.take()
    options, has_callback, room = order.options, order.has_callback, order.room
    is_swept = isinstance(order.blocks, Stack)
    lp = part_lp(order.shared, _stack(order, seat), order.first_block, seat.peers)
    del order
    give_back()
    counts = lp._minimization().counts()
    remedies = part_remedies(needed_bytes(counts) <= room)
    with Team(options.threads or seat.threads, seat.watch) as team, np.errstate(all="ignore"):
        part = _Part(seat, lp, options, has_callback, team, remedies)
        try:
            result, standing = (None if is_swept else part.without_dust()) or part.solve(lp)
            progress, cause = part.context.progress, part.cause
        finally:
            vars(part).clear()  # Its callback makes a cycle, which would keep the LP for long.
    stretches = {
        name: _stretch(lp, axis, vector)
        for name, axis in AXES.items()
        if (vector := getattr(result, name)) is not None
    }
    bare = replace(result, timings=progress.timings, **dict.fromkeys(stretches))  # type: ignore[arg-type]
    figures = progress.proved, progress.work, progress.shrinkage
    return Share(bare, stretches, lp.shapes, counts, standing, cause, *figures)


class _Part:
    def __init__(
        self,
        seat: Seat,
        lp: PartLP,
        options: Options,
        has_callback: bool,
        team: Team,
        remedies: tuple[Remedy, ...],
    ) -> None:
        self._seat, self._lp, self._has_callback, self._remedies = seat, lp, has_callback, remedies
        log = _Notes(seat.tell)
        progress = Progress(replace(options, callback=self._relay), lp.maximize, log)
        self.context = Context(options, team, progress, log, None)
        self.cause = "it was stopped"
        self._case: PartCase

    def without_dust(self) -> tuple[Result, Standing] | None:
        """As in one process, but that each part finds its own."""
        lp, own = self._lp, without_dust(self._lp)
        could_matter = self._seat.peers.gather(own and own.could_matter)
        if all(flag is None for flag in could_matter):
            return None
        clean = own.lp if own else lp
        bounds = {name: getattr(clean, name).copy() for name in ("col_lower", "col_upper")}
        for side in bounds.values():
            lp.border.share_columns(side)
        swept = Swept(clean._of(**vars(clean) | bounds), _DUST, any(could_matter))
        self.context.log.note(f"Ignoring {_DUST}")
        result, standing = self.solve(swept.lp, stored=lp)
        if (stored := on_stored(result, lp, swept)) is not None:
            return stored, standing
        self._seat.tell(ANEW)
        self.context.progress.start_anew()
        return None

    def solve(
        self, lp: LinearProgram, stored: LinearProgram | None = None
    ) -> tuple[Result, Standing]:
        tolerance = self.context.options.tolerance
        findings = Findings(PartJudge(lp, lp._minimization(), tolerance, stored=stored))
        peers, is_stopped = self._seat.peers, False
        if crossed := next(filter(None, peers.gather(crossing(lp))), None):
            return findings.best_point(Status.INFEASIBLE, crossed), Standing.UNCONFIRMED
        case = self._case = PartCase(findings, self.context, self._remedies)
        peers.heed_watch()
        try:
            case.solve()
        except (Stop, TimeLimit):
            is_stopped = True
        peers.regroup()
        self.cause = case.causes[0] if case.causes else self.cause
        if findings.verdict is not None:
            return findings.verdict, Standing.PROVED
        if is_stopped:  # The client knows why.
            return findings.best_point(Status.INTERRUPTED), Standing.STOPPED
        if findings.doubted is not None:
            measured, doubt, _ = findings.doubted
            stands = findings.judge.may_stand_unconfirmed(measured) and doubt == Doubt.INEXACT
            return measured.result, Standing.UNCONFIRMED if stands else Standing.OPEN
        if findings.thin is not None:
            thin = replace(findings.thin, message=f"{findings.thin.message} {THIN}")
            return thin, Standing.UNCONFIRMED
        return replace(findings.best_point(), ray=findings.ray), Standing.OPEN

    def _relay(self, record: Record) -> bool:
        seat, lp, attempt = self._seat, self._lp, self._case.latest
        seat.tell(record, is_urgent=self._has_callback)
        phase = (record.iteration - _FIRST_CHECKPOINT) % _BETWEEN_CHECKPOINTS
        if phase == 0 and attempt and (best := attempt.best_solution()):
            x = np.clip(best.x, lp.col_lower, lp.col_upper)
            seat.kept = record.iteration, _stretch(lp, 1, x)
        elif phase == 1:  # By now every part has kept its own.
            seat.tell(CHECKPOINT)
        return self._has_callback and bool(seat.peers.exchange(None, self._answers))

    def _answers(self, offers: list[None]) -> list[Any]:
        return [self._seat.await_answer()] * len(offers)


def _stack(order: Order, seat: Seat) -> Stack:
    if isinstance(order.blocks, Stack):
        return order.blocks
    try:
        functions = pickle.loads(order.blocks)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise RuntimeError(f"a worker cannot load the blocks' functions: {cause}") from error
    return build(order.shared, functions, order.first_block, seat.watch)


def _stretch(lp: PartLP, axis: int, vector: Vector) -> Stretch:
    lines = lp.shared_lines[axis]
    return Stretch(vector[: vector.size - lines.ghosts.size], lines.own)


class _Notes(Log):
    def iteration(self, record: Record) -> None:
        """The client writes these, from the records."""
