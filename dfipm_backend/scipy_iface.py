"""`linprog`, with the arguments, status codes and result of `scipy.optimize.linprog`."""

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from ._base.arrays import Vector
from ._hosts.solved import without_defaults
from .options import _CHECKS, ALGORITHMS, Options
from .problem import LinearProgram, _real
from .result import Result, Status
from .solver import solve

# scipy.optimize is slow to import, so only a call of linprog pays for it.
if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_DEFAULT_METHODS = (
    *("dfipm", "highs", "highs-ds", "highs-ipm"),
    *("interior-point", "revised simplex", "simplex"),
)
_RENAMED = {"maxiter": "iteration_limit", "disp": "verbose"}
_RENAMED |= {"tol": "tolerance", "ipm_optimality_tolerance": "tolerance"}
_TIGHTENING = ("primal_feasibility_tolerance", "dual_feasibility_tolerance")
# These tune the insides of SciPy's methods.
_IGNORED = {
    *("alpha0", "autoscale", "beta", "bland", "cholesky", "ip", "lstsq", "mast", "maxupdate"),
    *("mip_max_nodes", "mip_rel_gap", "pc", "permc_spec", "pivot", "rr", "rr_method"),
    *("simplex_dual_edge_weight_strategy", "sparse", "sym_pos"),
}
_LIMIT_CODE = 1
_CODES = {Status.OPTIMAL: 0, Status.INFEASIBLE: 2, Status.UNBOUNDED: 3, Status.STALLED: 4}


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "dfipm",
    callback: Callable[["OptimizeResult"], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
) -> "OptimizeResult":
    """Minimise cᵀx over A_ub x ≤ b_ub, A_eq x = b_eq and the bounds, as SciPy's linprog does.

    `method` may name one of our algorithms; each of SciPy's means the default. `options` takes
    SciPy's names and those of `solve`, with `crossover` on. Beside SciPy's fields the answer has
    `result`, the `Result` of the solve, whose rows are those of A_ub and then those of A_eq.
    """
    from scipy.optimize import OptimizeWarning

    if integrality is not None and np.any(integrality):
        j = np.flatnonzero(integrality)[0]
        raise ValueError(
            f"integrality marks variable {j} as not continuous, and only linear programs are "
            "supported; leave integrality out to solve the relaxation"
        )
    keywords, unknown = _keywords(method, options or {})
    if unknown:
        warnings.warn(f"unknown options are ignored: {unknown}", OptimizeWarning, stacklevel=2)
    if x0 is not None:
        warnings.warn(
            "x0 is ignored: the method makes its own start", OptimizeWarning, stacklevel=2
        )
    if callback is not None:
        if not callable(callback):
            raise TypeError(f"callback must be a function, not {callback!r}")

        def report(record: Any) -> None:
            callback(_fields(**asdict(record), nit=record.iteration, fun=record.objective))

        keywords["callback"] = report

    cost = _vector("c", c)
    A_ub, b_ub = _rows("ub", cost, A_ub, b_ub)
    A_eq, b_eq = _rows("eq", cost, A_eq, b_eq)
    rhs = np.concatenate([b_ub, b_eq])
    lp = LinearProgram(
        cost,
        sp.vstack([A_ub, A_eq]) if b_ub.size and b_eq.size else A_eq if b_eq.size else A_ub,
        np.concatenate([np.full(b_ub.size, -np.inf), b_eq]),
        rhs,
        *_bounds(bounds, cost.size),
    )
    result = solve(lp, **keywords)
    if result.status == Status.INTERRUPTED and "callback" not in (options or {}):
        raise KeyboardInterrupt  # as in SciPy, or a loop of solves could not be stopped
    return _answer(lp, rhs, b_ub.size, result)


