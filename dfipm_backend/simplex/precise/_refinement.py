"""Iterative refinement of an LP from a basis, after Gleixner, Steffy and Wolter (2016).

Their corrections are solved in doubles, which fails where the optimal basis is singular to doubles.
Here the LU in doubles keeps a well-conditioned basis, and gives values, prices and columns of its
tableau to 60 digits. The bounds and signs that those break make a small LP, which is solved in as
many digits. Whatever its answer breaks joins it, until nothing does. So the benign part of a large
LP costs a few solves, and only the hard part is pivoted on.
"""

from collections.abc import Callable
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Mask, Matrix, Offsets, Vector, is_whole
from ..._base.minimisation import Minimisation
from ..._base.numerics._products import dot, times, transposed_times
from ..._base.numerics.digits import CONTEXT, VANISHED
from ..._base.numerics.tolerances import LAST_BIT, ROUND_OFF
from ..._base.threads._watch import Watch
from ...linalg import independent_columns
from .._tableau import Tableau
from ._local import End, Line, LocalSimplex
from ._wide import IllConditioned, WideBasis

_LEAST_PIVOTS = (1e-7, 1e-3, 0.3)  # of the basis: the next is tried if refinement fails
_NOISE = 1e-54  # of the largest value: a smaller violation is none
_PARTS = 5
_BATCH = 64  # rows or columns that join at once, unless the small LP already has more
# Once it has, so slight an error is left alone if so firm a pivot would mend it.
_SLIGHT, _FIRM_PIVOT = 1e-13, 1e-4
_LONG_SUM = 32  # terms, whose last bits add up to more than any real difference between two lines
_FORGIVEN = 1e-9  # of 1 + |side|: the most that a contradiction in the last bit moves a side
# Nanoseconds:
_PER_MULTIPLICATION = 1200.0
_PER_CONVERSION = 8000.0
_PER_LINE = 30_000.0
_PER_TEST = 1000.0
_PER_VARIABLE = 100.0  # in each round

_Sparse = tuple[Offsets, Vector]  # variables, and the parts of their values
_Probe = Callable[[int, float, float, Vector], tuple[bool, float, int]]


class Truth(NamedTuple):
    """The answer, rounded. `y` is a Farkas vector if `x` is None, and None if there is a `ray`."""

    x: Vector | None
    y: Vector | None
    ray: Vector | None = None
    objective: float = np.nan


def refine(
    model: Minimisation, tableau: Tableau, to_the_last_bit: bool, watch: Watch
) -> Truth | None:
    """None if that takes more than the tableau's limit of work. Its basis may lose columns.

    Unless `to_the_last_bit`, an error that round-off in the data accounts for is none.
    """
    with localcontext(CONTEXT):
        for least in _LEAST_PIVOTS:
            try:
                return _Refinement(model, tableau, least, to_the_last_bit, watch).truth()
            except IllConditioned:
                continue
    return None


