"""What a solve returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._base.arrays import Vector

_Names = tuple[str, ...] | None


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


class Trail(NamedTuple):
    """What a model leaves on a result or a basis, so that another can start from it."""

    names: tuple[_Names, _Names] = None, None  # of the rows and of the columns
    payoff: tuple[Any, ...] = (0.0,)  # what it has learnt of starts; first a cold solve's work
    last_basis: "Basis | None" = None  # where the simplex method proved that there is no optimum
    # Only `solve` leaves these, since its model ends with it. They are never changed or pickled.
    kept: Any = None
    ordering: Any = None


class _Start:
    """A trail is no field: `replace` and `asdict` leave it out."""

    _trail = Trail()

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self).copy()
        names, payoff, last_basis, *_ = state.pop("_trail", self._trail)
        return state | {"_names": names, "_work": payoff[0], "_last_basis": last_basis}

    def __setstate__(self, state: dict[str, Any]) -> None:
        own = vars(self)
        own.update(state)
        names, work = own.pop("_names", (None, None)), own.pop("_work", 0.0)
        own["_trail"] = Trail(names, (work,), own.pop("_last_basis", None))


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Basis(_Start):
    """Where each row and column rests: 0 at lower, 1 basic, 2 at upper, 3 free at zero.

    The arrays are copied and read-only. A basis from a solve also knows its LP's names.
    """

    rows: NDArray[np.int8]
    columns: NDArray[np.int8]

    def __init__(self, rows: ArrayLike, columns: ArrayLike) -> None:
        vars(self).update(rows=_codes("rows", rows), columns=_codes("columns", columns))

    def __repr__(self) -> str:
        basic = np.count_nonzero(self.columns == 1)
        return f"<Basis: {self.rows.size} rows, {self.columns.size} columns, {basic} of them basic>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Basis):
            return NotImplemented
        return np.array_equal(self.rows, other.rows) and np.array_equal(self.columns, other.columns)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_names": self._trail.names, "_work": self._trail.payoff[0]}
        return type(self), (self.rows, self.columns), state

    @classmethod
    def _of(cls, status: NDArray[np.int8], columns: int) -> Self:
        """From the simplex method's own codes, which it gives up: columns first, then rows."""
        status.setflags(write=False)
        basis = object.__new__(cls)
        vars(basis).update(rows=status[columns:], columns=status[:columns])
        return basis


def _codes(name: str, values: ArrayLike) -> NDArray[np.int8]:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"a basis's {name} must hold whole numbers, not {array.dtype}")
    if array.ndim != 1:
        raise ValueError(f"a basis's {name} must be 1-D, but have shape {array.shape}")
    known = (array == 0) | (array == 1) | (array == 2) | (array == 3)
    if not known.all():
        k = known.argmin()
        raise ValueError(
            f"a basis's {name}[{k}] is {array[k]}; "
            "the codes are 0 (at lower), 1 (basic), 2 (at upper) and 3 (free at zero)"
        )
    codes = array.astype(np.int8)
    codes.setflags(write=False)
    return codes


@dataclass(eq=False, kw_only=True)
class Result(_Start):
    """The answer, in the user's rows, columns and sense.

    `x` is the solution or the best point so far, and `objective` is its value. `y` holds the
    derivatives of the objective by the active side of each row, and `z` = c − Aᵀy. `bound` is the
    best proved bound on the optimum, infinite while there is none. `farkas` proves `infeasible`;
    `ray` and `x` prove `unbounded`. `basis` is set where x is a vertex that crossover or simplex
    found. `miss` is how far x misses a side, relative to 1 + |side|; it is told if it is above
    1e-10 or the LP is known to be infeasible as stored, and is otherwise zero, as after a limit.
    `iterations` counts those of the interior-point method, and `pivots` those of the simplex
    method. `timings` gives seconds by phase, and their "total".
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
    # Plain defaults, which also serve pickles that lack these fields.
    basis: Basis | None = None
    miss: float = 0.0
    pivots: int = 0

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, objective {self.objective:.10g}, "
            f"{self.iterations} iterations>"
        )

    @classmethod
    def _unsolved(
        cls, rows: int, columns: int, maximize: bool, status: Status, message: str
    ) -> Self:
        """With NaN for all its values."""
        x, y, z = (np.full(size, np.nan) for size in (columns, rows, columns))
        bound = np.inf if maximize else -np.inf
        return cls(
            status=status,
            message=message,
            x=x,
            objective=np.nan,
            y=y,
            z=z,
            bound=bound,
            timings={"total": 0.0},
        )

    def _leave(self, trail: Trail) -> None:
        """Its basis may serve as a start alone."""
        self._trail = trail
        if (basis := self.basis or trail.last_basis) is not None:
            object.__setattr__(basis, "_trail", trail._replace(last_basis=None))
