"""For an LP that this process holds: the workers make the first runs, and it hears their claims."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._base.threads._watch import TimeLimit
from ...cluster._split import Split
from ...cluster.part._part_lp import BorderTooLarge
from .._claims import Claim, Farkas, Ray, Solution, Stubborn
from .._context import Context
from .._hearing import hear
from ..proof._judge import ON_FACE
from ..recovery._case import Case
from ._client import Conductor, Harvest
from ._room import lack_of_room
from ._worker import THIN, Standing


def begin_on_cluster(case: Case) -> None:
    judge, context = case.findings.judge, case.context
    options, watch = context.options, context.team.watch
    if judge.model.P is not None:
        cause = "a cluster takes no quadratic objective"
    elif options.algorithm != "long-step":
        cause = "a cluster runs only the long-step algorithm"
    else:
        conductor = Conductor(context, judge.stored is not None)
        try:
            found = conductor.solve(
                partial(Split, judge.model, judge.lp.maximize, options.blocks, watch)
            )
        except (TimeLimit, KeyboardInterrupt):
            if conductor.best is not None:
                case.findings.keep(Solution(conductor.best, np.zeros(judge.model.A.rows), False))
            raise
        except BorderTooLarge as error:
            cause = str(error)
        else:
            go_on_from(found, case)
            return
    context.progress.remark(f"The cluster was not used, since {cause}.")
    case.begin()


def go_on_from(found: Harvest, case: Case) -> None:
    findings, context = case.findings, case.context
    claims = _claims(found, findings.judge.sense)
    if found.standing == Standing.STOPPED:
        findings.keep(next(claim for claim in claims if isinstance(claim, Solution)))
        raise_stop(found, context)
    for claim in claims:
        hear(claim, findings, context)
    case.causes.append(found.cause)
    if found.standing == Standing.PROVED:  # An exact point that agrees has lifted that doubt.
        findings.settle_for_inexact()
    if findings.verdict is None and (lack := lack_of_room(found.counts)):
        if findings.is_barely_infeasible:
            context.progress.remark(THIN)
        context.progress.remark(f"A second opinion was declined: {lack}.")
        case.remedies = ()
        if findings.doubts == 0:
            findings.settle_for_promise()
        if found.standing == Standing.UNCONFIRMED:
            findings.settle_for_inexact()
        findings.drop_doubt()


def raise_stop(found: Harvest, context: Context) -> None:
    """For the reason that the workers had."""
    if found.was_interrupted:
        raise KeyboardInterrupt
    context.progress.check()
    raise TimeLimit


def _claims(found: Harvest, sense: float) -> Iterator[Claim]:
    result, kind = found.result, Stubborn if found.standing == Standing.UNCONFIRMED else Solution
    if result.ray is not None:
        yield Ray(result.ray)
    if result.farkas is not None:
        yield Farkas(result.farkas)
    yield kind(result.x, sense * result.y, result.message.startswith(ON_FACE))
