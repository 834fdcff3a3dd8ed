"""Bounds on variables: those that the user declared, all of them and no others."""

import logging
import sys
import threading
from typing import Any, ClassVar

import cvxpy
import cvxpy.settings as s
import numpy as np
from cvxpy import Expression

NAME = "DFIPM"
_CHAIN_BUILDERS = "cvxpy.reductions.solvers."
_ON_TRIAL = threading.RLock()


class DeclaredOnly:
    """A value of BOUNDED_VARIABLES that asks for the user's bounds, but not for derived ones.

    CVXPY 1.9 puts two questions to that one flag. The builder of the chain asks whether bounds may
    stay bounds. Each atom then asks whether to bound its own variable by interval arithmetic,
    which can be wrong, and takes the user's reduced costs when it is right. The atoms hear no.

    Telling the two apart leans on CVXPY's insides, so it is tried once on a small problem. If that
    fails, both hear no, and CVXPY makes rows of the bounds.
    """

    # Of the class, since a pickled problem has an instance, and may meet another CVXPY.
    _works: ClassVar[bool | None] = None

    def __bool__(self) -> bool:
        asker: str = sys._getframe(1).f_globals.get("__name__", "")
        return self.works() and (
            asker.startswith(_CHAIN_BUILDERS) or not asker.startswith("cvxpy.")
        )

    @classmethod
    def works(cls) -> bool:
        with _ON_TRIAL:
            if cls._works is None:
                cls._works, passed = True, None  # The trial itself asks.
                try:
                    passed = _only_declared_bounds_arrive()
                finally:
                    cls._works = passed
                if not passed:
                    logging.getLogger("dfipm_backend").warning(
                        "CVXPY %s passes bounds in a way that dfipm_backend does not know. They "
                        "become rows, so there are no reduced costs, basis or ranges.",
                        cvxpy.__version__,
                    )
            return bool(cls._works)


def _only_declared_bounds_arrive() -> bool:
    try:
        x = cvxpy.Variable(bounds=[-2, 3])
        data = cvxpy.Problem(cvxpy.Minimize(cvxpy.abs(x))).get_problem_data(NAME)[0]
        lower, upper = data[s.LOWER_BOUNDS], data[s.UPPER_BOUNDS]
        return -2 in lower and upper[np.isfinite(upper)].tolist() == [3]
    except Exception:
        return False


def restore_bounds(data: dict[str, Any]) -> None:
    """Read again the bounds that CVXPY may have got wrong.

    It lets `nonneg` or `nonpos` replace a tighter side: before 1.9 always, and since then if any
    bound has a parameter. It also takes such a bound to be affine in its parameters.
    """
    program = data[s.PARAM_PROB]
    doubtful = [variable for variable in program.variables if _is_doubtful(variable)]
    if not doubtful:
        return
    # Copies, because CVXPY keeps its arrays for later solves.
    lower, upper = (
        np.full(program.x.size, none) if data[key] is None else data[key].copy()
        for key, none in ((s.LOWER_BOUNDS, -np.inf), (s.UPPER_BOUNDS, np.inf))
    )
    for variable in doubtful:
        start = program.var_id_to_col[variable.id]
        own = slice(start, start + variable.size)
        low, high = (_entries(side, variable.shape) for side in variable.bounds)
        lower[own] = np.maximum(low, 0) if variable.is_nonneg() else low
        upper[own] = np.minimum(high, 0) if variable.is_nonpos() else high
    data[s.LOWER_BOUNDS], data[s.UPPER_BOUNDS] = lower, upper


def _is_doubtful(variable: Any) -> bool:
    if not variable.bounds:
        return False
    signed = variable.is_nonneg() or variable.is_nonpos()
    return signed or any(isinstance(side, Expression) for side in variable.bounds)


def _entries(side: Any, shape: tuple[int, ...]) -> Any:
    value = side.value if isinstance(side, Expression) else side
    if value is None:
        raise ValueError(f"a parameter in the bound {side} has no value")
    # A side of one entry may have any number of axes.
    return np.broadcast_to(np.squeeze(value) if np.size(value) == 1 else value, shape).ravel("F")
