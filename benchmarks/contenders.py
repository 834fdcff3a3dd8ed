"""The solvers in the race. Each goes from arrays to an answer inside `with meter:`.

The peers keep their defaults but for the method, crossover, threads and the time limit. Setting
them up and translating to and from their own form is outside the meter. For us the meter takes in
the input checks, the polish and the proof.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import clarabel
import highspy
import numpy as np
import scipy.sparse as sp

import dfipm_backend as dfipm


class Arrays(NamedTuple):
    """min ½xᵀPx + cᵀx + offset, row_lower ≤ Ax ≤ row_upper, col_lower ≤ x ≤ col_upper."""

    c: np.ndarray
    A: sp.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    col_lower: np.ndarray
    col_upper: np.ndarray
    offset: float
    P: sp.csc_array | None = None

    @classmethod
    def of(cls, lp: dfipm.LinearProgram) -> "Arrays":
        sense = -1.0 if lp.maximize else 1.0
        sides = lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper
        P = sense * lp.P if hasattr(lp, "P") else None
        return cls(sense * lp.c, lp.A, *sides, sense * lp.offset, P)

    def upper_triangle(self) -> sp.csc_matrix:
        """Of P, as Clarabel and PIQP take it."""
        n = self.c.size
        return sp.csc_matrix((n, n) if self.P is None else sp.triu(self.P))


class Settings(NamedTuple):
    threads: int
    time_limit: float
    options: dict[str, str]  # further options, for dfipm only
    crossover: bool = False  # an optimum counts only with a basis


@dataclass
class Answer:
    """`status` is "optimal", "infeasible" or "unbounded" for a verdict, else the solver's word."""

    status: str
    x: np.ndarray | None = None
    y: np.ndarray | None = None
    farkas: np.ndarray | None = None
    ray: np.ndarray | None = None
    iterations: int = 0
    phases: dict[str, float] = field(default_factory=dict)
    miss: float = 0.0  # how far the answer says that it has moved the sides


def run_dfipm(lp: Arrays, settings: Settings, meter: AbstractContextManager[Any]) -> Answer:
    options = {"threads": settings.threads, "time_limit": settings.time_limit} | settings.options
    if settings.crossover:
        options["crossover"] = True
    with meter:
        *linear, P = lp
        given = dfipm.LinearProgram(*linear) if P is None else dfipm.QuadraticProgram(P, *linear)
        r = dfipm.solve(given, **options)
    status = _unless_without_basis(str(r.status), settings.crossover and r.basis is None)
    miss = getattr(r, "miss", 0.0)  # a baseline may be older than this field
    return Answer(status, r.x, r.y, r.farkas, r.ray, r.iterations, r.timings, miss)


def _unless_without_basis(status: str, lacks_basis: bool) -> str:
    return "no basis" if status == "optimal" and lacks_basis else status


def run_highs(
    method: str, lp: Arrays, settings: Settings, meter: AbstractContextManager[Any]
) -> Answer:
    highs = highspy.Highs()
    crossover = "on" if settings.crossover else "off"
    options = {"output_flag": False, "solver": method, "run_crossover": crossover}
    options |= {"threads": settings.threads, "time_limit": float(settings.time_limit)}
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused {name}={value}; HiPO needs highspy-extras")
    m, n = lp.A.shape
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    sides = lp.col_lower, lp.col_upper, lp.row_lower, lp.row_upper
    matrix = lp.A.indptr, lp.A.indices, lp.A.data
    continuous = np.zeros(n, dtype=np.int32)
    H = lp.upper_triangle().T.tocsc()
    with meter:
        highs.passModel(n, m, lp.A.nnz, *form, lp.offset, lp.c, *sides, *matrix, continuous)
        if H.nnz:
            triangular = highspy.HessianFormat.kTriangular
            highs.passHessian(n, H.nnz, triangular, H.indptr, H.indices, H.data)
        highs.run()
        solution = highs.getSolution()
    info = highs.getInfo()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    answer = Answer(_unless_without_basis(status, settings.crossover and not info.basis_validity))
    answer.iterations = max(info.simplex_iteration_count, info.ipm_iteration_count)
    if solution.value_valid:
        answer.x, answer.y = np.array(solution.col_value), np.array(solution.row_dual)
    # Only the simplex method has certificates. One may cost it another solve, which is not timed.
    if method == "simplex" and answer.status == "infeasible":
        answer.farkas = np.array(highs.getDualRay()[2])
    if method == "simplex" and answer.status == "unbounded":
        answer.ray = np.array(highs.getPrimalRay()[2])
        answer.x = np.array(highs.getSolution().col_value)
    return answer


