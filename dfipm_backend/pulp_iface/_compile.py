"""A PuLP problem as an LP with its names, and the way back for the numbers."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import pulp
import scipy.sparse as sp

from .._base.arrays import Vector
from .._base.messages import in_model_terms, message_of
from .._hosts.adapters import ModelRanges
from ..problem import LinearProgram
from ..result import Result
from ..solver import Ranges

IS_PULP_4 = hasattr(pulp, "LpSolveStatus")
# PuLP 4 makes a new object each time that it shows a variable. In PuLP 3 names may repeat.
_identity: Callable[[Any], int] = attrgetter("id") if IS_PULP_4 else id


class CompiledProblem:
    """`lp` has a row for each of `constraints`, and a column for each of `variables`.

    `row_keys` and `column_keys` are their names, made distinct.
    """

    def __init__(self, problem: Any, relax: bool) -> None:
        if not isinstance(problem, pulp.LpProblem):
            raise TypeError(f"expected a PuLP problem, not {type(problem).__name__}")
        self.variables = problem.variables()
        if IS_PULP_4:
            problem.checkDuplicateVars()  # its suite asks for this, and that of PuLP 3 forbids it
            self.constraints = problem.constraints()
            names = [constraint.name for constraint in self.constraints]
        else:
            # From 3.3.1, `constraints` is a view that warns when it is read as a dict.
            by_name = getattr(problem, "_constraints", problem.constraints)
            names, self.constraints = list(by_name), list(by_name.values())
        self._refuse_all_but_lp(problem, relax)
        objective = problem.objective
        self._names = names, [variable.name for variable in self.variables]
        row, column = self._constraint_name, self._variable_name
        lower, upper = (
            _sides((getattr(each, side)() for each in self.constraints), none, "side", row)
            for side, none in (("getLb", -math.inf), ("getUb", math.inf))
        )
        least, most = (
            _sides(map(attrgetter(side), self.variables), none, side, column)
            for side, none in (("lowBound", -math.inf), ("upBound", math.inf))
        )
        matrix = self._matrix([*self.constraints, {} if objective is None else objective])
        try:
            self.lp = LinearProgram(
                matrix[[-1]].toarray()[0],
                matrix[:-1],
                lower,
                upper,
                least,
                most,
                offset=0.0 if objective is None else float(objective.constant),
                maximize=problem.sense == pulp.LpMaximize,
                row_names=self._names[0],
                col_names=self._names[1],
            )
        except ValueError as error:
            raise ValueError(in_model_terms(message_of(error), row, column)) from None

    @cached_property
    def row_keys(self) -> list[str]:
        return _distinct(self._names[0])

    @cached_property
    def column_keys(self) -> list[str]:
        return _distinct(self._names[1])

    def key_ranges(self, ranges: Ranges) -> ModelRanges:
        def keyed(keys: list[str], ends: Vector) -> dict[str, tuple[float, ...]]:
            return dict(zip(keys, map(tuple, (ends + 0.0).tolist()), strict=True))

        return ModelRanges(
            keyed(self.column_keys, ranges.costs),
            keyed(self.column_keys, ranges.bounds),
            keyed(self.row_keys, ranges.rows),
        )

    def load(self, result: Result) -> None:
        lp = self.lp
        side = np.where(np.isfinite(lp.row_upper), lp.row_upper, lp.row_lower)
        for items, field, numbers in (
            (self.variables, "varValue", result.x),
            (self.variables, "dj", result.z),
            (self.constraints, "pi", result.y),
            (self.constraints, "slack", side - lp.A @ result.x),
        ):
            # Adding 0.0 turns a negative zero into zero.
            for item, number in zip(items, (numbers + 0.0).tolist(), strict=True):
                setattr(item, field, number)

    def clear(self) -> None:
        """Take an earlier solution out, so that it cannot pass for this one."""
        for variable in self.variables:
            _forget(variable, "varValue")
            _forget(variable, "dj")
        for constraint in self.constraints:
            _forget(constraint, "pi")
            _forget(constraint, "slack")

    def _constraint_name(self, i: int) -> str:
        return f"constraint {self.row_keys[i]!r}"

    def _variable_name(self, j: int) -> str:
        return f"variable {self.column_keys[j]!r}"

    def _matrix(self, expressions: list[Any]) -> sp.csr_array:
        column = {_identity(variable): j for j, variable in enumerate(self.variables)}
        start, columns, values = [0], [], []
        for expression in expressions:
            for variable, value in expression.items():
                if (j := column.get(_identity(variable))) is None:
                    j = column[_identity(variable)] = self._column_of_twin(variable)
                columns.append(j)
                values.append(value)
            start.append(len(values))
        arrays = np.array(values, float), np.array(columns, int), np.array(start)
        return sp.csr_array(arrays, shape=(len(expressions), len(self.variables)))

    def _column_of_twin(self, variable: Any) -> int:
        """PuLP 3 lists only one of a variable and its copies, which it knows by their hash."""
        j = self._column_by_hash.get(hash(variable))
        if j is None or self.variables[j].name != variable.name:
            raise pulp.PulpSolverError(
                f"variable {variable.name!r} is not among the problem's `variables()`. "
                "If the problem is a copy, write its constraints with the copy's own variables"
            )
        return j

    @cached_property
    def _column_by_hash(self) -> dict[int, int]:
        return {hash(variable): j for j, variable in enumerate(self.variables)}

    def _refuse_all_but_lp(self, problem: Any, relax: bool) -> None:
        if problem.has_sos() if IS_PULP_4 else problem.sos1 or problem.sos2:
            raise pulp.PulpSolverError(
                "the problem has a special ordered set, and DFIPM solves only linear programs"
            )
        for variable in () if relax else self.variables:
            if variable.cat != pulp.LpContinuous and not _is_fixed_whole(variable):
                raise pulp.PulpSolverError(
                    f"variable {variable.name!r} is integer, and DFIPM solves only linear "
                    "programs; pass mip=False to solve the relaxation"
                )


def _is_fixed_whole(variable: Any) -> bool:
    value = variable.lowBound
    return value is not None and value == variable.upBound and float(value).is_integer()


def _distinct(names: list[str]) -> list[str]:
    """A name that repeats becomes "x (2)", which PuLP would not allow as a name."""
    seen: Counter[str] = Counter()
    keys = []
    for name in names:
        seen[name] += 1
        keys.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return keys


def _sides(sides: Iterable[Any], absent: float, what: str, owner: Callable[[int], str]) -> Vector:
    numbers = np.array([absent if side is None else side for side in sides], float)
    if (missing := np.isnan(numbers)).any():
        raise ValueError(f"the {what} of {owner(int(missing.argmax()))} is NaN")
    return numbers


def _forget(item: Any, field: str) -> None:
    setattr(item, field, None)
    if getattr(item, field) is not None:  # most setters of PuLP 4 ignore a None
        setattr(item, field, math.nan)
