"""One LP on local clusters of single-threaded workers, against one thread in one process.

The LPs are each NAME.mps of a folder that has a NAME.blocks.npy, and the year of
examples/energy_year.py. Every solve has fresh processes. Memory is measured only on Linux.
"""

import argparse
import multiprocessing
import pickle
import re
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from contenders import BASELINE, Answer, Arrays, Settings
from distributed import Client
from judge import proof_error
from race import machine
from report import duration, table
from runner import Runner, _megabytes, store

import dfipm_backend as dfipm
from dfipm_backend.cluster.part._peers import FAN_IN

sys.path.insert(0, str(Path(__file__).parents[1] / "examples"))

PROMISE = 1e-6
FILES = 32  # blocks of the BlockProgram that is made from an LP
CAP = 0.8  # of the memory that one thread has needed
LEAST_CAP = 300  # MiB: the threads that Dask starts reserve much address space
IN_RAY = 0.01  # of the columns, in an unbounded variant
# The projection's cluster: workers, seconds of a round trip on the wire, and bytes a second.
MANY, LATENCY, BANDWIDTH = 64, 2e-4, 1.25e9


class Run(NamedTuple):
    status: str  # "unproved" if the judge refuses it
    objective: float = np.nan
    iterations: int = 0
    seconds: float = np.nan
    own_megabytes: float = np.nan
    worker_megabytes: float = np.nan  # of the one that has grown most
    traffic: Any = None  # by worker: seconds of CPU and of waiting, round trips, and bytes
    around: float = 0.0  # seconds in which only the client works


