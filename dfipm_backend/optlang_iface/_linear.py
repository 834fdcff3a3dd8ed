"""Between optlang's expressions, of SymPy or SymEngine, and plain coefficients."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from optlang import symbolics

from .._hosts.adapters import abridged

Terms = dict[Any, float]  # by variable


def terms_of(expression: Any, owner: str) -> tuple[Terms, float]:
    """The coefficients and the constant. `owner` is for errors, as in "the objective"."""
    if not isinstance(expression, symbolics.Basic):
        return {}, finite(expression, f"the constant of {owner}")
    terms: Terms = {}
    if not _collect(expression, 1.0, terms):
        terms.clear()
        if not _collect(expression.expand(), 1.0, terms):  # products may cancel
            raise ValueError(
                f"dfipm solves only linear programs, but {owner} is not linear: "
                + abridged(expression)
            )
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


def expression_of(terms: Iterable[tuple[Any, float]]) -> Any:
    """Left unevaluated, as in optlang's own interfaces, since SymPy takes long to sort a sum."""
    return symbolics.add([symbolics.mul((symbolics.Real(a), variable)) for variable, a in terms])


def _collect(expression: Any, factor: float, terms: Terms) -> bool:
    """Add a multiple of the expression, with its constant under None. False if it is not linear."""
    if expression.is_Symbol:
        terms[expression] = terms.get(expression, 0.0) + factor
    elif expression.is_Add:
        return all(_collect(term, factor, terms) for term in expression.args)
    elif _is_constant(expression):
        terms[None] = terms.get(None, 0.0) + factor * float(expression)
    elif expression.is_Mul:
        varying = []
        for part in expression.args:
            if _is_constant(part):
                factor *= float(part)
            else:
                varying.append(part)
        return len(varying) == 1 and _collect(varying[0], factor, terms)
    else:
        return False
    return True


def _is_constant(expression: Any) -> bool:
    if expression.is_Symbol or expression.is_Number:
        return bool(expression.is_Number)
    return all(map(_is_constant, expression.args))
