"""Finishes a small LP from a point near its answer, by the primal simplex method in 114 digits.

The variables are the columns, then the rows' activities. The tableau gives each basic one in terms
of the others, which may start between their sides. It first minimises the sum of the violations,
and then the objective. There is no tolerance, so its verdict is that of the LP as stored.
"""

from collections.abc import Iterable
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics._products import transposed_times
from ..._base.threads._watch import Watch
from ._digits import CANCELLED, CONTEXT

_ON_BOUND = 1e-9  # relative: a start this near a bound begins on it
_ADRIFT = 1e9  # a start with such terms may have drifted, and would stay so in the answer
_PATIENCE = 30  # pivots that move nothing, before Bland's rule takes over
_OBJECTIVE = -1  # the key of its line
_ZERO = Decimal(0)

_Line = dict[int, Decimal]


class Truth(NamedTuple):
    """The answer, rounded. `y` is a Farkas vector if `x` is None, and None if there is a `ray`."""

    x: Vector | None
    y: Vector | None
    ray: Vector | None = None
    objective: float = np.nan


def settle_precisely(model: Minimisation, x: Vector, budget: float, watch: Watch) -> Truth | None:
    """Start from x. None if that takes more than `budget` multiplications."""
    with localcontext(CONTEXT):
        return _PreciseSimplex(model, x).solve(budget, watch)


