"""Carries an earlier result or basis over to an LP whose rows and columns may have changed."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Indices, Vector
from .._base.minimisation import Minimisation
from ..linalg import Team
from ..problem import LinearProgram
from ..result import Basis, Result
from ..simplex import Simplex

Point = tuple[Vector, Vector, Vector]  # x, y and z

_AT_LOWER, _BASIC = 0, 1


def basis_of(start: Result | Basis | None) -> Basis | None:
    if isinstance(start, Result):
        basis = start._last_basis if start.basis is None else start.basis
        if basis is not None and not isinstance(basis, Basis):
            raise TypeError(f"the start's basis must be a Basis, not {type(basis).__name__}")
        return basis
    if start is not None and not isinstance(start, Basis):
        raise TypeError(f"the start must be a Result or a Basis, not {type(start).__name__}")
    return start


def simplex_from(basis: Basis, lp: LinearProgram, model: Minimisation, team: Team) -> Simplex:
    """New rows are basic, and new columns rest on a bound."""
    m, n = basis.rows.size, basis.columns.size
    rows, columns = _origins(basis._names, lp, m, n)
    status = np.concatenate(
        (_carried(basis.columns, columns, _AT_LOWER), _carried(basis.rows, rows, _BASIC))
    )
    origin = np.arange(n + m, dtype=np.int32)
    if rows is not None or columns is not None:
        origin = np.concatenate((_carried(origin[:n], columns, -1), _carried(origin[n:], rows, -1)))
    return Simplex.from_basis(model, status, basis._kept, origin, team)


def point_from(start: Result, lp: LinearProgram) -> Point | None:
    """Its x, y and z, for the LP as a minimisation; None if they are not finite."""
    x, y, z = (_vector(name, getattr(start, name)) for name in "xyz")
    if x.size != z.size:
        raise ValueError(f"the start's x has {x.size} entries, but its z has {z.size}")
    names = start._names
    if any(old and len(old) != new.size for old, new in zip(names, (y, x), strict=True)):
        raise ValueError("the start's x or y no longer has the length that its solve gave it")
    if not all(np.isfinite(vector).all() for vector in (x, y, z)):
        return None
    rows, columns = _origins(names, lp, y.size, x.size)
    sense = -1.0 if lp.maximize else 1.0
    return _carried(x, columns, 0), sense * _carried(y, rows, 0), sense * _carried(z, columns, 0)


def _vector(name: str, values: Any) -> Vector:
    array = np.asarray(values)
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise ValueError(f"the start's {name} must be a 1-D array of numbers, not {values!r}")
    return np.ascontiguousarray(array, np.float64)


def _origins(
    names: tuple[Sequence[str] | None, Sequence[str] | None], lp: LinearProgram, m: int, n: int
) -> tuple[Indices | None, Indices | None]:
    return (
        _origin(names[0], lp.row_names, m, lp.row_lower.size),
        _origin(names[1], lp.col_names, n, lp.c.size),
    )


def _origin(
    old: Sequence[str] | None, new: Sequence[str] | None, before: int, now: int
) -> Indices | None:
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
        return np.array([number.pop(name, -1) for name in new], np.int32)
    numbers: defaultdict[str, deque[int]] = defaultdict(deque)  # Repeated names match in turn.
    for k, name in enumerate(old):
        numbers[name].append(k)
    return np.array([numbers[name].popleft() if numbers[name] else -1 for name in new], np.int32)


def _carried(values: NDArray[Any], origin: Indices | None, default: int) -> NDArray[Any]:
    if origin is None:
        return values
    return np.concatenate((values, np.array([default], values.dtype))).take(origin)
