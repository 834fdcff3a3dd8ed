"""The way of every host into the solver: its keywords checked, and a solve with its log."""

import logging
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TextIO

from ..options import Options, _switch
from ..problem import LinearProgram
from ..quadratic import QuadraticProgram
from ..result import Result
from ..solver import Ranges, ranging
from .adapters import ModelRanges
from .restarts import Owners, Restarts


class _Pair(NamedTuple):
    lp: LinearProgram
    result: Result


class Solved(_Pair):
    """A model's LP and its result, in the order in which `verify` and `ranging` take them.

    `ranges` are there if the option `ranging` was on, the solve ended at a vertex, and they were
    found in what it left of the time limit.
    """

    ranges: ModelRanges | None = None


class Request:
    """The solver's options, and the hosts' own option `ranging`, which needs a vertex."""

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        others = without_defaults(keywords)
        self.ranging = _switch("ranging", others.pop("ranging", None) or False)
        options = Options.from_keywords(others)
        if self.ranging and options.crossover is False:
            raise ValueError("option 'ranging' needs a vertex, but 'crossover' is off")
        self.options = replace(options, crossover=self.ranging or options.crossover)

    def find_blocks(self, given: Any, find: Callable[[Any], Any]) -> None:
        """For a host that has its own forms of `blocks`, and kept that option back."""
        if given is not None or self.options.client is not None:
            blocks = Options.from_keywords({"blocks": find(given)}).blocks
            self.options = replace(self.options, blocks=blocks)

    def solve(
        self,
        restarts: Restarts,
        lp: LinearProgram,
        warm: bool | None,
        key_ranges: Callable[[Ranges], ModelRanges],
        streams: Sequence[TextIO] = (),
        owners: Owners | None = None,
    ) -> Solved:
        """Solve, with the log going live to each stream, and to the console if `verbose`."""
        if self.ranging and isinstance(lp, QuadraticProgram):
            raise ValueError(
                "option 'ranging' is for linear programs, but the objective is quadratic"
            )
        if self.options.verbose and sys.stdout not in streams:
            streams = [*streams, sys.stdout]

        def write(line: str) -> None:
            for stream in streams:
                stream.write(line + "\n")
                stream.flush()

        start = time.monotonic()
        result = restarts.solve(lp, self.options, warm, owners, write if streams else None)
        solved = Solved(lp, result)
        if self.ranging and result.basis is not None:
            limit = self.options.time_limit
            left = None if limit is None else max(limit - (time.monotonic() - start), 0.0)
            try:
                solved.ranges = key_ranges(ranging(lp, result, time_limit=left))
            except TimeoutError as error:  # The optimum stands.
                logging.getLogger("dfipm_backend").warning("There are no ranges: %s.", error)
        return solved


def without_defaults(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Less `threads=0`, by which the hosts' other solvers are left to choose."""
    return {k: v for k, v in keywords.items() if not (k == "threads" and v in (0, "0"))}