def _keywords(method: str, options: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The options of `solve`, and the names that neither it nor SciPy knows."""
    name = str(method).lower()
    if name not in ALGORITHMS + _DEFAULT_METHODS:
        known = ", ".join(map(repr, ALGORITHMS + _DEFAULT_METHODS))
        raise ValueError(f"unknown method {method!r}; the methods are {known}")
    keywords: dict[str, Any] = {"algorithm": name} if name in ALGORITHMS else {}
    unknown = []
    for key, value in without_defaults(options).items():
        if _RENAMED.get(key, key) in _CHECKS:
            keywords[_RENAMED.get(key, key)] = value
        elif key not in _IGNORED and key not in _TIGHTENING:
            unknown.append(key)
    if keywords.get("crossover") is None:
        keywords["crossover"] = True  # SciPy's users expect a vertex
    # One tolerance covers feasibility and the gap, so a loose feasibility tolerance is not taken.
    for key in _TIGHTENING:
        if options.get(key) is not None:
            asked = (options[key], keywords.get("tolerance"))
            keywords["tolerance"] = min(
                Options.from_keywords({"tolerance": value}).tolerance for value in asked
            )
    return keywords, unknown


def _vector(name: str, values: Any) -> Vector:
    if values is None:
        raise TypeError(f"{name} must hold real numbers, not None")
    vector = np.atleast_1d(_real(name, values).squeeze())
    if vector.ndim != 1:
        raise ValueError(f"{name} must be 1-D, but has shape {vector.shape}")
    if not np.isfinite(vector).all():
        at = int(np.argmin(np.isfinite(vector)))
        raise ValueError(f"{name}[{at}] is {vector[at]}, but must be finite")
    return vector


def _rows(kind: str, cost: Vector, A: Any, b: Any) -> tuple[sp.csc_array | None, Vector]:
    rhs = _vector(f"b_{kind}", [] if b is None else b)
    try:
        matrix = None if A is None else LinearProgram(cost, A).A
    except (TypeError, ValueError) as error:
        raise type(error)(re.sub(r"^A\b", f"A_{kind}", str(error))) from None
    count = 0 if matrix is None else matrix.shape[0]
    if rhs.size != count:
        raise ValueError(f"b_{kind} has {rhs.size} entries, but A_{kind} has {count} rows")
    return matrix, rhs


def _bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if hasattr(bounds, "lb"):  # scipy.optimize.Bounds
        bounds = np.column_stack([bounds.lb, bounds.ub])
    # None becomes NaN, and SciPy reads both as no bound.
    pairs = np.atleast_2d(_real("bounds", [] if bounds is None else bounds))
    if pairs.size == 0:
        pairs = np.array([[0, np.inf]])
    if pairs.shape not in ((n, 2), (1, 2), (2, 1)):
        raise ValueError(
            f"bounds must be one (lower, upper) pair or {n} of them, but has shape {pairs.shape}"
        )
    pairs = pairs.reshape(-1, 2)
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
    return lower, upper


def _fields(**values: Any) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult

    answer = OptimizeResult()
    answer.update(values)
    return answer


def _answer(lp: LinearProgram, rhs: Vector, inequalities: int, result: Result) -> "OptimizeResult":
    solved = result.status == Status.OPTIMAL
    x, y, z = result.x, result.y, result.z
    parts: dict[str, tuple[Any, Any]]
    parts = dict.fromkeys(["ineqlin", "eqlin", "lower", "upper"], (None, None))
    if solved:
        residual = rhs - lp.A @ x
        parts = {
            "ineqlin": (residual[:inequalities], y[:inequalities]),
            "eqlin": (residual[inequalities:], y[inequalities:]),
            "lower": (x - lp.col_lower, np.where((z > 0) & np.isfinite(lp.col_lower), z, 0.0)),
            "upper": (lp.col_upper - x, np.where((z < 0) & np.isfinite(lp.col_upper), z, 0.0)),
        }
    return _fields(
        message=result.message,
        success=solved,
        status=_CODES.get(result.status, _LIMIT_CODE),
        fun=result.objective if solved else None,
        x=x if solved else None,
        nit=result.iterations,
        slack=parts["ineqlin"][0],
        con=parts["eqlin"][0],
        **{name: _fields(residual=r, marginals=m) for name, (r, m) in parts.items()},
        crossover_nit=result.pivots,
        # An LP is solved with no branching.
        mip_node_count=0,
        mip_dual_bound=0.0,
        mip_gap=0.0,
        result=result,
    )
