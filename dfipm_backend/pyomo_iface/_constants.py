"""The values of Pyomo expressions that have no free variable, and which of them have changed.

Pyomo's `value` walks a shared subexpression again at each use, and does not say what it read.
Pyomo tells no one of a change either, so all that was read is kept, and compared later. Things
are known by their `id`, which stays theirs because they are held here.
"""

from collections.abc import Iterator
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core.expr import identify_variables, numeric_expr, relational_expr, value
from pyomo.core.expr.numeric_expr import Expr_ifExpression, ExternalFunctionExpression

VOLATILE = 0  # the id of an input that cannot be watched, and so has always changed

_PURE_MODULES = {numeric_expr.__name__, relational_expr.__name__}


class Constants:
    """Evaluates each node once. `values` has those that are known, by id."""

    def __init__(self) -> None:
        self.values: dict[int, Any] = {}
        self._leaves: list[Any] = []  # parameters and fixed variables
        self._named: dict[int, tuple[Any, Any]] = {}  # each named expression and its content
        self._derived: dict[int, tuple[Any, list[int]]] = {}  # nodes, each after its inputs
        self._varying: dict[int, Any] = {}  # nodes that were found to hold a free variable

    def content(self, named: Any) -> Any:
        """What a named expression stands for now. Its id is an input of whoever asks."""
        if (content := named.args[0]) is None:
            raise ValueError(f"expression '{named.name}' is empty")
        self._named[id(named)] = named, content
        return content

    def value_of(self, root: Any) -> Any | None:
        """The value, or None if there is a free variable. Its id is an input of whoever asks."""
        if _is_plain(root):
            return root
        if id(root) not in self.values:
            path = {id(root): (root, self._evaluate(root))}
            while path:
                node, steps = next(reversed(path.values()))
                if (needed := next(steps, None)) is None:
                    path.popitem()
                    if id(node) not in self.values:
                        self._varying.update((key, entry[0]) for key, entry in path.items())
                        break
                elif id(needed) in path:
                    raise ValueError(f"expression '{needed.name}' contains itself")
                else:
                    path[id(needed)] = needed, self._evaluate(needed)
        return self.values.get(id(root))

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

    def _evaluate(self, node: Any) -> Iterator[Any]:
        """Enter the node in `values` unless it varies. Yields what must be known first."""
        key, values = id(node), self.values
        if key in self._varying or (node.is_variable_type() and not node.fixed):
            return
        if not node.is_expression_type():
            values[key] = _leaf_value(node)
            self._leaves.append(node)
        elif _is_opaque(node):
            yield from (v for v in identify_variables(node) if id(v) not in values)
            values[key], self._derived[key] = value(node), (node, [VOLATILE])
        else:
            named, choice = node.is_named_expression_type(), isinstance(node, Expr_ifExpression)
            arguments = [self.content(node)] if named else list(node.args[: 1 if choice else None])
            numbers: list[Any] = []
            for argument in arguments:
                if id(argument) not in values and not _is_plain(argument):
                    yield argument
                numbers.append(values.get(id(argument), argument))
                if choice and len(numbers) == 1:  # the other branch may have no value
                    arguments.append(node.args[1 if numbers[0] else 2])
            values[key] = numbers[-1] if named or choice else node._apply_operation(numbers)
            self._derived[key] = node, list(map(id, arguments))


def _is_plain(node: Any) -> bool:
    return node.__class__ in native_types or not hasattr(node, "is_expression_type")


def _is_opaque(operation: Any) -> bool:
    """Whether its value may depend on more than its arguments."""
    if operation.is_named_expression_type():
        return False
    external = isinstance(operation, ExternalFunctionExpression)
    return external or operation.__module__ not in _PURE_MODULES


def _leaf_value(leaf: Any) -> float:
    if leaf.is_variable_type() and leaf.value is None:
        raise ValueError(f"variable '{leaf.name}' is fixed but has no value")
    return float(value(leaf))


def _now(leaf: Any) -> float | None:
    """What `_leaf_value` would give, or None if the leaf is no longer a constant."""
    try:
        return None if leaf.is_variable_type() and not leaf.fixed else float(leaf())
    except (ValueError, TypeError, ArithmeticError):
        return None
