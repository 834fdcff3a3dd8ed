"""The user's problem behind a compiled one.

CVXPY negates a maximisation and does not tell the solver, yet `cutoff`, `bound` and the callback
are in the user's sense. Nor does it say which rows and columns are the user's. Only its frames
that are calling us know, so they are read once, and the compiled program keeps what they said.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from cvxpy import Maximize, Problem
from cvxpy.reductions.chain import Chain
from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp
from cvxpy.reductions.flip_objective import FlipObjective
from cvxpy.reductions.solvers.solving_chain import SolvingChain

_MAX_CALL_DEPTH = 6  # from CVXPY's frames to here, with room for subclasses and wrappers


@dataclass
class Origin:
    """`maximize` is None while the sense is unknown. The lists are empty while the problem is."""

    maximize: bool | None = None
    geometric: bool = False
    constraints: list[Any] = field(default_factory=list)
    variables: list[Any] = field(default_factory=list)
    replaced: dict[int, int] = field(default_factory=dict)  # a variable's id in the program
    imaginary: dict[int, int] = field(default_factory=dict)  # the id of an imaginary part
    illegible: bool = False  # This CVXPY's frames are not as we know them.

    def read_chain(self, chain: Any) -> None:
        self.maximize = any(isinstance(step, FlipObjective) for step in chain.reductions)
        self.geometric = any(isinstance(step, Dgp2Dcp) for step in chain.reductions)
        # From CVXPY 1.9 a sparse or diagonal variable is replaced by one with another id.
        self.replaced = {
            old.id: new.id
            for step in chain.reductions
            if hasattr(step, "reduce_bounds")
            for old, new in getattr(step, "_variables", {}).items()
        }

    def read_problem(self, problem: Any) -> None:
        self.constraints, self.variables = problem.constraints, problem.variables()


def origin_of(program: Any) -> Origin:
    """What is known of a compiled program, with what the calling frames can add.

    If they are not as we know them, nothing is known. CVXPY's own answer does not depend on it.
    """
    origin: Origin = vars(program).setdefault("_dfipm_origin", Origin())
    try:
        for frame in _callers():
            if origin.variables or origin.illegible:
                break
            _read(frame, origin)
    except (AttributeError, LookupError, TypeError):
        origin = vars(program)["_dfipm_origin"] = Origin(illegible=True)
    return origin


def _read(frame: FrameType, origin: Origin) -> None:
    if frame.f_code is Chain.apply.__code__:
        origin.read_chain(frame.f_locals["self"])
        for step in frame.f_locals["inverse_data"]:
            origin.imaginary |= getattr(step, "real2imag", None) or {}
        return
    if frame.f_code is Problem.get_problem_data.__code__:
        chain, problem = frame.f_locals["solving_chain"], frame.f_locals["self"]
    elif frame.f_code in (SolvingChain.solve_via_data.__code__, SolvingChain.solve.__code__):
        chain, problem = frame.f_locals["self"], frame.f_locals["problem"]
    else:
        return
    origin.read_chain(chain)
    origin.read_problem(problem)
    if isinstance(problem.objective, Maximize) and not origin.maximize:
        raise LookupError("no step of the chain negates the objective")


def _callers() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe(2)
    for _ in range(_MAX_CALL_DEPTH):
        if frame is None:
            return
        yield frame
        frame = frame.f_back
