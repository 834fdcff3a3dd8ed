"""Pyomo expressions as linear forms, each of which knows what it was read from.

Pyomo's `generate_standard_repn` recurses, reads a shared subexpression again at each use, and
drops a variable whose coefficient is zero, which leaves it without a value after the solve. So
sums and constant factors are walked here, and only the rare rest goes to it.

A subexpression that is met a second time gets a form of its own, which others use.
A row then takes in the forms below it, each once, with its total weight. That is linear for one
row, but many rows on one long chain would each walk all of it. Flattening the chain from below
cures that, and is quadratic where the chain gathers variables and few rows use it. So each row's
walk pays for as much flattening, and the whole costs about twice the better of the two.
"""

from collections import deque
from heapq import heappop, heappush
from itertools import count
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr.numeric_expr import (
    DivisionExpression,
    Expr_ifExpression,
    MonomialTermExpression,
    NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
)
from pyomo.repn import generate_standard_repn

from ._constants import VOLATILE, Constants
from ._refusals import unexpanded

_MAX_REPEATS = 100_000  # nodes that Pyomo's own walkers may visit again in one expression

Terms = list[tuple[Any, float]]  # expressions or forms, each with its factor


class _Curved(Exception):
    """A term is not linear in its form."""


class Form:
    """Σ values × the variables in `slots`, which may repeat, + `constant` + Σ factor × `uses`."""

    __slots__ = ("constant", "inputs", "nonlinear", "rank", "size", "slots", "uses", "values")

    def __init__(self) -> None:
        self.slots: list[int] = []
        self.values: list[float] = []
        self.constant = 0.0
        self.size = 0.0  # of the constant's terms, which scales its round-off
        self.uses: Terms = []
        self.inputs: list[int] = []  # ids of the constants and shared nodes that it was read from
        self.nonlinear: Any = None  # a term that is not linear, if there is one
        self.rank = 0  # above that of each form that it uses

    def add_constant(self, term: float) -> None:
        self.constant += term
        self.size += abs(term)

    def take_in_uses(self) -> int:
        """Add the forms below this one to it. Returns the work that it took."""
        weights: dict[Form, float] = {}
        waiting: list[tuple[int, Form]] = []
        form, weight, work = self, 1.0, 0
        while True:
            for used, factor in form.uses:
                if used not in weights:
                    heappush(waiting, (-used.rank, used))
                weights[used] = weights.get(used, 0.0) + weight * factor
            if not waiting:
                self.uses = []
                return work
            form = heappop(waiting)[1]
            weight = weights[form]
            self._add(form, weight)
            work += 1 + len(form.uses) + len(form.slots)

    def merge_repeats(self) -> None:
        sums = dict.fromkeys(self.slots, 0.0)
        for slot, value in zip(self.slots, self.values, strict=True):
            sums[slot] += value
        self.slots, self.values = list(sums), list(sums.values())

    def _add(self, form: "Form", weight: float) -> None:
        self.slots += form.slots
        self.values += [weight * value for value in form.values]
        self.constant += weight * form.constant
        # Sizes must not multiply along a chain, whose weights may well cancel.
        self.size = max(self.size + abs(weight * form.constant), min(abs(weight), 1) * form.size)
        if weight and self.nonlinear is None:
            self.nonlinear = form.nonlinear


