"""A PuLP problem as an LP with its names, and the way back for the numbers."""

import math
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any

import numpy as np
import pulp
import scipy.sparse as sp

from .._base.arrays import Vector
from ..problem import LinearProgram
from ..result import Result

IS_PULP_4 = hasattr(pulp, "LpSolveStatus")
# PuLP 4 makes a new object each time that it shows a variable. In PuLP 3 names may repeat.
_identity: Callable[[Any], int] = attrgetter("id") if IS_PULP_4 else id


class CompiledProblem:
    """`lp` has a row for each of `constraints`, and a column for each of `variables`."""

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
        self.lp = LinearProgram(
            self._matrix([{} if objective is None else objective]).toarray()[0],
            self._matrix(self.constraints),
            _sides((constraint.getLb() for constraint in self.constraints), -math.inf),
            _sides((constraint.getUb() for constraint in self.constraints), math.inf),
            _sides((variable.lowBound for variable in self.variables), -math.inf),
            _sides((variable.upBound for variable in self.variables), math.inf),
            offset=0.0 if objective is None else float(objective.constant),
            maximize=problem.sense == pulp.LpMaximize,
            row_names=names,
            col_names=[variable.name for variable in self.variables],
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
            variable.varValue = None
            _forget(variable, "dj")
        for constraint in self.constraints:
            _forget(constraint, "pi")
            _forget(constraint, "slack")

    def _matrix(self, expressions: list[Any]) -> sp.csr_array:
        column = {_identity(variable): j for j, variable in enumerate(self.variables)}
        start, columns, values = [0], [], []
        for expression in expressions:
            for variable, value in expression.items():
                columns.append(column[_identity(variable)])
                values.append(value)
            start.append(len(values))
        arrays = np.array(values, float), np.array(columns, int), np.array(start)
        return sp.csr_array(arrays, shape=(len(expressions), len(self.variables)))

    def _refuse_all_but_lp(self, problem: Any, relax: bool) -> None:
        if problem.has_sos() if IS_PULP_4 else problem.sos1 or problem.sos2:
            raise pulp.PulpSolverError(
                "the problem has a special ordered set, and DFIPM solves only linear programs"
            )
        for variable in () if relax else self.variables:
            if variable.cat != pulp.LpContinuous:
                raise pulp.PulpSolverError(
                    f"variable {variable.name!r} is integer, and DFIPM solves only linear "
                    "programs; pass mip=False to solve the relaxation"
                )


def _sides(sides: Iterable[Any], absent: float) -> Vector:
    return np.array([absent if side is None else side for side in sides], float)


def _forget(item: Any, field: str) -> None:
    if getattr(item, field) is not None:
        setattr(item, field, math.nan if IS_PULP_4 else None)  # PuLP 4 ignores a None
