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
from ..proof._findings import Findings, crossing
from ..proof._levels import Doubt
from ._part import PART_REMEDIES, PartCase, PartJudge

CHECKPOINT = ("checkpoint",)
_FIRST_CHECKPOINT, _BETWEEN_CHECKPOINTS = 4, 12  # iterations


class Order(NamedTuple):
    shared: LinearProgram
    blocks: Stack | bytes  # or their functions, pickled
    first_block: int
    options: Options
    has_callback: bool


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
    order, peers = parcel.take(), seat.peers
    options, has_callback = order.options, order.has_callback
    lp = part_lp(order.shared, _stack(order), order.first_block, peers)
    del order
    give_back()
    findings = Findings(PartJudge(lp, lp._minimization(), options.tolerance))
    counts = findings.judge.model.counts()

    def relay(record: Record) -> bool:
        seat.tell(record)
        phase = (record.iteration - _FIRST_CHECKPOINT) % _BETWEEN_CHECKPOINTS
        if phase == 0 and case.latest and (best := case.latest.best_solution()):
            x = np.clip(best.x, lp.col_lower, lp.col_upper)
            seat.kept = record.iteration, _stretch(lp, 1, x)
        elif phase == 1:  # By now every part has kept its own.
            seat.tell(CHECKPOINT)
        return has_callback and bool(peers.exchange(None, answers))

    def answers(offers: list[None]) -> list[Any]:
        return [seat.await_answer()] * len(offers)

    log = _Notes(seat.tell)
    progress = Progress(replace(options, callback=relay), lp.maximize, log)
    with Team(options.threads or seat.threads, seat.watch) as team, np.errstate(all="ignore"):
        case = PartCase(findings, Context(options, team, progress, log, None), PART_REMEDIES)
        if crossed := next(filter(None, peers.gather(crossing(lp))), None):
            result, standing = findings.best_point(Status.INFEASIBLE, crossed), Standing.UNCONFIRMED
        else:
            result, standing = _solve(case, seat)
    stretches = {
        name: _stretch(lp, axis, vector)
        for name, axis in AXES.items()
        if (vector := getattr(result, name)) is not None
    }
    bare = replace(result, timings=progress.timings, **dict.fromkeys(stretches))  # type: ignore[arg-type]
    cause = case.causes[0] if case.causes else "it was stopped"
    figures = progress.proved, progress.work, progress.shrinkage
    return Share(bare, stretches, lp.shapes, counts, standing, cause, *figures)


AXES = {"x": 1, "y": 0, "z": 1, "farkas": 0, "ray": 1}


def _solve(case: PartCase, seat: Seat) -> tuple[Result, Standing]:
    findings, is_stopped = case.findings, False
    seat.peers.heed_watch()
    try:
        case.solve()
    except (Stop, TimeLimit):
        is_stopped = True
    seat.peers.regroup()
    if findings.verdict is not None:
        return findings.verdict, Standing.PROVED
    if is_stopped:
        return findings.best_point(), Standing.STOPPED
    if findings.doubted is not None:
        measured, doubt = findings.doubted
        holds = measured.result.farkas is not None or findings.judge.is_near_miss(measured)
        return (
            measured.result,
            Standing.UNCONFIRMED if holds and doubt < Doubt.UNSOUND else Standing.OPEN,
        )
    if findings.thin is not None:
        return findings.thin, Standing.UNCONFIRMED
    return replace(findings.best_point(), ray=findings.ray), Standing.OPEN


def _stack(order: Order) -> Stack:
    if isinstance(order.blocks, Stack):
        return order.blocks
    try:
        functions = pickle.loads(order.blocks)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise RuntimeError(f"a worker cannot load the blocks' functions: {cause}") from error
    return build(order.shared, functions, order.first_block)


def _stretch(lp: PartLP, axis: int, vector: Vector) -> Stretch:
    lines = lp.shared_lines[axis]
    return Stretch(vector[: vector.size - lines.ghosts.size], lines.own)


class _Notes(Log):
    def iteration(self, record: Record) -> None:
        """The client writes these, from the records."""
