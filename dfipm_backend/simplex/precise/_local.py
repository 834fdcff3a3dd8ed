"""The primal simplex method in 76 digits, with no tolerance, on a few lines of a tableau.

A line gives a basic variable in terms of the others, which may start between their sides. The
method first minimises the sum of the violations, and then the objective.
"""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from ..._base.numerics.digits import VANISHED
from ..._base.threads._watch import Watch

_PATIENCE = 30  # pivots that move nothing, before Bland's rule takes over
_OBJECTIVE = -1  # the key of its line
_ZERO = Decimal(0)

Line = dict[int, Decimal]  # by variable


class End(NamedTuple):
    """`prices` are those of the violations, if any are left. With a `ray` they mean nothing."""

    prices: Line
    violated: dict[int, int]  # 1 above the upper side, −1 below the lower
    ray: Line | None = None


class LocalSimplex:
    """It changes `value` and `lines` in place. `work` counts multiplications."""

    def __init__(
        self, lower: Line, upper: Line, value: Line, lines: dict[int, Line], costs: Line
    ) -> None:
        self.lower, self.upper, self.value = lower, upper, value
        self.violated: dict[int, int] = {}
        for k in lines:
            self.place(k, value[k], abs(value[k]))
        self.lines = lines | {_OBJECTIVE: costs}
        self.users: dict[int, set[int]] = {j: set() for j in value if j not in lines}
        for k, line in self.lines.items():
            for j in line:
                self.users[j].add(k)
        self.work = sum(map(len, lines.values())) + len(value)

    def solve(self, budget: float, watch: Watch) -> End | None:
        idle = 0
        while self.work <= budget:
            watch.check()
            prices = self.violation_prices() if self.violated else self.lines[_OBJECTIVE]
            entering = self.choose_entering(prices, idle > _PATIENCE)
            if entering is None:
                signs = {k: Decimal(-sign) for k, sign in self.violated.items()}
                return End(prices | signs, self.violated)
            direction = -1 if prices[entering] > 0 else 1
            step, leaving = self.ratio_test(entering, direction)
            if step.is_infinite():
                return End({}, {}, {k: direction * rate for k, rate in self.rates(entering)})
            idle = 0 if step else idle + 1
            self.move(entering, direction * step)
            if leaving != entering:
                self.pivot(entering, leaving)
        return None

    def violation_prices(self) -> Line:
        prices: Line = {}
        for k, sign in self.violated.items():
            for j, entry in self.lines[k].items():
                old = prices.get(j, _ZERO)
                new = old + entry if sign > 0 else old - entry
                prices[j] = new if abs(new) > VANISHED * abs(old) else _ZERO
            self.work += len(self.lines[k])
        return prices

    def choose_entering(self, prices: Line, by_bland: bool) -> int | None:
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
        return max(useful, key=lambda j: abs(prices[j]))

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
        lower, upper, noise = self.lower[k], self.upper[k], VANISHED * terms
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
                elif abs(new := old + factor * entry) > VANISHED * abs(old):
                    line[j] = new
                else:
                    del line[j]
                    users[j].remove(k)
            self.work += len(solved)
        self.lines[entering] = solved
