"""The user's QP: an LP's data, and a P that is checked to be symmetric and convex."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ._base.arrays import Indices, Matrix
from ._base.numerics._array_checks import first_non_finite, transposed
from ._base.numerics._symmetric import diagonal_of
from ._base.numerics.tolerances import ROUND_OFF
from .linalg.definite import first_negative_pivot
from .problem import LinearProgram, _lent, _matrix

# Round-off in P, as a share of the diagonal: what summing a covariance or inverting one leaves.
_NOISE = 1e-10
_FEW_DIGITS = 1e-4  # more is refused, but up to this the likely cause is named
_NEARLY = (
    ". It misses by little, as a singular P does that was rounded or held in float32: compute it "
    f"in float64, or multiply its diagonal by {1 + _FEW_DIGITS}"
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class QuadraticProgram(LinearProgram):
    """Optimise ½xᵀPx + cᵀx + offset, with the rows and bounds of a `LinearProgram`.

    `P` is the whole symmetric matrix, dense or sparse. It must be positive semidefinite, or
    negative semidefinite when maximising, round-off aside.
    """

    __module__ = "dfipm_backend"  # as pickles name it

    P: sp.csc_array

    def __init__(
        self,
        P: Any,
        c: ArrayLike,
        A: Any = None,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        col_lower: ArrayLike = 0.0,
        col_upper: ArrayLike = np.inf,
        offset: float = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        col_names: Iterable[str] | None = None,
    ) -> None:
        sides = row_lower, row_upper, col_lower, col_upper
        super().__init__(c, A, *sides, offset, maximize, row_names, col_names)
        vars(self)["_hessian"] = hessian = symmetric(P, self)
        refuse_non_convex(hessian, self)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> sp.csc_array:
            if name != "P":
                return super().__getattr__(name)
            return vars(self).setdefault("P", _lent(self._hessian))

    def __repr__(self) -> str:
        linear = super().__repr__().replace("LinearProgram", "QuadraticProgram", 1)
        return f"{linear[:-1]}, {self.P.nnz} in P>"

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        *linear, P = (getattr(self, field.name) for field in fields(self))
        return type(self), (P, *linear)


def with_hessian(lp: LinearProgram, hessian: Matrix | None) -> LinearProgram:
    """The same data with this P, which is not checked. With None, an LP."""
    shared = {k: v for k, v in vars(lp).items() if k not in ("P", "_hessian")}
    if hessian is None:
        return LinearProgram._of(**shared)
    return QuadraticProgram._of(**shared, _hessian=hessian)


def symmetric(P: Any, lp: LinearProgram) -> Matrix:
    """A read-only copy of P for the columns of `lp`, with its round-off taken out."""
    n = lp.c.size
    if P is None:
        raise TypeError("P must be a matrix, not None; a LinearProgram needs no P")
    loan = getattr(P, "_dfipm_loan", None)
    matrix = (loan and loan.take_back(P, n)) or _matrix(P, n, "P")
    if matrix.rows != n:
        raise ValueError(f"P must be square, but has shape {matrix[:2]}")
    if (k := first_non_finite(matrix.value)) >= 0:
        i, j = matrix.row[k], _columns(matrix)[k]
        where = "(" + lp._col_label(i) + ", " + lp._col_label(j) + ")"
        raise ValueError(f"P[{i}, {j}] is {matrix.value[k]} " + where + "; it must be finite")
    mirror = transposed(matrix.start, matrix.row, matrix.value, n, n)
    if not all(np.array_equal(matrix[2 + k], mirror[k]) for k in range(3)):
        matrix = _averaged(matrix, lp)
    matrix = _without_dusty_columns(matrix)
    for array in matrix[2:]:
        array.setflags(write=False)
    return matrix


def _averaged(matrix: Matrix, lp: LinearProgram) -> Matrix:
    P = _lent(matrix)
    size = np.sqrt(np.abs(P.diagonal()))
    skew = (P / 2 - P.T / 2).tocoo()
    allowed = _NOISE * size[skew.row] * size[skew.col] + ROUND_OFF * np.abs(P.data).max()
    if (np.abs(skew.data) <= allowed).all():
        return _matrix(P / 2 + P.T / 2, matrix.columns, "P")
    below = matrix.row - _columns(matrix)
    if below.min() >= 0 or below.max() <= 0:
        raise ValueError(
            f"P has only its {'lower' if below.min() >= 0 else 'upper'} triangle. Pass the whole "
            "symmetric matrix: P + P.T with the diagonal counted once if the other triangle was "
            "left out, or (P + P.T) / 2 if ½xᵀPx is meant as it stands"
        )
    k = np.argmax(np.abs(skew.data) - allowed)
    i, j = sorted((int(skew.row[k]), int(skew.col[k])))
    where = "(" + lp._col_label(i) + ", " + lp._col_label(j) + ")"
    raise ValueError(
        f"P is not symmetric: P[{i}, {j}] is {P[i, j]}, but P[{j}, {i}] is {P[j, i]} "
        + where
        + ". Pass (P + P.T) / 2, which gives the same objective"
    )


def _without_dusty_columns(P: Matrix) -> Matrix:
    """Those that hold only round-off of zero, which shows as what no semidefinite P could hold.

    They would hide a ray, and bound nothing. A column in small units shows no such entry.
    """
    diagonal = diagonal_of(P)
    sizes = np.abs(diagonal)
    faint = ROUND_OFF * sizes.max(initial=0)
    if np.count_nonzero(sizes > faint) == np.count_nonzero(P.start[1:] > P.start[:-1]):
        return P
    column, size = _columns(P), np.abs(P.value)
    roots = np.sqrt(np.maximum(diagonal * np.sign(diagonal[sizes.argmax()]), 0))
    is_dusty = np.bincount(column, size > (1 + _NOISE) * roots[P.row] * roots[column], P.rows) > 0
    is_dusty &= np.bincount(column, size > faint, P.rows) == 0
    return P.without(is_dusty[P.row] | is_dusty[column]) if is_dusty.any() else P


def refuse_non_convex(hessian: Matrix, lp: LinearProgram) -> None:
    """Raise unless a symmetric P curves the right way for the sense of `lp`."""
    if not hessian.row.size:
        return
    largest = max(hessian.value.max(), -hessian.value.min())
    H = hessian._replace(value=hessian.value / (-largest if lp.maximize else largest))
    sizes = np.abs(diagonal_of(H))
    if (j := first_negative_pivot(H, _NOISE * sizes + ROUND_OFF)) >= 0:
        is_near = first_negative_pivot(H, _FEW_DIGITS * sizes + ROUND_OFF) < 0
        shape, way, sign = (
            ("concave", "up", "negative") if lp.maximize else ("convex", "down", "positive")
        )
        raise ValueError(
            f"the objective is not {shape}: it curves {way} in a direction that moves "
            + lp._col_label(j)
            + f". To {'maximise' if lp.maximize else 'minimise'}, P must be {sign} semidefinite"
            + (_NEARLY if is_near else "")
        )


def _columns(matrix: Matrix) -> Indices:
    return np.arange(matrix.columns, dtype=np.int32).repeat(np.diff(matrix.start))
