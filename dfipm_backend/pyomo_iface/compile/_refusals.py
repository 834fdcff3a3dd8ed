"""What is not an LP or a convex QP is refused by name."""

from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
from pyomo.repn.util import categorize_valid_components

from ..._hosts.adapters import SCOPE

_UNDERSTOOD = {
    pyo.Block,
    pyo.Constraint,
    pyo.Expression,
    pyo.ExternalFunction,
    pyo.Objective,
    pyo.Param,
    pyo.RangeSet,
    pyo.Set,
    pyo.Suffix,
    pyo.Var,
}


class UnsupportedModelError(IncompatibleModelError, ValueError):
    """The model is of another kind. Pyomo's two interfaces each expect one of the base classes."""

    def __init__(self, message: str) -> None:
        ValueError.__init__(self, message)


def refusal(cause: str) -> UnsupportedModelError:
    return UnsupportedModelError(f"dfipm solves {SCOPE}, but {cause}")


def check_components(model: Any) -> None:
    if not isinstance(model, BlockData | IBlock):
        raise TypeError(f"expected a Pyomo model or block, not {type(model).__name__}")
    if isinstance(model, BlockData) and not model.is_constructed():
        raise ValueError(f"model '{model.name}' is abstract: solve its create_instance()")
    if not model.active:
        raise ValueError(f"block '{model.name}' is deactivated, so there is nothing to solve")
    for kind in model.collect_ctypes(active=True):
        # Until a model is discretised, nothing ties a DerivativeVar to its variable.
        if kind is not pyo.Var and issubclass(kind, pyo.Var):
            name = next(iter(model.component_objects(kind, active=True))).name
            raise refusal(f"'{name}' is a {kind.__name__}. Discretise the model first")
    _, unknown = categorize_valid_components(model, active=True, valid=_UNDERSTOOD)
    for kind, components in unknown.items():
        raise refusal(f"'{components[0].name}' is an active {kind.__name__}")


def only_objective(model: Any) -> Any | None:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        first, second = objectives[:2]
        raise refusal(f"there are multiple active objectives: '{first.name}' and '{second.name}'")
    return objectives[0] if objectives else None


def continuous(variable: Any) -> Any:
    if not variable.is_continuous():
        kind = "binary" if variable.is_binary() else "integer"
        raise refusal(
            f"variable '{variable.name}' is {kind}. Fix it, or relax the model with "
            "TransformationFactory('core.relax_integer_vars')"
        )
    return variable


def unexpanded(leaf: Any) -> str:
    """Why something that may vary, but is neither a variable nor an expression, cannot be read."""
    if getattr(leaf, "ctype", None) is not pyo.Connector:
        return f"'{leaf}' is a {type(leaf).__name__}, and not a variable"
    return (
        f"'{leaf.name}' is a Connector. Expand it first, with "
        "TransformationFactory('core.expand_connectors')"
    )
