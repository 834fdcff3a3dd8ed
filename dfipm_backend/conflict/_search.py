"""Why an LP is infeasible: an irreducible infeasible set of its rows and bounds.

Every finite side is one inequality of Gx ≥ h. The vertices of {λ ≥ 0: Gᵀλ = 0, hᵀλ = 1} have the
irreducible sets as their supports (Gleeson and Ryan), so two solves are usually enough: one for a
certificate and one for a vertex, which a rank test then proves irreducible. Where round-off
defeats that, a deletion filter takes over.
"""

import math
from dataclasses import dataclass, field
from time import monotonic

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._base.arrays import Vector
from .._base.threads._watch import TimeLimit, Watch
from ..linalg import Team
from ..options import Options
from ..problem import LinearProgram
from ..result import Result, Status
from ..solver import solve
from ..verify import verify
from ._circuit import Proof, irreducible_part

_SHOWN_MEMBERS = 30  # of rows, and of bounds
_SHOWN_TERMS = 5
# Rounded data, such as 0.333333, can give a vertex multipliers far below the solver's tolerance.
# A refinement finds them: it solves for the residual, magnified, at no cost on the support.
_REFINEMENTS = 2
_FAR_FROM_ZERO = 1e4  # times the residual; a refinement leaves such a multiplier unbounded

_Members = NDArray[np.intp]


@dataclass(frozen=True)
class Conflict:
    """Rows and bounds that are proved to have no point in common.

    `rows` and `columns` map an index to the side that takes part: "lower", "upper" or "both".
    `irreducible` is true when it is also proved that they can be met without any one member.
    Otherwise `message` says why the search stopped.
    """

    rows: dict[int, str]
    columns: dict[int, str]
    irreducible: bool
    message: str
    _listing: tuple[str, ...] = field(default=(), repr=False, compare=False)
    _obstacle: str | None = field(default=None, repr=False, compare=False)  # what stopped it

    def __str__(self) -> str:
        return "\n  ".join([self.message, *self._listing])


def find_conflict(lp: LinearProgram, time_limit: float | None = None) -> Conflict:
    """Find an irreducible infeasible set of rows and bounds.

    After `time_limit` seconds, or on Ctrl-C, the smallest infeasible set so far is returned.
    Raises ValueError if the LP is feasible. If it is not yet proved infeasible when the search
    ends, there is no set: that raises TimeoutError, KeyboardInterrupt or, on a stall, RuntimeError.
    """
    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
    limit = Options.from_keywords({"time_limit": time_limit}).time_limit
    if crossed := _crossed_sides(lp):
        return _conflict(lp, crossed, None)
    with np.errstate(all="ignore"):
        return _find(lp, math.inf if limit is None else limit)


def _find(lp: LinearProgram, seconds: float) -> Conflict:
    search = _Search(lp, seconds)
    try:
        search.prove_infeasible()
    except TimeoutError:
        raise TimeoutError("the time limit passed before the LP was proved infeasible") from None
    try:
        done = search.by_vertex() or search.by_deletion()
        obstacle = None if done else "The solver stalled"
    except (TimeoutError, TimeLimit):
        obstacle = "The time limit passed"
    except KeyboardInterrupt:
        obstacle = "The search was interrupted"
    best = search.best.members
    sides = np.where(search.sign[best] > 0, "lower", "upper")
    return _conflict(
        lp, dict(zip(search.item[best].tolist(), sides.tolist(), strict=True)), obstacle
    )


def _all_sides(lp: LinearProgram) -> tuple[Vector, Vector]:
    """The lower and upper sides of the items: the rows, then the columns."""
    return np.r_[lp.row_lower, lp.col_lower], np.r_[lp.row_upper, lp.col_upper]


def _crossed_sides(lp: LinearProgram) -> dict[int, str]:
    lower, upper = _all_sides(lp)
    faults = {"lower": lower == np.inf, "upper": upper == -np.inf, "both": lower > upper}
    return next(({int(at.argmax()): side} for side, at in faults.items() if at.any()), {})


