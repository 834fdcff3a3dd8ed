"""What a solver object keeps of its last model, and the solve that uses it."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any, TextIO

from pyomo.core.staleflag import StaleFlagManager

from .._hosts.adapters import log_to
from ..options import Options
from ..solver import solve_with
from ._answer import Answer
from ._compile import CompiledModel, Compiler, Parts, active_parts


class Workspace:
    """The compiled rows. A copy or a pickle of it is empty, so it never drags a model along."""

    def __init__(self) -> None:
        # Taken out while in use, so that neither an exception nor a second thread can spoil it.
        self._idle: dict[int, Compiler] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def compile(self, model: Any, parts: Parts | None = None) -> CompiledModel:
        compiler = self._idle.pop(id(model), Compiler(model))
        compiled = compiler.compile(*(parts or active_parts(model)))
        self._idle = {id(model): compiler}
        return compiled

    def solve(
        self,
        model: Any,
        keywords: Mapping[str, Any],
        streams: Sequence[TextIO],
        parts: Parts | None = None,
    ) -> Answer:
        """Solve, with the log going live to each stream. No value in the model changes."""
        options = Options.from_keywords(keywords)
        if options.verbose and sys.stdout not in streams:
            streams = [*streams, sys.stdout]
        compiled = self.compile(model, parts)
        StaleFlagManager.mark_all_as_stale()
        return Answer(compiled, solve_with(compiled.lp, options, log_to(streams)))
