"""The user's LP, checked and copied once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ._base.arrays import Indices, Matrix, Vector
from ._base.messages import label
from ._base.minimisation import Minimisation
from ._base.numerics._array_checks import (
    all_text,
    dense_columns,
    first_non_finite,
    is_canonical,
    round_to_infinity,
    transposed,
)

_INFINITE_BOUND = 1e20
_MAX_INDEX = 2**31 - 1
# The kernels count in 32 bits, and keep each entry twice. The largest LP that a solve derives has
# two more columns of one entry for each row and column, so each of these needs 1 + 2 + 2 × 2.
_INDICES_PER_LINE = 7


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LinearProgram:
    """Optimise cᵀx + offset over row_lower ≤ Ax ≤ row_upper and col_lower ≤ x ≤ col_upper.

    `A` is anything 2-D, dense or sparse, or None for no rows. Bounds broadcast, and one of 1e20
    or more in size is infinite. The data is copied and read-only: `dataclasses.replace` makes a
    changed LP.
    """

    c: Vector
    A: sp.csc_array
    row_lower: Vector
    row_upper: Vector
    col_lower: Vector
    col_upper: Vector
    offset: float
    maximize: bool
    row_names: tuple[str, ...] | None
    col_names: tuple[str, ...] | None

    def __init__(
        self,
        c: ArrayLike,
        A: Any,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        col_lower: ArrayLike = 0.0,
        col_upper: ArrayLike = np.inf,
        offset: float = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        col_names: Iterable[str] | None = None,
    ) -> None:
        cost = _real("c", c)
        if cost.ndim != 1:
            raise ValueError(f"c must be 1-D, but has shape {cost.shape}")
        loan = getattr(A, "_dfipm_loan", None)
        shared = loan.take_back(A, cost.size) if loan else None
        matrix = shared or _matrix(A, cost.size)
        m, n = matrix.rows, matrix.columns
        vars(self).update(
            c=cost,
            _matrix=matrix,
            row_lower=_sides("row_lower", row_lower, m, "rows"),
            row_upper=_sides("row_upper", row_upper, m, "rows"),
            col_lower=_sides("col_lower", col_lower, n, "columns"),
            col_upper=_sides("col_upper", col_upper, n, "columns"),
            offset=_constant(offset),
            maximize=_sense(maximize),
            row_names=_names("row_names", row_names, m, "rows"),
            col_names=_names("col_names", col_names, n, "columns"),
        )
        if (j := first_non_finite(cost)) >= 0:
            where = self._col_label(j)
            raise ValueError(f"c[{j}] is {cost[j]} (" + where + "); costs must be finite")
        if not shared:
            self._refuse_non_finite_entries()
        for array in (cost, matrix.start, matrix.row, matrix.value):
            array.setflags(write=False)

    _hessian: ClassVar[Matrix | None] = None  # the P of a `QuadraticProgram`

    if TYPE_CHECKING:
        _matrix: ClassVar[Matrix]  # what the kernels read, whatever is done to the SciPy object
    else:

        def __getattr__(self, name: str) -> sp.csc_array:
            """SciPy's object is slow to make and a solve does not need it: `A` comes on demand."""
            if name != "A":
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return vars(self).setdefault("A", _lent(self._matrix))

    def __repr__(self) -> str:
        m, n, _, row, _ = self._matrix
        sense = "maximise" if self.maximize else "minimise"
        return f"<LinearProgram: {sense}, {m} rows, {n} columns, {row.size} nonzeros>"

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @classmethod
    def _of(cls, **checked: Any) -> Self:
        """From read-only fields that need no check, with `_matrix` in the place of A."""
        lp = object.__new__(cls)
        vars(lp).update(checked)
        return lp

    def _row_label(self, i: int) -> str:
        return label(True, i, self.row_names)

    def _col_label(self, j: int) -> str:
        return label(False, j, self.col_names)

    def _minimization(self) -> Minimisation:
        sense = -1.0 if self.maximize else 1.0
        P = self._hessian if self._is_curved() else None
        return Minimisation(
            -self.c if self.maximize else self.c,
            self._matrix,
            self.row_lower,
            self.row_upper,
            self.col_lower,
            self.col_upper,
            sense * self.offset,
            P._replace(value=-P.value) if P and self.maximize else P,
        )

    def _is_curved(self) -> bool:
        return self._hessian is not None and self._hessian.row.size > 0

    def _refuse_non_finite_entries(self) -> None:
        *_, start, row, value = self._matrix
        if (k := first_non_finite(value)) >= 0:
            i, j = int(row[k]), int(np.searchsorted(start, k, "right")) - 1
            where = "(" + self._row_label(i) + ", " + self._col_label(j) + ")"
            raise ValueError(
                f"A[{i}, {j}] is {value[k]} " + where + "; coefficients must be finite"
            )