class Reader:
    """Reads forms, with parameters and fixed variables as constants. A slot indexes `variables`."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self._constants = Constants()
        self._slot_of: dict[int, int] = {}
        self._met: dict[int, Any] = {}  # held, so that no other node can take one of the ids
        self._shared: dict[int, tuple[Any, Form]] = {}  # each after those that it uses
        self._ranks = count(1)
        self._unflattened: deque[Form] = deque()
        self._credit = 0
        self._gives_up = False

    def __len__(self) -> int:
        return len(self.variables) + len(self._shared) + len(self._constants.values)

    def read(self, expression: Any) -> Form:
        """A form that uses no other."""
        return self._read_terms([(expression, 1.0)])

    def read_if_linear(self, expression: Any) -> Form | None:
        """Gives up at the first term that may not be linear."""
        self._gives_up = True
        try:
            form = self.read(expression)
        except _Curved:
            return None
        finally:
            self._gives_up = False
        return form if form.nonlinear is None else None

    def _read_terms(self, terms: Terms) -> Form:
        form = self._walk(Form(), terms)
        if form.uses:
            self._read_uses(form)
            self._credit += form.take_in_uses()
            while self._credit > 0 and self._unflattened:
                lowest = self._unflattened.popleft()
                self._credit -= lowest.take_in_uses()
                lowest.merge_repeats()
        return form

    def constant(self, node: Any, inputs: list[int]) -> float | None:
        """The value of `node`, which joins `inputs`, or None if it has a free variable."""
        if node.__class__ in native_numeric_types:
            return float(node)
        if (number := self._constants.value_of(node)) is None:
            return None
        inputs.append(id(node))
        return float(number)

    def number(self, node: Any, inputs: list[int]) -> float:
        """The same for what must be constant."""
        if node.__class__ in native_numeric_types:
            return float(node)
        if (number := self.constant(node, inputs)) is None:
            raise ValueError(f"{node} is not a constant")
        return number

    def forget_changed(self) -> tuple[set[int], set[int]]:
        """Drop all that no longer holds. Returns its ids, and the slots that are now fixed."""
        changed, slot_of = self._constants.forget_changed(), self._slot_of
        fixed = {slot_of.pop(id(v)) for v in self.variables if v.fixed and id(v) in slot_of}
        for key, (_, form) in list(self._shared.items()):
            if not changed.isdisjoint(form.inputs) or (fixed and not fixed.isdisjoint(form.slots)):
                changed.add(key)
                del self._shared[key]
        self._unflattened = deque(form for _, form in self._shared.values() if form.uses)
        self._met.clear()
        return changed, fixed

    def _read_uses(self, row: Form) -> None:
        """Turn the nodes that a form uses into forms, depth first."""
        path = {VOLATILE: (None, row, iter(row.uses))}
        while path:
            key, (node, form, uses) = next(reversed(path.items()))
            used = next((used for used, _ in uses if id(used) not in self._shared), None)
            if used is None:
                del path[key]
                form.inputs += [id(used) for used, _ in form.uses]
                form.uses = [(self._shared[id(used)][1], factor) for used, factor in form.uses]
                if form is not row:
                    form.rank = next(self._ranks)
                    self._shared[key] = node, form
                    self._unflattened.extend([form] if form.uses else [])
            elif id(used) in path:
                raise ValueError("one of its named expressions contains itself")
            else:
                below = Form()
                self._walk(below, self._parts(used, 1.0, below))
                path[id(used)] = used, below, iter(below.uses)

    def _walk(self, form: Form, pending: Terms) -> Form:
        """Add the terms to the form. Shared nodes are only listed, in `uses`."""
        slot_of, slots, values, inputs = self._slot_of, form.slots, form.values, form.inputs
        while pending:
            node, factor = pending.pop()
            for term in node.args if isinstance(node, SumExpression) else (node,):
                if term.__class__ is MonomialTermExpression:
                    coefficient, term = term.args
                    if coefficient.__class__ not in native_numeric_types:
                        coefficient = self.number(coefficient, inputs)
                    coefficient = factor * float(coefficient)
                else:
                    coefficient = factor
                if (slot := slot_of.get(id(term))) is None:
                    varies = _may_vary(term)
                    if varies and not term.is_variable_type():
                        pending += self._meet(term, coefficient, form)
                        continue
                    if not varies or term.fixed:
                        form.add_constant(coefficient * self.number(term, inputs))
                        continue
                    slot = slot_of[id(term)] = len(self.variables)
                    self.variables.append(term)
                slots.append(slot)
                values.append(coefficient)
        return form

    def _meet(self, node: Any, factor: float, form: Form) -> Terms:
        if id(node) in self._met:
            form.uses.append((node, factor))
            return []
        self._met[id(node)] = node
        return self._parts(node, factor, form)

    def _parts(self, node: Any, factor: float, form: Form) -> Terms:
        """Simpler expressions, with their factors, that add up to factor × node."""
        if isinstance(node, SumExpression):
            return [(node, factor)]
        if not node.is_expression_type():
            raise ValueError(unexpanded(node))
        inputs, args = form.inputs, node.args
        if node.is_named_expression_type():
            inputs.append(id(node))
            return [(self._constants.content(node), factor)]
        if isinstance(node, NegationExpression):
            return [(args[0], -factor)]
        if isinstance(node, ProductExpression):
            # Try a plain constant first, since the other factor may be long.
            pair = args if _may_vary(args[1]) else args[::-1]
            for first, other in (pair, pair[::-1]):
                if (number := self.constant(first, inputs)) is not None:
                    return [(other, factor * number)]
        elif isinstance(node, DivisionExpression):
            if (number := self.constant(args[1], inputs)) is not None:
                return [(args[0], factor / number)]
        elif isinstance(node, Expr_ifExpression):
            if (number := self.constant(args[0], inputs)) is not None:
                return [(args[1 if number else 2], factor)]
        elif isinstance(node, PowExpression) and self.constant(args[1], inputs) == 1:
            return [(args[0], factor)]
        if (number := self.constant(node, inputs)) is not None:
            return [(number, factor)]
        return self._curved(node, factor, form)

    def _curved(self, node: Any, factor: float, form: Form) -> Terms:
        if self._gives_up:
            raise _Curved
        return coincidence(node, factor, form, quadratic=False)


def coincidence(node: Any, factor: float, form: Form, quadratic: bool) -> Terms:
    """The parts of what is linear, or quadratic, only by chance, such as p*x*y*z at p = 0."""
    form.inputs.append(VOLATILE)
    parts = [(argument, 0.0) for argument in node.args if _may_vary(argument)]
    if factor:
        found = None if is_tangled(node) else generate_standard_repn(node, quadratic=quadratic)
        if found is None or found.nonlinear_expr is not None:
            form.nonlinear = node
            return parts
        terms = zip((*found.linear_vars, 1.0), (*found.linear_coefs, found.constant), strict=True)
        parts += [(term, factor * float(coefficient)) for term, coefficient in terms]
        pairs = zip(found.quadratic_vars, found.quadratic_coefs, strict=True)
        parts += [(x * y, factor * float(coefficient)) for (x, y), coefficient in pairs]
    return parts


def is_tangled(root: Any) -> bool:
    """Whether it shares so much that Pyomo's walkers, printing included, would take very long."""
    met, pending, repeats = set(), [root], 0
    while pending and repeats <= _MAX_REPEATS:
        node = pending.pop()
        if hasattr(node, "is_expression_type") and node.is_expression_type():
            repeats += id(node) in met
            met.add(id(node))
            pending += node.args
    return repeats > _MAX_REPEATS


def _may_vary(node: Any) -> bool:
    return hasattr(node, "is_potentially_variable") and node.is_potentially_variable()