class _Search:
    """Holds `best`, the smallest set of inequalities that is proved infeasible so far."""

    def __init__(self, lp: LinearProgram, seconds: float) -> None:
        self.deadline = monotonic() + seconds
        self.A = lp.A.tocsr()
        lower, upper = _all_sides(lp)
        sides = np.column_stack([lower, -upper])
        self.item, is_upper = np.nonzero(np.isfinite(sides))
        self.sign = 1.0 - 2.0 * is_upper
        self.h = sides[self.item, is_upper]
        normals = sp.csr_array(sp.vstack([self.A, sp.eye_array(lp.c.size)]))
        self.G = sp.csr_array(normals[self.item].multiply(self.sign[:, None]))
        self.best = Proof(np.arange(self.h.size), np.zeros(self.h.size))

    def prove_infeasible(self) -> None:
        result = self.test(self.best.members)
        if result.status == Status.OPTIMAL:
            raise ValueError("the LP is feasible, so it has no conflict")
        if result.status != Status.INFEASIBLE:
            raise RuntimeError(f"the LP could not be proved infeasible: {result.message}")

    def by_vertex(self) -> bool:
        """Minimise a weighted 1-norm of λ over the rows and columns of the certificate."""
        # Crossover can cost far more than the solve, and the interior solution seldom needs it.
        if self.best.members.size > 2 and any(map(self.thin_out_vertex, (False, True))):
            return True
        return self.thin_out(self.best)

    def thin_out_vertex(self, crossover: bool) -> bool:
        members = np.flatnonzero(np.isin(self.item, self.item[self.best.members]))
        G, h = self.G[members], self.h[members]
        norms = np.sqrt(G.power(2).sum(axis=1))
        norms[norms == 0] = 1.0
        # Generic costs leave one optimum, a vertex, where equal ones would leave a face.
        cost = np.random.default_rng(0).uniform(1, 2, members.size)
        # Sized so that the known certificate has multipliers of 1 on average.
        known = self.best.weights * norms[np.searchsorted(members, self.best.members)]
        margin = self.h[self.best.members] @ self.best.weights / max(known.mean(), 1e-300)
        if not margin > 0:
            return False
        A = sp.csr_array(sp.vstack([G.T, sp.csr_array(h[None, :])]).multiply(1 / norms))
        sides = np.r_[np.zeros(G.shape[1]), margin]
        x, unit = np.zeros(members.size), 1.0
        for _ in range(1 + _REFINEMENTS):
            floor = np.where(x > _FAR_FROM_ZERO * unit, -np.inf, -x / unit)
            residual = (sides - A @ x) / unit
            correction = LinearProgram(cost * (x == 0), A, residual, residual, floor)
            result = self.solve(correction, crossover)
            if result.status != Status.OPTIMAL:
                break
            # An interior solution has no exact zeros, but of x and z one is far the smaller.
            x = np.where(result.x - floor > np.abs(result.z), x + unit * result.x, 0.0)
            if self.thin_out(Proof(members, x / norms).where(x > 0)):
                return True
            unit = np.abs(sides - A @ x).max()
            if unit == 0:
                break
        return False

    def thin_out(self, proof: Proof) -> bool:
        """Make `best` an irreducible part of an approximate proof, if one is found and holds."""
        with Team(1, Watch(self.seconds_left())) as team:
            part = irreducible_part(self.G, self.h, proof, team)
        return part is not None and self.accept(part)

    def by_deletion(self) -> bool:
        """Leave out each member in turn. A new certificate drops all that it does not use."""
        proved = True
        for member in self.best.members[np.argsort(self.best.weights)]:
            if member in self.best.members:
                status = self.test(self.best.members[self.best.members != member]).status
                proved &= status in (Status.OPTIMAL, Status.INFEASIBLE)
        return proved

    def test(self, members: _Members) -> Result:
        """Solve a subsystem. If it is infeasible, what its certificate uses becomes `best`."""
        subsystem, rows = self.subsystem(members)
        result = self.solve(subsystem)
        if result.farkas is not None:
            y = np.zeros(self.A.shape[0])
            y[rows] = result.farkas
            weights = np.r_[y, -(self.A.T @ y)][self.item[members]] * self.sign[members]
            self.best = Proof(members, np.maximum(weights, 0))
            self.accept(self.best.where(weights > 0))
        return result

    def accept(self, proof: Proof) -> bool:
        """Make a proof the best one if it passes the same check as any verdict."""
        subsystem, rows = self.subsystem(proof.members)
        signed = self.sign[proof.members] * proof.weights
        multipliers = np.zeros(sum(self.A.shape))
        np.add.at(multipliers, self.item[proof.members], signed)
        y = multipliers[rows]
        x = np.zeros(subsystem.c.size)
        claim = Result(
            status=Status.INFEASIBLE, message="", x=x, objective=0, y=y, z=x, bound=0, farkas=y
        )
        if not verify(subsystem, claim):
            return False
        self.best = proof
        return True

    def subsystem(self, members: _Members) -> tuple[LinearProgram, _Members]:
        """The feasibility problem of some inequalities, and the rows of the LP that it has."""
        m, n = self.A.shape
        sides = np.full((2, m + n), -np.inf)
        sides[(self.sign[members] < 0).astype(int), self.item[members]] = self.h[members]
        lower, upper = sides[0], -sides[1]
        rows = np.flatnonzero(np.isfinite(sides[:, :m]).any(axis=0))
        A = self.A[rows]
        columns = np.unique(A.indices)
        bounds = lower[m + columns], upper[m + columns]
        cost = np.zeros(columns.size)
        return LinearProgram(cost, A[:, columns], lower[rows], upper[rows], *bounds), rows

    def solve(self, lp: LinearProgram, crossover: bool = False) -> Result:
        result = solve(lp, time_limit=self.seconds_left(), crossover=crossover)
        if result.status == Status.TIME_LIMIT:
            raise TimeoutError
        # Ctrl-C in crossover leaves the status `optimal`.
        if result.status == Status.INTERRUPTED or "Ctrl-C" in result.message:
            raise KeyboardInterrupt
        return result

    def seconds_left(self) -> float:
        left = self.deadline - monotonic()
        if left <= 0:
            raise TimeoutError
        return left


