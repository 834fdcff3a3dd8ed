"""A solve for a host that takes the path of a log, and keeps the solver's own model."""

import sys
from collections.abc import Mapping
from contextlib import ExitStack
from os import PathLike
from typing import Any, NamedTuple

from ..options import Options
from ..problem import LinearProgram
from ..result import Result
from .adapters import log_to
from .restarts import Restarts


class Solved(NamedTuple):
    """A model's LP and its result, in the order in which `verify` and `ranging` take them."""

    lp: LinearProgram
    result: Result


def solve_logged(
    restarts: Restarts,
    lp: LinearProgram,
    keywords: Mapping[str, Any],
    warm: bool | None,
    path: str | PathLike[str] | None,
) -> Solved:
    """Solve, with the log going live to the file at `path`, and to the console if `verbose`."""
    options = Options.from_keywords(keywords)
    with ExitStack() as files:
        streams = [sys.stdout] if options.verbose else []
        if path is not None:
            streams.append(files.enter_context(open(path, "w", encoding="utf-8")))
        return Solved(lp, restarts.solve(lp, options, warm, write=log_to(streams)))