class _Refinement:
    """`rows` are basic variables and `columns` nonbasic ones, for good: the basis never changes."""

    def __init__(
        self,
        model: Minimisation,
        tableau: Tableau,
        least: float,
        to_the_last_bit: bool,
        watch: Watch,
    ) -> None:
        self.to_the_last_bit = to_the_last_bit
        self.model, self.tableau, self.watch = model, tableau, watch
        basis = self.basis = WideBasis(tableau, model, least)
        self.lower, self.upper, self.is_basic = basis.lower, basis.upper, basis.is_basic
        self.cost = np.concatenate((model.c, np.zeros(model.A.rows))) * basis.scale
        self.x = np.zeros((basis.x.size, _PARTS))
        self.x[:, 0] = basis.x
        self.rows: dict[int, Line] = {}  # with their entries in the small LP
        self.columns: dict[int, _Sparse] = {}
        self.values: Line = {}  # of its columns
        self.is_local = np.zeros(basis.x.size, bool)  # in it
        self.is_firm = np.zeros(basis.x.size, bool)
        self.noise = np.full(basis.x.size, np.nan)  # the error that each may have, if known
        self.is_rounded = ~model.whole_rows(is_whole(model.col_lower) & is_whole(model.col_upper))
        self.own_prices = self.prices({}, 1.0)

    def truth(self) -> Truth | None:
        end, z = End({}, {}), self.own_prices
        while self.charge(_PER_VARIABLE * self.cost.size):
            self.find_values()
            ray = None if end.ray is None else self.direction(end.ray)
            rows = self.broken_rows()
            if ray is not None:
                rows, columns = np.union1d(rows, self.blocking_rows(ray)), rows[:0]
            else:
                columns = self.attractive_columns(z[:, 0], not end.violated)
                rows = rows[:0] if end.violated else rows
            if not self.charge(0):
                break
            if rows.size or columns.size:
                self.take_in(rows, columns)
            elif not (end.violated and self.forgives(end, z[:, 0])):
                truth = self.rounded(end, z[:, 0], ray)
                return truth if self.is_exact(end, z[:, 0], ray) else None
            if (found := self.solve_locally()) is None:
                break
            end, z = found, self.prices(found.prices, 0.0 if found.violated else 1.0)
        return None

    def charge(self, work: float) -> bool:
        """Whether any work is left."""
        self.watch.check()
        self.basis.charge(work)
        return self.tableau.work <= self.tableau.work_limit

    def find_values(self) -> None:
        x = self.x
        x[self.is_basic] = 0
        moved, parts = _parts(self.values)
        x[moved] = parts
        given = np.flatnonzero(x[:, 0])
        basic, parts = self.basis.basic_values(given, x[given])
        x[basic] = parts

    def prices(self, local: Line, weight: float) -> Vector:
        """Every reduced cost, if the small LP's rows have these, and the costs this weight."""
        rows, own = _parts({k: price for k, price in local.items() if k in self.rows})
        costly = np.flatnonzero(weight * self.cost)
        costs = np.zeros((costly.size, _PARTS))
        costs[:, 0] = self.cost[costly]
        given = np.concatenate((costly, rows)), np.concatenate((costs, -own))
        z = self.dense(self.basis.reduced_costs(*given))
        z[list(self.columns) if local else []] = 0
        variables, parts = _parts(local)
        z[variables] = parts
        return z

    def direction(self, ray: Line) -> Vector:
        columns, parts = _parts({j: rate for j, rate in ray.items() if j in self.columns})
        d = self.dense(self.basis.basic_values(columns, parts))[:, 0]
        d[list(self.rows)] = 0
        d[list(ray)] = list(map(float, ray.values()))
        return d

    def dense(self, vector: _Sparse) -> Vector:
        parts = np.zeros_like(self.x)
        parts[vector[0]] = vector[1]
        return parts

    def beyond(self, side: Vector) -> Vector:
        """x − side, to the last digit."""
        return (self.x[:, 0] - side) + self.x[:, 1] + self.x[:, 2]

    def broken_rows(self) -> Offsets:
        below, above = -self.beyond(self.lower), self.beyond(self.upper)
        excess, size = np.maximum(below, above), np.abs(self.x[:, 0])
        broken = np.flatnonzero((excess > _NOISE * size.max(initial=0)) & self.is_basic)
        broken = broken[~self.is_local[broken]]
        n, scale = self.model.A.columns, self.basis.scale
        terms = times(self.model.A, self.x[:n, 0] * scale[:n])[1] / scale[n:] * self.is_rounded
        broken = self.that_matter(broken, excess, size, np.sign(below), self.basis.probe_row, terms)
        return _largest(broken, excess, len(self.rows))

    def blocking_rows(self, d: Vector) -> Offsets:
        room = np.abs(self.beyond(np.where(d > 0, self.upper, self.lower)))
        blocking = np.flatnonzero((d != 0) & (room < np.inf) & ~self.is_local)
        return _largest(blocking, -room / np.abs(d), len(self.rows))

    def attractive_columns(self, z: Vector, are_costs: bool) -> Offsets:
        x = self.x[:, 0]
        useful = np.where(z > 0, x > self.lower, x < self.upper) & (z != 0)
        found = np.flatnonzero(useful & ~self.is_basic & ~self.is_local)
        if are_costs:
            n, scale = self.model.A.columns, self.basis.scale
            terms = np.abs(self.cost)
            terms[:n] += transposed_times(self.model.A, z[n:] / scale[n:])[1] * scale[:n]
            sizes = np.abs(z), np.abs(self.cost)
            found = self.that_matter(found, *sizes, -np.sign(z), self.basis.probe_column, terms)
        return _largest(found, np.abs(z), len(self.columns))

    def that_matter(
        self,
        found: Offsets,
        error: Vector,
        size: Vector,
        ways: Vector,
        probe: _Probe,
        terms: Vector,
    ) -> Offsets:
        """Degenerate LPs break many bounds and signs by the round-off of their data."""
        share = error[found] / (1 + size[found])
        for j in found[(share < _FORGIVEN) & np.isnan(self.noise[found])].tolist():
            if not self.charge(_PER_TEST):
                break
            self.is_firm[j], total, count = probe(j, ways[j], _FIRM_PIVOT, terms)
            self.noise[j] = ROUND_OFF * total * (count > _LONG_SUM or not self.to_the_last_bit)
        is_full = len(self.rows) + len(self.columns) >= _BATCH
        harmless = is_full & (share < _SLIGHT) & self.is_firm[found]
        return found[~(harmless | (error[found] <= self.noise[found]))]

    def take_in(self, rows: Offsets, columns: Offsets) -> None:
        is_new = np.zeros_like(self.is_basic)
        is_new[rows] = self.is_local[rows] = self.is_local[columns] = True
        self.rows |= {k: {} for k in rows.tolist()}
        for j in self.columns if rows.size else ():
            self.enter(j, is_new)
        for j in columns.tolist():
            if self.charge(_PER_LINE):
                self.columns[j] = self.basis.basic_values(np.array([j]), np.ones((1, 1)))
                self.values[j] = +Decimal(self.x[j, 0])
                self.enter(j, self.is_local)

    def enter(self, j: int, is_wanted: Mask) -> None:
        rows, parts = self.columns[j]
        wanted = is_wanted[rows]
        for k, entry in zip(rows[wanted].tolist(), parts[wanted].tolist(), strict=True):
            self.rows[k][j] = _decimal(entry)
        self.charge(_PER_CONVERSION * (1 + np.count_nonzero(wanted)) + 2 * rows.size)

    def solve_locally(self) -> End | None:
        value = self.values | {k: _decimal(self.x[k].tolist()) for k in self.rows}
        lower, upper = ({k: +Decimal(side[k]) for k in value} for side in (self.lower, self.upper))
        costs = {j: cost for j in self.columns if (cost := _decimal(self.own_prices[j].tolist()))}
        lines = {k: dict(line) for k, line in self.rows.items()}
        local = LocalSimplex(lower, upper, value, lines, costs)
        left = self.tableau.work_limit - self.tableau.work
        end = local.solve(left / _PER_MULTIPLICATION, self.watch)
        self.charge(_PER_MULTIPLICATION * local.work + 2 * _PER_CONVERSION * len(value))
        self.values = {j: value[j] for j in self.columns}
        return end

    def forgives(self, end: End, z: Vector) -> bool:
        """A contradiction in the last bit of its sides, as of 0.1 + 0.2 and 0.3, moves them."""
        violated = np.array(list(end.violated))
        misses = np.maximum(-self.beyond(self.lower), self.beyond(self.upper))[violated]
        most = _FORGIVEN * (1 / self.basis.scale[violated] + np.abs(self.x[violated, 0]))
        if misses.sum() > 2 * LAST_BIT * dot(z.copy(), self.x[:, 0].copy())[1] or any(
            misses > most
        ):
            return False
        values = self.x[violated, 0]
        self.lower[violated] = np.minimum(self.lower[violated], np.nextafter(values, -np.inf))
        self.upper[violated] = np.maximum(self.upper[violated], np.nextafter(values, np.inf))
        return True

    def is_exact(self, end: End, z: Vector, ray: Vector | None) -> bool:
        """Whether a certificate's zeros are true. A chain of rare events can outrun any digits."""
        A, scale = self.model.A.sparse(), self.basis.scale
        (m, n), has_lower, has_upper = A.shape, np.isfinite(self.lower), np.isfinite(self.upper)
        if end.violated:
            # y gives every reduced cost. A last column holds those that the violations prescribe.
            given = np.zeros(z.size)
            given[list(end.violated)] = (z / scale)[list(end.violated)]
            M = sp.hstack([sp.vstack([A.T, -sp.eye_array(m)]), sp.csc_array(given[:, np.newaxis])])
            columns, terms = np.r_[z[n:], 1] != 0, abs(M) @ np.r_[np.abs(z / scale)[n:], 0]
            is_zero = np.abs(z / scale) <= float(VANISHED) * terms
            rows = is_zero & ~(has_lower & has_upper) | (given != 0)
        elif ray is not None:
            M, rows, columns = A, ((ray == 0) & (has_lower | has_upper))[n:], ray[:n] != 0
        else:
            return True
        return not independent_columns(Matrix.of(M), rows, columns, self.watch).any()

    def rounded(self, end: End, z: Vector, ray: Vector | None) -> Truth:
        n, scale = self.model.A.columns, self.basis.scale
        x, y = self.x[:n, 0] * scale[:n], z[n:] / scale[n:]
        if end.violated:
            return Truth(None, y)
        if ray is not None:
            return Truth(x, None, ray[:n] * scale[:n])
        parts = self.x[:n, :2] * scale[:n, np.newaxis]
        return Truth(x, y, None, dot(self.model.c.repeat(2), parts.ravel())[0] + self.model.offset)


def _largest(variables: Offsets, merit: Vector, so_far: int) -> Offsets:
    return variables[np.argsort(-merit[variables], kind="stable")[: max(_BATCH, so_far)]]


def _decimal(parts: list[float]) -> Decimal:
    return sum(map(CONTEXT.create_decimal_from_float, filter(None, parts)), Decimal(0))


def _parts(line: Line) -> _Sparse:
    parts = np.zeros((len(line), _PARTS))
    for own, rest in zip(parts, line.values(), strict=True):
        for k in range(_PARTS):
            own[k] = part = float(rest)
            if not (rest := rest - CONTEXT.create_decimal_from_float(part)):
                break
    return np.array(list(line), np.intp), parts
