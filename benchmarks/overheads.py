"""Time what surrounds a solve: a tiny LP, the adapters, a re-solve in Pyomo, and reading MPS."""

import argparse
import gc
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import Any
from unittest import mock

import cvxpy as cp
import highspy
import numpy as np
import pyomo.environ as pyo
from contenders import CONTENDERS, FOR_LPS, Arrays, Settings
from models import dispatch_lp, small_lp
from pyomo.contrib.solver.common.factory import SolverFactory as ContribFactory
from race import machine, mps_files
from report import duration, geometric_mean, table
from runner import Meter

import dfipm_backend as dfipm

TINY_SOLVES = 40  # for each repeat
LOAD_RISE = 1.1
RESOLVES = {"the first": range(1), "the next five": range(1, 6)}


def seconds(action: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    value = action()
    return time.perf_counter() - start, value


def tiny_table(lp: dfipm.LinearProgram, repeats: int) -> str:
    def from_arrays(solve: Callable[..., Any]) -> float:
        meter = Meter()
        _expect(solve(Arrays.of(lp), Settings(2, 10, {}), meter).status)
        return meter.seconds

    timers = {"dfipm, from solve to result": lambda: seconds(partial(dfipm.solve, lp))[0]}
    timers |= {f"{name}, from arrays": partial(from_arrays, CONTENDERS[name]) for name in FOR_LPS}
    rows = (
        [name, duration(median(timer() for _ in range(TINY_SOLVES * repeats)))]
        for name, timer in timers.items()
    )
    return table(["{} rows, {} columns".format(*lp.A.shape), "median"], rows)


def cvxpy_problem(lp: dfipm.LinearProgram) -> cp.Problem:
    x = cp.Variable(lp.c.size, bounds=[lp.col_lower, lp.col_upper])
    A, equal = lp.A.tocsr(), lp.row_lower == lp.row_upper
    constraints = [
        A[equal] @ x == lp.row_upper[equal],
        A[~equal] @ x >= lp.row_lower[~equal],
        A[~equal] @ x <= lp.row_upper[~equal],
    ]
    return cp.Problem(cp.Minimize(lp.c @ x), constraints)


def pyomo_model(lp: dfipm.LinearProgram, mutable: bool = False) -> pyo.ConcreteModel:
    """If `mutable`, the side of each equation is a parameter in `side`."""
    A, model = lp.A.tocsr(), pyo.ConcreteModel()
    bounds = list(zip(lp.col_lower.tolist(), lp.col_upper.tolist(), strict=True))
    model.x = pyo.Var(range(lp.c.size), bounds=lambda _, j: bounds[j])

    def dot(values: np.ndarray, columns: np.ndarray) -> Any:
        return sum(a * model.x[j] for a, j in zip(values.tolist(), columns.tolist(), strict=True))

    def row(_: object, i: int) -> Any:
        span = slice(A.indptr[i], A.indptr[i + 1])
        body = dot(A.data[span], A.indices[span])
        if i in sides:
            return body == model.side[i]
        return float(lp.row_lower[i]), body, float(lp.row_upper[i])

    equations = np.flatnonzero(lp.row_lower == lp.row_upper).tolist() if mutable else []
    sides = {i: float(lp.row_upper[i]) for i in equations}
    model.side = pyo.Param(equations, initialize=sides, mutable=True)
    model.rows = pyo.Constraint(range(A.shape[0]), rule=row)
    model.cost = pyo.Objective(expr=dot(lp.c, np.arange(lp.c.size)))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


# Each solves a host's model, and returns how to look up the time that dfipm's `solve` took.
def through_cvxpy(problem: cp.Problem, solver: str) -> Callable[[], float]:
    problem.solve(solver=solver.upper())
    _expect(problem.status)
    return lambda: problem.solver_stats.solve_time


def through_classic(model: pyo.ConcreteModel, solver: str) -> Callable[[], float]:
    results = pyo.SolverFactory(solver).solve(model)
    _expect(str(results.solver.termination_condition))
    return lambda: results.solver.time


def through_contrib(model: pyo.ConcreteModel, solver: str) -> Callable[[], float]:
    results = ContribFactory(solver).solve(model)
    _expect(results.solution_status.name)
    return lambda: results.timing_info.dfipm_time


HOSTS = {
    "CVXPY": (cvxpy_problem, through_cvxpy),
    "Pyomo, classic": (pyomo_model, through_classic),
    "Pyomo, contrib": (pyomo_model, through_contrib),
}


def adapter_cost(host: str, lp: dfipm.LinearProgram, solver: str) -> float:
    """The host's solve call on a new model, less `dfipm.solve` or `Highs.run`."""
    build, through = HOSTS[host]
    model, run, inside = build(lp), highspy.Highs.run, []

    def timed_run(highs: highspy.Highs) -> Any:
        elapsed, status = seconds(partial(run, highs))
        inside.append(elapsed)
        return status

    gc.collect()
    with mock.patch.object(highspy.Highs, "run", timed_run):
        total, our_time = seconds(partial(through, model, solver))
    return total - (sum(inside) if inside else our_time())


def resolve_cost(lp: dfipm.LinearProgram, resolves: range, solver: str) -> float:
    """The mean time of these re-solves by a persistent solver. One load rises for each."""
    model, persistent, times = pyomo_model(lp, mutable=True), ContribFactory(solver), []
    loads = [side for side in model.side.values() if side.value]
    persistent.solve(model)
    for k in range(resolves.stop):
        load = loads[len(loads) * (k + 1) // (resolves.stop + 1)]
        load.value *= LOAD_RISE
        gc.collect()
        elapsed, results = seconds(partial(persistent.solve, model))
        _expect(results.solution_status.name)
        times.append(elapsed)
    return mean(times[resolves.start :])


def side_by_side(label: str, pairs: dict[str, Callable[[str], float]], repeats: int) -> str:
    rows, ratios = [], []
    for name, timer in pairs.items():
        samples = [(timer("dfipm"), timer("highs")) for _ in range(repeats)]
        ours, theirs = map(median, zip(*samples, strict=True))
        ratios.append(ours / theirs)
        rows.append([name, duration(ours), duration(theirs), f"{ratios[-1]:.2f}"])
    rows.append(["geometric mean", "", "", f"{geometric_mean(ratios):.2f}"])
    return table([label, "dfipm", "HiGHS", "ratio"], rows)


def reading_cost(path: Path, reader: str) -> float:
    if reader == "dfipm":
        return seconds(partial(dfipm.read_mps, path, relax_integrality=True))[0]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    elapsed, status = seconds(partial(highs.readModel, str(path)))
    if status == highspy.HighsStatus.kError:
        raise SystemExit(f"HiGHS cannot read {path}")
    return elapsed


def _expect(status: str) -> None:
    if status != "optimal":
        raise SystemExit(f"a solve ended as {status}, so its time means nothing")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="MPS files whose reading is timed")
    parser.add_argument("--tiny", type=Path, help="an MPS file in place of the generated tiny LP")
    parser.add_argument(
        "--periods", nargs="+", type=int, default=[3, 1000], help="of the adapters' dispatch LP"
    )
    parser.add_argument("--repeats", type=int, default=5, help="the median counts (default: 5)")
    arguments = parser.parse_args()

    tiny = dfipm.read_mps(arguments.tiny) if arguments.tiny else small_lp()
    print(machine(), tiny_table(tiny, arguments.repeats), sep="\n\n", end="\n\n", flush=True)
    adapters = {
        f"{host}, {lp.c.size:,} variables": partial(adapter_cost, host, lp)
        for lp in map(dispatch_lp, arguments.periods)
        for host in HOSTS
    }
    print(side_by_side("around the solve", adapters, arguments.repeats), flush=True)
    largest = dispatch_lp(max(arguments.periods))
    resolves = {
        f"{name}, {largest.c.size:,} variables": partial(resolve_cost, largest, which)
        for name, which in RESOLVES.items()
    }
    print("", side_by_side("Pyomo re-solves", resolves, arguments.repeats), sep="\n", flush=True)
    if arguments.folder:
        files = mps_files(arguments.folder)
        readers = {name: partial(reading_cost, path) for name, path in files.items()}
        print("", side_by_side("reading", readers, arguments.repeats), sep="\n")


if __name__ == "__main__":
    main()