def models(folder: Path | None, days: int, sites: int):
    for labels in sorted(folder.glob("*.blocks.npy")) if folder else ():
        name = labels.name.removesuffix(".blocks.npy")
        lp = dfipm.read_mps(next(folder.glob(f"{name}.mps*")))
        yield name, replace(lp, row_names=None, col_names=None), np.load(labels)
    if days:
        from energy_year import year

        program = year(days, sites)
        lp, shared = program.assemble(), program.shared.c.size
        days_of = np.arange(1, days + 1).repeat((lp.c.size - shared) // days)
        yield "energy year", lp, np.r_[np.zeros(shared, int), days_of]


def variants(lp, labels, optimum):
    """A row that asks for less than the least cost, and a column that pays for a wide ray."""
    least = optimum - lp.offset - 0.05 * abs(optimum)
    rows = {"row_lower": np.r_[lp.row_lower, -np.inf], "row_upper": np.r_[lp.row_upper, least]}
    yield "infeasible", replace(lp, A=sp.vstack([lp.A, sp.csr_array(lp.c[None])]), **rows), labels
    ray = 1.0 * np.isinf(lp.col_upper) * (np.random.default_rng(0).random(lp.c.size) < IN_RAY)
    c = np.r_[lp.c, -lp.c @ ray - 0.05 * np.abs(lp.c) @ ray]
    A = sp.hstack([lp.A, sp.csc_array(-(lp.A @ ray)[:, None])])
    bounds = {"col_lower": np.r_[lp.col_lower, 0], "col_upper": np.r_[lp.col_upper, np.inf]}
    yield "unbounded", replace(lp, c=c, A=A, **bounds), np.r_[labels, 0]


def read(path):
    return pickle.loads(path.read_bytes())


def as_files(lp, labels, folder):
    """A BlockProgram whose functions each read a file."""
    group = -(-labels * min(FILES, labels.max()) // labels.max())
    met = abs(lp.A) @ sp.eye_array(group.max() + 1, format="csr")[group][:, 1:] > 0
    row_group = np.where(met.sum(axis=1) == 1, met @ np.arange(1, group.max() + 1), 0)
    A, functions = sp.csr_array(lp.A), []

    def cut(k, offset=0.0):
        i, j = row_group == k, group == k
        sides = lp.row_lower[i], lp.row_upper[i], lp.col_lower[j], lp.col_upper[j]
        return dfipm.LinearProgram(lp.c[j], A[i][:, j], *sides, offset, lp.maximize)

    for k in range(1, group.max() + 1):
        around = A[row_group == k][:, group == 0], A[row_group == 0][:, group == k]
        (path := folder / f"block-{k}").write_bytes(pickle.dumps(dfipm.Block(cut(k), *around)))
        functions.append(partial(read, path))
    return dfipm.BlockProgram(cut(0, lp.offset), functions)


def begin_watching(cap=None):
    """Returns the resident size. A cap is on what the address space may gain, in MiB."""
    import dfipm_backend.solver.spread._worker  # noqa: F401

    if sys.platform == "linux":
        import resource

        Path("/proc/self/clear_refs").write_text("5")
        if cap:
            resource.setrlimit(resource.RLIMIT_AS, (int((_megabytes("VmSize") + cap) * 2**20), -1))
    return _megabytes("VmRSS")


def measure(path, workers, auto, cap):
    (problem, labels), log, client, before = read(path), path.with_suffix(".log"), None, {}
    if workers:
        local = {"threads_per_worker": 1, "dashboard_address": None, "silence_logs": 50}
        client = Client(n_workers=workers, memory_limit=0, **local)
        before = client.run(begin_watching, cap)
    resident = begin_watching(None if workers else cap)
    options = {"client": client, "blocks": None if auto else labels, "threads": 1, "verbose": True}
    with open(log, "w") as sys.stdout:
        began = perf_counter()
        try:
            result = dfipm.solve(problem, **options)
        except MemoryError:
            return Run("MemoryError")
        finally:
            seconds, grown = perf_counter() - began, _megabytes("VmHWM") - resident
            peaks = client.run(_megabytes, "VmHWM") if client else {}
            sys.stdout = sys.__stdout__
            client and client.shutdown()
    lp = problem.assemble() if isinstance(problem, dfipm.BlockProgram) else problem
    y = -result.y if lp.maximize else result.y
    answer = Answer(result.status, result.x, y, result.farkas, result.ray, miss=result.miss)
    lines = re.findall(r"^Worker \d+: (.*)", log.read_text(), re.MULTILINE)
    return Run(
        result.status.value if proof_error(Arrays.of(lp), answer) <= PROMISE else "unproved",
        result.objective,
        result.iterations,
        seconds,
        grown,
        max((peaks[worker] - before[worker] for worker in before), default=np.nan),
        np.array([re.findall(r"[\d.]+", line) for line in lines], float),
        result.timings.get("cluster", 0.0),
    )


def run(path, workers, auto=False, cap=None):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, path, workers, auto, cap).result()


def projection(two: Run, message: float) -> float:
    """The work is shared evenly. At each level of the tree, a worker takes its messages in turn."""
    cpu, (*_, trips, sent) = two.traffic[:, 0].sum(), two.traffic[1]
    work = (cpu - 2 * trips * message) / MANY
    trip = np.ceil(np.log(MANY) / np.log(FAN_IN)) * (LATENCY + FAN_IN * message)
    return two.around + work + trips * trip + (MANY - 1) * sent / BANDWIDTH


def seconds_of_a_message(folder):
    """What each further round trip adds to the CPU time of the first of four workers."""
    from energy_year import year

    (path := folder / "tiny").write_bytes(pickle.dumps((year(8, 2), None)))
    cpu, _, trips, _ = run(path, 4).traffic.T
    return (cpu[0] - cpu[1:].mean()) / (trips[0] - trips[1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--days", type=int, default=365, help="of the year; 0 leaves it out")
    parser.add_argument("--sites", type=int, default=8)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--workers", type=int, nargs="*", default=[1, 2, 4, 8])
    parser.add_argument("--variants", action="store_true", help="also infeasible and unbounded")
    parser.add_argument("--memory", action="store_true", help="on four workers, and under a cap")
    parser.add_argument("--baseline", type=Path, help="the Python of a build to take memory from")
    options = parser.parse_args()
    print(machine(), flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        message = seconds_of_a_message(folder) if 2 in options.workers else np.nan
        for name, lp, labels in models(options.folder, options.days, options.sites):
            if name in (options.only or [name]):
                print(f"\n## {name}\n", flush=True)
                race(lp, labels, folder, message, options)


def race(lp, labels, folder, message, options):
    path = folder / "lp"

    def rows(kind, lp, labels):
        path.write_bytes(pickle.dumps((lp, labels)))
        runs = {(0, False): run(path, 0)}
        runs |= {(k, auto): run(path, k, auto) for k in options.workers for auto in (False, True)}
        header = [kind, "Status", "Iterations", "Time", "Speed-up"]
        cells, alone = [], runs[0, False].seconds
        for (k, auto), own in runs.items():
            how = f"{k} workers, {'auto' if auto else 'labels'}" if k else "one thread"
            times = duration(own.seconds), f"{alone / own.seconds:.2f}"
            cells.append([how, own.status, own.iterations, *times])
        print(table(header, cells), end="\n\n", flush=True)
        return runs

    runs = rows("As given", lp, labels)
    alone = runs[0, False]
    if two := runs.get((2, False)):
        trips, sent = two.traffic[1, 2:]
        print(f"A worker's traffic is {trips:.0f} round trips and {sent / 2**20:.1f} MiB.")
        print(f"A round trip takes {1000 * message:.2f} ms of CPU.")
        print(f"The projection to {MANY} workers is {duration(projection(two, message))}.\n")
    if options.memory:
        memory(lp, labels, alone, folder, options.baseline)
    for variant in variants(lp, labels, alone.objective) if options.variants else ():
        rows(*variant)


def memory(lp, labels, alone, folder, baseline):
    path, needed = folder / "lp", alone.own_megabytes
    if baseline:
        store(Arrays.of(lp), folder / "arrays")
        needed = Runner(Settings(1, 1e4, {}), baseline).run(BASELINE, folder / "arrays").megabytes
    cap = max(CAP * alone.own_megabytes, LEAST_CAP)
    whole, capped = run(path, 4), [run(path, workers, cap=cap).status for workers in (0, 4)]
    path.write_bytes(pickle.dumps((as_files(lp, labels, folder), None)))
    blocks = run(path, 4)
    shares = whole.worker_megabytes, blocks.worker_megabytes, blocks.own_megabytes
    header = ["MiB alone", "Worker", "Worker, BlockProgram", "Its client", "Status"]
    header += [f"One process in {cap:.0f} MiB", "Four workers in that"]
    cells = [f"{needed:.0f}", *(f"{own / needed:.2f}" for own in shares), blocks.status, *capped]
    print(table(header, [cells]), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
