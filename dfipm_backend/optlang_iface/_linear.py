"""Between optlang's expressions, of SymPy or SymEngine, and plain coefficients."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from optlang import symbolics

from .._hosts.adapters import SCOPE, abridged

Terms = dict[Any, float]  # by variable
Products = dict[tuple[Any, Any], float]  # by pair of variables, which may be there in both orders


def terms_of(expression: Any, owner: str, products: Products | None = None) -> tuple[Terms, float]:
    """The coefficients and the constant. `owner` is for errors, as in "the objective".

    Quadratic terms go to the empty `products`, and are refused without it. Each of their variables
    has a coefficient too.
    """
    if not isinstance(expression, symbolics.Basic):
        return {}, finite(expression, f"the constant of {owner}")
    terms: Terms = {}
    if not _collect(expression, 1.0, terms, products):
        terms.clear()
        if products:
            products.clear()
        if not _collect(expression.expand(), 1.0, terms, products):  # products may cancel
            wanted = "linear" if products is None else "linear or quadratic"
            raise ValueError(
                f"dfipm solves only {SCOPE}, but {owner} is not {wanted}: {abridged(expression)}"
            )
    for (x, y), value in (products or {}).items():
        finite(value, f"the coefficient of {x.name}*{y.name} in {owner}")
    constant = finite(terms.pop(None, 0.0), f"the constant of {owner}")
    return checked(terms, owner), constant


def checked(coefficients: Mapping[Any, Any], owner: str) -> Terms:
    return {
        variable: finite(value, f"the coefficient of {variable.name!r} in {owner}")
        for variable, value in coefficients.items()
    }


def finite(value: Any, what: str) -> float:
    if not math.isfinite(number := float(value)):
        raise ValueError(f"{what} is {number}, but must be finite")
    return number


def expression_of(terms: Iterable[tuple[Any, float]], products: Products | None = None) -> Any:
    """Left unevaluated, as in optlang's own interfaces, since SymPy takes long to sort a sum."""
    parts = [symbolics.mul((symbolics.Real(a), variable)) for variable, a in terms]
    parts += [symbolics.Real(a) * x * y for (x, y), a in (products or {}).items() if a]
    return symbolics.add(parts)


def _collect(expression: Any, factor: float, terms: Terms, products: Products | None) -> bool:
    """Add a multiple of the expression, with its constant under None. False if it has no place."""
    if expression.is_Symbol:
        terms[expression] = terms.get(expression, 0.0) + factor
    elif expression.is_Add:
        return all(_collect(term, factor, terms, products) for term in expression.args)
    elif _is_constant(expression):
        terms[None] = terms.get(None, 0.0) + factor * float(expression)
    elif expression.is_Mul:
        varying = []
        for part in expression.args:
            if _is_constant(part):
                factor *= float(part)
            else:
                varying.append(part)
        if len(varying) == 1:
            return _collect(varying[0], factor, terms, products)
        return _multiply(varying, factor, terms, products)
    elif expression.is_Pow and expression.args[1].is_Number and float(expression.args[1]) == 2:
        return _multiply([expression.args[0]] * 2, factor, terms, products)
    else:
        return False
    return True


def _multiply(parts: list[Any], factor: float, terms: Terms, products: Products | None) -> bool:
    """The same for a product, which must be of two linear expressions."""
    left: Terms = {}
    right: Terms = {}
    if products is None or len(parts) != 2:
        return False
    if not (_collect(parts[0], factor, left, None) and _collect(parts[1], 1.0, right, None)):
        return False
    for variable in (*left, *right):
        terms.setdefault(variable, 0.0)
    for x, a in left.items():
        for y, b in right.items():
            if x is None or y is None:
                terms[y if x is None else x] += a * b
            else:
                products[x, y] = products.get((x, y), 0.0) + a * b
    return True


def _is_constant(expression: Any) -> bool:
    if expression.is_Symbol or expression.is_Number:
        return bool(expression.is_Number)
    return all(map(_is_constant, expression.args))
