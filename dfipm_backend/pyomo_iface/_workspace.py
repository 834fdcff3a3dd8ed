"""What a solver object keeps of its last model, and the solve that uses it."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TextIO

from pyomo.core.staleflag import StaleFlagManager

from .._hosts.restarts import Restarts
from .._hosts.solved import Request
from ._answer import Answer, model_ranges
from ._blocks import column_blocks
from .compile._compile import CompiledModel, Compiler, Parts, active_parts


class Workspace:
    """The compiled rows and the last result. A copy or a pickle is empty, and so holds no model."""

    def __init__(self) -> None:
        # Taken out while in use, so that neither an exception nor a second thread can spoil it.
        self._idle: dict[int, Compiler] = {}
        self._restarts = Restarts()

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
        warm: bool | None,
        parts: Parts | None = None,
    ) -> Answer:
        """Solve, with the log going live to each stream. No value in the model changes."""
        request = Request({"prefers_vertex": True, **keywords, "blocks": None})
        compiled = self.compile(model, parts)
        request.find_blocks(keywords.get("blocks"), partial(column_blocks, compiled))
        StaleFlagManager.mark_all_as_stale()
        owners = compiled.constraints, compiled.variables
        key_ranges = partial(model_ranges, compiled)
        solved = request.solve(self._restarts, compiled.lp, warm, key_ranges, streams, owners)
        return Answer(compiled, solved.result, solved.ranges)
