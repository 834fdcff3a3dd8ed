"""Where a solve may start, and how that is carried over when rows and columns come and go."""

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Indices, Vector
from ..._base.minimisation import Minimisation
from ...linalg import Team
from ...problem import LinearProgram
from ...result import Basis, Result, Status
from ...simplex import Kept, Simplex

Keys = Sequence[Hashable] | None  # by which rows or columns are matched, such as their names

_AT_LOWER, _BASIC = 0, 1


class BasisStart(NamedTuple):
    """Columns come first, then rows. `origin` has the number of each in `kept`, or −1."""

    status: NDArray[np.int8]
    columns: int
    kept: Kept | None = None
    origin: Indices | None = None  # None if they are all where they were

    @classmethod
    def of(cls, basis: Basis, kept: Kept | None) -> Self:
        return cls(np.concatenate((basis.columns, basis.rows)), basis.columns.size, kept)

    def carried(self, rows: Indices | None, columns: Indices | None) -> "BasisStart":
        """New rows are basic, and new columns rest on a bound."""
        if rows is None and columns is None:
            return self
        n = self.columns
        status, origin = (
            np.concatenate((_carried(old[:n], columns, column), _carried(old[n:], rows, row)))
            for old, column, row in ((self.status, _AT_LOWER, _BASIC), (self._origin(), -1, -1))
        )
        return BasisStart(status, n if columns is None else columns.size, self.kept, origin)

    def simplex(self, model: Minimisation, team: Team) -> Simplex:
        return Simplex.from_basis(model, self.status, self.kept, self._origin(), team)

    def _origin(self) -> Indices:
        return np.arange(self.status.size, dtype=np.int32) if self.origin is None else self.origin


class PointStart(NamedTuple):
    """The duals are in the user's sense."""

    x: Vector
    y: Vector
    z: Vector

    def carried(self, rows: Indices | None, columns: Indices | None) -> "PointStart":
        return PointStart(*map(_carried, self, (columns, rows, columns), (0, 0, 0)))


Start = BasisStart | PointStart


def start_from(given: Result | Basis, lp: LinearProgram) -> Start | None:
    """The option `start`, in the rows and columns of `lp`. None if it offers nothing."""
    start: Start
    basis = given
    if isinstance(given, Result):
        basis = given._trail.last_basis if given.basis is None else given.basis  # type: ignore[assignment]
    if isinstance(basis, Basis):
        start = BasisStart.of(basis, basis._trail.kept)
        names, m, n = basis._trail.names, basis.rows.size, basis.columns.size
    elif basis is not None:
        raise TypeError(f"the start's basis must be a Basis, not {type(basis).__name__}")
    else:
        start = _point_of(given)
        names, m, n = given._trail.names, start.y.size, start.x.size
        is_finite = all(np.isfinite(vector).all() for vector in start)
        if not is_finite or given.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return None
    rows = origins(names[0], lp.row_names, m, lp.row_lower.size)
    return start.carried(rows, origins(names[1], lp.col_names, n, lp.c.size))


def _point_of(result: Result) -> PointStart:
    x, y, z = (_vector(name, getattr(result, name)) for name in "xyz")
    if x.size != z.size:
        raise ValueError(f"the start's x has {x.size} entries, but its z has {z.size}")
    if any(
        old and len(old) != new.size for old, new in zip(result._trail.names, (y, x), strict=True)
    ):
        raise ValueError("the start's x or y no longer has the length that its solve gave it")
    return PointStart(x, y, z)


def _vector(name: str, values: Any) -> Vector:
    array = np.asarray(values)
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise ValueError(f"the start's {name} must be a 1-D array of numbers, not {values!r}")
    return np.array(array, np.float64)


def origins(old: Keys, new: Keys, before: int, now: int) -> Indices | None:
    """Each row's or column's old number, or −1; None if all are where they were."""
    shared = min(before, now)
    if old is None or new is None or old is new or old[:shared] == new[:shared]:
        if before == now:
            return None
        origin = np.arange(now, dtype=np.int32)
        origin[shared:] = -1
        return origin
    number = dict(zip(old, range(before), strict=True))
    if len(number) == before:
        return np.array([number.pop(key, -1) for key in new], np.int32)
    numbers: defaultdict[Hashable, deque[int]] = defaultdict(deque)  # Repeats match in turn.
    for k, key in enumerate(old):
        numbers[key].append(k)
    return np.array([numbers[key].popleft() if numbers[key] else -1 for key in new], np.int32)


def _carried(values: NDArray[Any], origin: Indices | None, default: int) -> NDArray[Any]:
    if origin is None:
        return values
    return np.concatenate((values, np.array([default], values.dtype))).take(origin)
