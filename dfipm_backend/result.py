"""What a solve returns."""

from dataclasses import dataclass, field
from enum import StrEnum

from ._base.arrays import Vector


class Status(StrEnum):
    """Why the solve ended. The first three are verdicts, proved on the user's data."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    CUTOFF = "cutoff"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"


@dataclass(slots=True)
class Record:
    """One iterate. `objective` and `bound` are in the user's units and sense.

    `branch` is the outcome of the paper's test, "optimality" or "feasibility". `dual_residual` is
    that of the boxed problem. `theta` and `proximity` are None for the long-step algorithm.
    """

    iteration: int
    objective: float
    bound: float
    primal_residual: float
    dual_residual: float
    mu: float
    branch: str
    theta: float | None = None
    proximity: float | None = None


@dataclass(eq=False, kw_only=True)
class Result:
    """The answer, in the user's rows, columns and sense.

    `x` is the solution or the best point so far, and `objective` is its value. `y` holds the
    derivatives of the objective by the active side of each row, and `z` = c − Aᵀy. `bound` is the
    best proved bound on the optimum, infinite while there is none. `farkas` proves `infeasible`;
    `ray` and `x` prove `unbounded`. `timings` gives seconds by phase, and their "total".
    """

    status: Status
    message: str
    x: Vector
    objective: float
    y: Vector
    z: Vector
    bound: float
    farkas: Vector | None = None
    ray: Vector | None = None
    iterations: int = 0
    timings: dict[str, float] = field(default_factory=dict)
    history: list[Record] = field(default_factory=list)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, objective {self.objective:.10g}, "
            f"{self.iterations} iterations>"
        )