def run_clarabel(lp: Arrays, settings: Settings, meter: AbstractContextManager[Any]) -> Answer:
    m, n = lp.A.shape
    lower, upper = np.r_[lp.row_lower, lp.col_lower], np.r_[lp.row_upper, lp.col_upper]
    equal = lower == upper
    masks = equal, np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    item = np.concatenate([np.flatnonzero(mask) for mask in masks])
    sign = np.repeat([1.0, 1.0, -1.0], [mask.sum() for mask in masks])
    normals = sp.vstack([lp.A, sp.eye_array(n)], format="csr")
    G = sp.csc_matrix(sp.diags_array(sign) @ normals[item])
    G.sort_indices()
    h = np.where(sign > 0, upper[item], -lower[item])
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(h.size - equal.sum())]
    options = clarabel.DefaultSettings()
    options.verbose = False
    options.max_threads, options.time_limit = settings.threads, settings.time_limit
    P = lp.upper_triangle()
    with meter:
        solution = clarabel.DefaultSolver(P, lp.c, G, h, cones, options).solve()
    x, y = np.array(solution.x), -np.bincount(item, sign * solution.z, m + n)[:m]
    # An "almost" verdict is judged on its merits, like any other.
    verdicts = {
        "Solved": Answer("optimal", x, y),
        "PrimalInfeasible": Answer("infeasible", farkas=y),
        "DualInfeasible": Answer("unbounded", ray=x),
    }
    status = str(solution.status)
    answer = verdicts.get(status.removeprefix("Almost"), Answer(status))
    answer.iterations = solution.iterations
    return answer


def run_piqp(lp: Arrays, settings: Settings, meter: AbstractContextManager[Any]) -> Answer:
    """It has one thread and no time limit, and gives no certificates."""
    import piqp  # only a race of QPs needs it

    equal = lp.row_lower == lp.row_upper
    ranged = ~equal & (np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper))
    rows, P = lp.A.tocsr(), lp.upper_triangle()
    equations = sp.csc_matrix(rows[equal]), lp.row_lower[equal]
    inequalities = sp.csc_matrix(rows[ranged]), lp.row_lower[ranged], lp.row_upper[ranged]
    solver = piqp.SparseSolver()
    with meter:
        solver.setup(P, lp.c, *equations, *inequalities, lp.col_lower, lp.col_upper)
        status = solver.solve().name.removeprefix("PIQP_").lower()
    found, y = solver.result, np.zeros(equal.size)
    y[equal], y[ranged] = -found.y, found.z_l - found.z_u
    words = {"solved": "optimal", "primal_infeasible": "infeasible", "dual_infeasible": "unbounded"}
    return Answer(words.get(status, status), np.array(found.x), y, iterations=found.info.iter)


OURS = "dfipm"
BASELINE = "baseline"  # another build of ours, in its own environment
CONTENDERS = {
    OURS: run_dfipm,
    "simplex": partial(run_highs, "simplex"),
    "ipx": partial(run_highs, "ipx"),
    "hipo": partial(run_highs, "hipo"),
    "clarabel": run_clarabel,
    "piqp": run_piqp,
}
FOR_LPS = (OURS, "simplex", "ipx", "hipo", "clarabel")
FOR_QPS = (OURS, "piqp", "clarabel", "hipo")
