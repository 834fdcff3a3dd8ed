"""The values of Pyomo expressions that have no free variable, and which of them have changed.

Pyomo's `value` walks a shared subexpression again at each use, and does not say what it read.
Pyomo tells no one of a change either, so all that was read is kept, and compared later. Things
are known by their `id`, which stays theirs because they are held here.
"""

from collections.abc import Iterable
from typing import Any

from pyomo.core.expr import identify_variables, numeric_expr, relational_expr, value
from pyomo.core.expr.numeric_expr import Expr_ifExpression, ExternalFunctionExpression

VOLATILE = 0  # the id of an input that cannot be watched, and so has always changed

_MAX_DEPTH = 40  # of the recursion. What lies deeper is evaluated first, from a stack of our own.
_PURE_MODULES = {numeric_expr.__name__, relational_expr.__name__}


class _TooDeep(Exception):
    """Its argument is the node at which the recursion stopped."""


class Constants:
    """Evaluates each node once. `values` has those that are known, by id."""

    def __init__(self) -> None:
        self.values: dict[int, Any] = {}
        self._leaves: list[Any] = []  # parameters and fixed variables
        self._named: dict[int, tuple[Any, Any]] = {}  # each named expression and its content
        self._derived: dict[int, tuple[Any, tuple[int, ...]]] = {}  # nodes, each after its inputs
        self._varying: dict[int, Any] = {}  # nodes that were found to hold a free variable

    def content(self, named: Any) -> Any:
        """What a named expression stands for now. Its id is an input of whoever asks."""
        if (content := named.args[0]) is None:
            raise ValueError(f"expression '{named.name}' is empty")
        self._named[id(named)] = named, content
        return content

    def value_of(self, root: Any) -> Any | None:
        """The value, or None if there is a free variable. Its id is an input of whoever asks."""
        postponed: dict[int, Any] = {}
        node = root
        while True:
            try:
                number = self._evaluate(node, _MAX_DEPTH)
            except _TooDeep as error:
                postponed[id(node)] = node
                if id(node := error.args[0]) in postponed:
                    raise ValueError("one of its named expressions contains itself") from None
                continue
            if not postponed:
                return number
            node = postponed.popitem()[1]

    def forget_changed(self) -> set[int]:
        """Drop all that no longer holds, and return the ids."""
        values = self.values
        changed = {VOLATILE}
        changed.update(id(leaf) for leaf in self._leaves if _now(leaf) != values[id(leaf)])
        changed.update(key for key, (named, old) in self._named.items() if named.args[0] is not old)
        for key, (_, inputs) in self._derived.items():
            if not changed.isdisjoint(inputs):
                changed.add(key)
        self._leaves = [leaf for leaf in self._leaves if id(leaf) not in changed]
        self._varying.clear()
        for key in changed:
            for table in (values, self._named, self._derived):
                table.pop(key, None)
        return changed

    def _evaluate(self, node: Any, depth: int) -> Any | None:
        key = id(node)
        if (number := self.values.get(key)) is not None:
            return number
        if not hasattr(node, "is_expression_type"):
            return node
        if not node.is_expression_type():
            return self._read_leaf(node)
        if key in self._varying:
            return None
        if not depth:
            raise _TooDeep(node)
        number, inputs = self._operate(node, depth - 1)
        if number is None:
            self._varying[key] = node
        else:
            self.values[key], self._derived[key] = number, (node, tuple(inputs))
        return number

    def _read_leaf(self, leaf: Any) -> float | None:
        if leaf.is_variable_type():
            if not leaf.fixed:
                return None
            if leaf.value is None:
                raise ValueError(f"variable '{leaf.name}' is fixed but has no value")
        number = self.values[id(leaf)] = float(leaf())
        self._leaves.append(leaf)
        return number

    def _operate(self, node: Any, depth: int) -> tuple[Any | None, Iterable[int]]:
        """The value of an operation, and the ids of its inputs."""
        if node.is_named_expression_type():
            return self._evaluate(content := self.content(node), depth), (id(content),)
        arguments = node.args
        if isinstance(node, Expr_ifExpression):  # the other branch may have no value
            if (test := self._evaluate(arguments[0], depth)) is None:
                return None, ()
            branch = arguments[1 if test else 2]
            return self._evaluate(branch, depth), (id(arguments[0]), id(branch))
        if _is_opaque(node):
            fixed = all(self._evaluate(v, depth) is not None for v in identify_variables(node))
            return value(node) if fixed else None, (VOLATILE,)
        numbers = []
        for argument in arguments:
            if (number := self._evaluate(argument, depth)) is None:
                return None, ()
            numbers.append(number)
        return node._apply_operation(numbers), map(id, arguments)


def _is_opaque(operation: Any) -> bool:
    """Whether its value may depend on more than its arguments."""
    external = isinstance(operation, ExternalFunctionExpression)
    return external or operation.__module__ not in _PURE_MODULES


def _now(leaf: Any) -> float | None:
    """A leaf's value, or None if it is no longer a constant."""
    try:
        return None if leaf.is_variable_type() and not leaf.fixed else float(leaf())
    except (ValueError, TypeError, ArithmeticError):
        return None
