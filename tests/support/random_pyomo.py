"""Seeded random linear Pyomo models and changes to them, from a grammar of what people write."""

import math
import random

import pyomo.environ as pyo

DOMAINS = [pyo.Reals] * 3 + [pyo.NonNegativeReals, pyo.NonPositiveReals, pyo.UnitInterval]


class RandomModel:
    """`model`, built around a point that most of its constraints admit."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.model = m = pyo.ConcreteModel()
        m.part = pyo.Block(range(2))
        m.part[1].inner = pyo.Block()
        self.blocks = [m, m.part[0], m.part[1], m.part[1].inner]
        self.count, self.point = 0, pyo.ComponentMap()
        self.named, self.kept, self.constraints, self.sides = [], [], [], []
        m.p = pyo.Param(range(3), mutable=True, initialize=lambda *_: self.number())
        m.scale = pyo.Param(mutable=True, initialize=2)
        m.k = pyo.Var(within=pyo.Integers)
        m.k.fix(rng.randint(1, 3))
        m.level = pyo.Expression(expr=m.p[0] + 1)
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        m.crossed = pyo.ConstraintList()
        self.variables = []
        for _ in range(rng.randint(2, 7)):
            self.add_variable()
        for _ in range(rng.randint(1, 8)):
            self.add_constraint()
        m.goal = pyo.Objective(expr=self.body(), sense=rng.choice([pyo.minimize, pyo.maximize]))

    def number(self):
        """A quarter, so that ties and zeros are common."""
        return self.rng.randint(-8, 8) / 4

    def place(self, component):
        self.count += 1
        self.rng.choice(self.blocks).add_component(f"n{self.count}", component)
        return component

    def side(self, value, direction):
        """A side that admits the value: a number, a parameter, or infinite in some way."""
        side = value + direction * abs(self.number())
        if direction and self.rng.random() < 0.12:
            side = direction * math.inf
        if self.rng.random() < 0.3:
            self.sides.append((self.place(pyo.Param(mutable=True, initialize=side)), direction))
            return self.sides[-1][0]
        return side

    def add_variable(self):
        x = self.place(pyo.Var(within=self.rng.choice(DOMAINS)))
        self.point[x] = value = self.within(x, self.number())
        x.bounds = self.side(value, -1), self.side(value, 1)
        if self.variables and self.rng.random() < 0.15:
            x.fix(value)
        self.variables.append(x)

    @staticmethod
    def within(x, value):
        lower, upper = x.bounds
        return min(max(value, value if lower is None else lower), value if upper is None else upper)

    def constant(self):
        m, p = self.model, self.rng.choice(list(self.model.p.values()))
        derived = [p, p * m.k, p / m.scale, m.k**2 - p, abs(p), m.level, pyo.exp(p / 2)]
        return self.rng.choice([self.number()] * 5 + derived)

    def linear(self, depth):
        rng, m = self.rng, self.model
        if depth == 0:
            return rng.choice([*self.variables * 2, *self.named, *self.kept])
        a = self.linear(depth - 1)
        some = rng.sample(self.variables, rng.randint(1, len(self.variables)))
        e = rng.choice(
            [
                lambda: a + self.linear(depth - 1),
                lambda: a - self.constant() * self.linear(depth - 1),
                lambda: (a + self.constant()) * self.constant(),
                lambda: -a,
                lambda: a / rng.choice([4, m.scale, m.k]),
                lambda: a + sum(self.constant() * x for x in some),
                lambda: pyo.quicksum(self.number() * x for x in some) - a,
                lambda: pyo.Expr_if(m.k >= 2, a, self.linear(0)),
            ]
        )()
        if pyo.is_potentially_variable(e) and rng.random() < 0.25:
            self.named.append(self.place(pyo.Expression(expr=e)))
            return self.named[-1]
        if pyo.is_potentially_variable(e) and rng.random() < 0.1:
            self.kept.append(e)  # shared with no name
        return e

    def body(self):
        return self.linear(self.rng.randint(1, 3)) + self.rng.choice(self.variables)

    def at_point(self, e):
        for x in self.variables:
            if not x.fixed:
                x.set_value(self.point[x], skip_validation=True)
        return pyo.value(e)

    def relation(self):
        body, other = self.body(), self.linear(1)
        value = self.at_point(body) + (3 * self.number() if self.rng.random() < 0.08 else 0)
        return self.rng.choice(
            [
                lambda: body <= self.side(value, 1),
                lambda: body >= self.side(value, -1),
                lambda: body == self.side(value, 0),
                lambda: (self.side(value, -1), body, self.side(value, 1)),
                lambda: body <= other + (value - self.at_point(other) + 1),
            ]
        )()

    def add_constraint(self):
        self.constraints.append(self.place(pyo.Constraint(expr=self.relation())))

    def change(self):
        """One change of a kind that programs make between solves."""
        rng, m = self.rng, self.model
        x, p, row = rng.choice(self.variables), m.p[rng.randrange(3)], rng.choice(self.constraints)
        block = rng.choice(self.blocks[1:])
        rng.choice(
            [
                lambda: p.set_value(rng.choice([0, p.value + self.number() / 4])),
                lambda: m.scale.set_value(rng.choice([1.5, 2, 2.5])),
                lambda: m.k.fix(rng.randint(1, 3)),
                lambda: m.level.set_value(rng.choice([1.5, p, p + m.k])),
                lambda: x.fix(self.within(x, self.point[x]), skip_validation=True),
                lambda: x.unfix(),
                lambda: x.setub(self.side(self.point[x], 1)),
                lambda: setattr(x, "domain", rng.choice(DOMAINS[:4])),
                lambda: row.set_value(self.relation()),
                lambda: row.deactivate() if row.active else row.activate(),
                lambda: block.deactivate() if block.active else block.activate(),
                lambda: m.goal.set_value(self.body()),
                lambda: m.goal.set_sense(-m.goal.sense),
                lambda: (self.add_variable(), self.add_constraint()),
                self.add_constraint,
                self.delete_constraint,
                self.move_side,
                self.replace_named,
            ]
        )()
        # Pyomo's writer drops a variable whose coefficients are zero, even if its bounds cross.
        for x in self.variables:
            if x.has_lb() and x.has_ub() and x.lb > x.ub and not x.fixed:
                m.crossed.add(x <= 100)

    def delete_constraint(self):
        if len(self.constraints) > 1:
            row = self.constraints.pop(self.rng.randrange(len(self.constraints)))
            row.parent_block().del_component(row)

    def move_side(self):
        if self.sides:
            side, direction = self.rng.choice(self.sides)
            moved = self.number() + (side.value if math.isfinite(side.value) else 0)
            side.set_value(self.rng.choice([moved, direction * math.inf]) if direction else moved)

    def replace_named(self):
        if self.named:
            named = self.rng.choice(self.named)
            named.expr = named.expr + self.number() * self.rng.choice(self.variables)
