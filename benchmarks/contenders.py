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
    """min cᵀx + offset, row_lower ≤ Ax ≤ row_upper, col_lower ≤ x ≤ col_upper."""

    c: np.ndarray
    A: sp.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    col_lower: np.ndarray
    col_upper: np.ndarray
    offset: float

    @classmethod
    def of(cls, lp: dfipm.LinearProgram) -> "Arrays":
        sense = -1.0 if lp.maximize else 1.0
        sides = lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper
        return cls(sense * lp.c, lp.A, *sides, sense * lp.offset)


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
        r = dfipm.solve(dfipm.LinearProgram(*lp), **options)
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
    with meter:
        highs.passModel(n, m, lp.A.nnz, *form, lp.offset, lp.c, *sides, *matrix, continuous)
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
    P = sp.csc_matrix((n, n))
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


OURS = "dfipm"
BASELINE = "baseline"  # another build of ours, in its own environment
CONTENDERS = {
    OURS: run_dfipm,
    "simplex": partial(run_highs, "simplex"),
    "ipx": partial(run_highs, "ipx"),
    "hipo": partial(run_highs, "hipo"),
    "clarabel": run_clarabel,
}