def _conflict(lp: LinearProgram, sides: dict[int, str], obstacle: str | None) -> Conflict:
    m = lp.A.shape[0]
    rows: dict[int, str] = {}
    columns: dict[int, str] = {}
    for item, side in sides.items():
        group, index = (rows, item) if item < m else (columns, item - m)
        group[index] = side
    message = headline({"row": len(rows), "bound": len(columns)}, obstacle)
    return Conflict(rows, columns, obstacle is None, message, _listing(lp, rows, columns), obstacle)


def headline(counts: dict[str, int], obstacle: str | None) -> str:
    """The message of a conflict with so many members of each kind."""
    size = " and ".join(f"{n} {noun}{'s' * (n > 1)}" for noun, n in counts.items() if n)
    if obstacle is None:
        return f"An irreducible conflict of {size}: without any one, the rest can be met."
    return f"A conflict of {size}. {obstacle} before it was proved irreducible."


def _listing(lp: LinearProgram, rows: dict[int, str], columns: dict[int, str]) -> tuple[str, ...]:
    A = lp.A.tocsr()

    def variable(j: int) -> str:
        return f"x[{j}]" if lp.col_names is None else _printable(lp.col_names[j])

    def row(i: int) -> str:
        span = slice(A.indptr[i], A.indptr[i + 1])
        terms = [
            f"{'-' if a < 0 else '+'} {'' if abs(a) == 1 else f'{abs(a):.10g} '}{variable(j)}"
            for a, j in zip(A.data[span][:_SHOWN_TERMS], A.indices[span], strict=False)
        ]
        if A.data[span].size > _SHOWN_TERMS:
            terms.append(f"+ ... ({A.data[span].size} terms)")
        total = " ".join(terms).removeprefix("+ ") or "0"
        name = i if lp.row_names is None else _printable(lp.row_names[i])
        return f"row {name}: {_inequality(total, rows[i], lp.row_lower[i], lp.row_upper[i])}"

    def bound(j: int) -> str:
        return f"bound: {_inequality(variable(j), columns[j], lp.col_lower[j], lp.col_upper[j])}"

    lines: list[str] = []
    for group, describe, noun in ((rows, row, "rows"), (columns, bound, "bounds")):
        lines += map(describe, list(group)[:_SHOWN_MEMBERS])
        if len(group) > _SHOWN_MEMBERS:
            lines.append(f"... and {len(group) - _SHOWN_MEMBERS} more {noun}")
    return tuple(lines)


def _inequality(body: str, side: str, lower: float, upper: float) -> str:
    low, high = (repr(float(value) + 0.0).removesuffix(".0") for value in (lower, upper))
    if side == "both":
        return f"{low} <= {body} <= {high}"
    return f"{body} >= {low}" if side == "lower" else f"{body} <= {high}"


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