class _Loan:
    """Goes with the SciPy object that an LP gives out, which `dataclasses.replace` hands back."""

    def __init__(self, matrix: Matrix, A: sp.csc_array) -> None:
        self._matrix, self._arrays = matrix, (A.data, A.indices, A.indptr)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, ()  # A copy has arrays of its own.

    def take_back(self, A: Any, columns: int) -> Matrix | None:
        """The LP's own matrix, if nothing was done to A."""
        if A.shape != self._matrix[:2] or A.shape[1] != columns:
            return None
        pairs = zip((A.data, A.indices, A.indptr), self._arrays, strict=True)
        untouched = all(now is then and not now.flags.writeable for now, then in pairs)
        return self._matrix if untouched else None


def _lent(matrix: Matrix) -> sp.csc_array:
    m, n, start, row, value = matrix
    A = sp.csc_array((value, row, start), shape=(m, n))
    vars(A)["_dfipm_loan"] = _Loan(matrix, A)
    return A


def _constant(offset: Any) -> float:
    constant = _real("offset", offset)
    if constant.ndim or not math.isfinite(constant):
        raise ValueError(f"offset must be one finite number, not {offset!r}")
    return float(constant)


def _sense(maximize: Any) -> bool:
    if not isinstance(maximize, bool | np.bool_ | int) or maximize not in (0, 1):
        raise TypeError(f"maximize must be True or False, not {maximize!r}")
    return bool(maximize)


def _check_size(rows: int, columns: int, entries: int) -> None:
    if _INDICES_PER_LINE * (rows + columns) + 2 * entries > _MAX_INDEX:
        raise ValueError(
            f"A is too large: {_INDICES_PER_LINE} × (rows + columns) + 2 × nonzeros "
            f"exceeds {_MAX_INDEX}"
        )


def _real(name: str, values: Any) -> Vector:
    """A float64 copy, refusing what a cast would silently change."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        if array is not values:
            parts = values if array.ndim > 1 and isinstance(values, list | tuple) else (values,)
            if any(hasattr(part, "mask") and np.ma.is_masked(part) for part in parts):
                raise ValueError("it has masked entries")
        return array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{name} must hold real numbers: {error}") from None


def _matrix(A: Any, columns: int, name: str = "A") -> Matrix:
    """A canonical copy: sorted, summed, without stored zeros, with 32-bit indices."""
    sparse = bool(sp.issparse(A))
    if A is None:
        A = np.zeros((0, columns))
    elif not sparse:
        A = _real(name, A)
        if A.shape == (0,):
            A = A.reshape(0, columns)
    elif A.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers: its type is {A.dtype}")
    if A.ndim != 2:
        raise ValueError(f"{name} must be 2-D, but has shape {A.shape}")
    if A.shape[1] != columns:
        raise ValueError(f"{name} has {A.shape[1]} columns, but c has {columns} entries")
    m, n = map(int, A.shape)
    _check_size(m, n, int(A.nnz if sparse else np.count_nonzero(A)))
    try:
        return _by_columns(A, m, n) if sparse else Matrix(m, n, *dense_columns(A))
    except ValueError as error:
        raise ValueError(f"{name} is not a valid sparse matrix: {error}") from None


def _by_columns(A: Any, m: int, n: int) -> Matrix:
    """SciPy's conversions take indices on trust, so every format is checked on its way."""
    if A.format == "bsr":
        A = A.copy()
        A.check_format(full_check=True)
    if A.format not in ("csr", "csc"):
        A = A.tocoo()
        A = sp.coo_array((A.data.astype(np.float64), (A.row, A.col)), (m, n)).tocsr()
    start, index = _indices("indptr", A.indptr), _indices("indices", A.indices)
    value = np.ascontiguousarray(A.data, np.float64)
    if A.format == "csr":
        is_canonical(start, index, value, m, n)
    elif is_canonical(start, index, value, n, m):
        return Matrix(m, n, start.copy(), index[: start[n]].copy(), value[: start[n]].copy())
    else:
        start, index, value = transposed(start, index, value, n, m)
    return Matrix(m, n, *transposed(start, index, value, m, n))


def _indices(name: str, values: Any) -> Indices:
    narrow = np.ascontiguousarray(values, np.int32)
    if narrow is not values and not np.array_equal(narrow, values):
        raise ValueError(f"{name} holds a number that is no index")
    return narrow


def _sides(name: str, values: ArrayLike, count: int, what: str) -> Vector:
    if values is None:
        values = -np.inf if name.endswith("lower") else np.inf
    sides = _real(name, values)
    if sides.shape in ((), (1,)):
        sides = np.full(count, sides.item())
    elif sides.shape != (count,):
        raise ValueError(f"{name} has shape {sides.shape}, but A has {count} {what}")
    if (at := round_to_infinity(sides, _INFINITE_BOUND)) >= 0:
        raise ValueError(f"{name}[{at}] is nan; write a missing side as -inf or inf")
    sides.setflags(write=False)
    return sides


def _names(name: str, names: Iterable[str] | None, count: int, what: str) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise TypeError(f"{name} must be a sequence of names, not {names!r}")
    copy = names if type(names) is tuple and all_text(names) else tuple(map(str, names))
    if len(copy) != count:
        raise ValueError(f"{name} has {len(copy)} names, but A has {count} {what}")
    return copy