class _PreciseSimplex:
    def __init__(self, model: Minimisation, x: Vector) -> None:
        m, n, start, row, value = model.A
        self.m, self.n, self.offset = m, n, Decimal(model.offset)
        self.lower = _decimals(np.concatenate((model.col_lower, model.row_lower)))
        self.upper = _decimals(np.concatenate((model.col_upper, model.row_upper)))
        x = _start(model, x)
        self.value = _decimals(x) + [_ZERO] * m
        self.lines: dict[int, _Line] = {k: {} for k in (_OBJECTIVE, *range(n, n + m))}
        self.users: dict[int, set[int]] = {j: set() for j in range(n)}  # the lines that hold j
        column = np.repeat(np.arange(n), np.diff(start))
        costly = np.flatnonzero(model.c)
        for k, j, entry in zip(
            (n + row).tolist() + [_OBJECTIVE] * costly.size,
            column.tolist() + costly.tolist(),
            _decimals(np.concatenate((value, model.c[costly]))),
            strict=True,
        ):
            self.lines[k][j] = entry
            self.users[j].add(k)
        self.costs = dict(self.lines[_OBJECTIVE])
        self.violated: dict[int, int] = {}  # 1 above the upper side, −1 below the lower
        for k in range(n, n + m):
            terms = [entry * self.value[j] for j, entry in self.lines[k].items()]
            self.place(k, sum(terms, _ZERO), sum(map(abs, terms), _ZERO))
        # Prices are compared in the units in which each row and column is about one long.
        widest, tallest = np.zeros(m), np.zeros(n)
        np.maximum.at(widest, row, np.abs(value))
        np.maximum.at(tallest, column, np.abs(value) / widest[row])
        self.unit = _decimals(np.concatenate((1 / np.where(tallest > 0, tallest, 1), widest)))
        self.work = 3 * row.size

    def solve(self, budget: float, watch: Watch) -> Truth | None:
        idle = 0
        while self.work <= budget:
            watch.check()
            prices = self.violation_prices() if self.violated else self.lines[_OBJECTIVE]
            entering = self.choose_entering(prices, idle > _PATIENCE)
            if entering is None:
                return self.infeasible(prices) if self.violated else self.optimal()
            direction = -1 if prices[entering] > 0 else 1
            step, leaving = self.ratio_test(entering, direction)
            if step.is_infinite():
                return self.unbounded(entering, direction)
            idle = 0 if step else idle + 1
            self.move(entering, direction * step)
            if leaving != entering:
                self.pivot(entering, leaving)
        return None

    def violation_prices(self) -> _Line:
        prices: _Line = {}
        for k, sign in self.violated.items():
            for j, entry in self.lines[k].items():
                old = prices.get(j, _ZERO)
                new = old + entry if sign > 0 else old - entry
                prices[j] = new if abs(new) > CANCELLED * abs(old) else _ZERO
            self.work += len(self.lines[k])
        return prices

    def choose_entering(self, prices: _Line, by_bland: bool) -> int | None:
        """Variables between their sides go first, the shortest first, which limits the fill."""
        value, lower, upper = self.value, self.lower, self.upper
        self.work += len(prices)
        useful = [
            j
            for j, price in prices.items()
            if price and (value[j] > lower[j] if price > 0 else value[j] < upper[j])
        ]
        if by_bland or not useful:
            return min(useful, default=None)
        if loose := [j for j in useful if lower[j] < value[j] < upper[j]]:
            return min(loose, key=lambda j: len(self.users[j]))
        return max(useful, key=lambda j: abs(prices[j]) * self.unit[j])

    def ratio_test(self, entering: int, direction: int) -> tuple[Decimal, int]:
        """The step to the first side that a variable reaches, and that variable."""
        side = self.upper if direction > 0 else self.lower
        nearest = abs(side[entering] - self.value[entering]), entering
        for k in self.users[entering] - {_OBJECTIVE}:
            rate = direction * self.lines[k][entering]
            heading, beyond = (1 if rate > 0 else -1), self.violated.get(k)
            if heading != beyond:
                side = self.upper if (beyond or heading) > 0 else self.lower
                nearest = min(nearest, ((side[k] - self.value[k]) / rate, k))
        self.work += 4 * len(self.users[entering])
        return nearest

    def move(self, entering: int, step: Decimal) -> None:
        for k, rate in self.rates(entering) if step else ():
            self.place(k, self.value[k] + rate * step, abs(self.value[k]) + abs(rate * step))

    def rates(self, entering: int) -> Iterable[tuple[int, Decimal]]:
        yield entering, Decimal(1)
        yield from ((k, self.lines[k][entering]) for k in self.users[entering] - {_OBJECTIVE})

    def place(self, k: int, value: Decimal, terms: Decimal) -> None:
        lower, upper, noise = self.lower[k], self.upper[k], CANCELLED * terms
        for exact in (lower, upper, _ZERO):
            if abs(value - exact) <= noise:
                value = exact
                break
        self.value[k] = value
        if lower <= value <= upper:
            self.violated.pop(k, None)
        else:
            self.violated[k] = 1 if value > upper else -1

    def pivot(self, entering: int, leaving: int) -> None:
        users, old_line = self.users, self.lines.pop(leaving)
        inverse = 1 / old_line.pop(entering)
        solved = {j: -entry * inverse for j, entry in old_line.items()} | {leaving: inverse}
        users[leaving] = set()
        for j in solved:
            users[j].discard(leaving)
            users[j].add(entering)
        for k in users.pop(entering) - {leaving}:
            line = self.lines[k]
            factor = line.pop(entering)
            for j, entry in solved.items():
                if (old := line.get(j)) is None:
                    line[j] = factor * entry
                    users[j].add(k)
                elif abs(new := old + factor * entry) > CANCELLED * abs(old):
                    line[j] = new
                else:
                    del line[j]
                    users[j].remove(k)
            self.work += len(solved)
        self.lines[entering] = solved

    def optimal(self) -> Truth:
        objective = sum((cost * self.value[j] for j, cost in self.costs.items()), self.offset)
        return Truth(self.point(), self.duals(self.lines[_OBJECTIVE]), None, float(objective))

    def infeasible(self, prices: _Line) -> Truth:
        return Truth(None, self.duals(prices | {k: Decimal(-s) for k, s in self.violated.items()}))

    def unbounded(self, entering: int, direction: int) -> Truth:
        ray = np.zeros(self.n + self.m)
        for k, rate in self.rates(entering):
            ray[k] = direction * rate
        return Truth(self.point(), None, ray[: self.n])

    def point(self) -> Vector:
        return np.array(self.value[: self.n], float)

    def duals(self, prices: _Line) -> Vector:
        return np.array([prices.get(self.n + i, _ZERO) for i in range(self.m)], float)


def _start(model: Minimisation, x: Vector) -> Vector:
    x = np.where(np.abs(x) * transposed_times(model.A, np.ones(model.A.rows))[1] < _ADRIFT, x, 0)
    x = np.clip(x, model.col_lower, model.col_upper)
    for bound in (model.col_lower, model.col_upper):
        x = np.where(np.abs(x - bound) <= _ON_BOUND * (1 + np.abs(x)), bound, x)
    return x


def _decimals(values: Vector) -> list[Decimal]:
    return list(map(Decimal, values.tolist()))
