"""`solve_many` against a loop of `solve`, on this machine's cores and on a local Dask cluster.

The LPs have about 500 rows. Scenarios differ a little in their sides. Redrawn LPs keep only their
matrix, so that a start is tried and does not pay. Unrelated LPs share nothing.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import perf_counter

import dask
import numpy as np
import scipy.sparse as sp
from distributed import Client
from models import dispatch_lp
from race import machine
from report import duration, table

import dfipm_backend as dfipm

ROWS = 500


def scenarios(count: int) -> list[dfipm.LinearProgram]:
    rng, lp = np.random.default_rng(0), dispatch_lp(ROWS // 8)
    is_load = np.arange(lp.row_lower.size) % 8 == 0
    changes = (is_load * rng.normal(0, 20, is_load.size) for _ in range(count))
    return [replace(lp, row_lower=lp.row_lower + d, row_upper=lp.row_upper + d) for d in changes]


def packing(pattern: int, values: int) -> dfipm.LinearProgram:
    n, rng = 3 * ROWS // 2, np.random.default_rng(values)
    j = np.repeat(np.arange(n), 4)
    i = (j * ROWS // n + np.random.default_rng(pattern).integers(-30, 30, j.size)) % ROWS
    A = sp.csc_array((rng.uniform(0.5, 2, j.size), (i, j)), (ROWS, n))
    sides = rng.uniform(5, 10, ROWS)
    return dfipm.LinearProgram(rng.uniform(1, 2, n), A, row_upper=sides, maximize=True)


def redrawn(count: int) -> list[dfipm.LinearProgram]:
    lp, others = packing(0, 0), (packing(0, seed) for seed in range(count))
    return [replace(lp, c=other.c, row_upper=other.row_upper) for other in others]


FAMILIES = {
    "scenarios": scenarios,
    "redrawn": redrawn,
    "one pattern": lambda count: [packing(0, seed) for seed in range(count)],
    "unrelated": lambda count: [packing(seed, seed) for seed in range(count)],
}


def race(lps: list[dfipm.LinearProgram], workers: int, repeats: int) -> list[str]:
    """The cluster starts after the other ways, since even an idle one takes from their cores."""
    objectives = []

    def seconds(way: Callable[[], list[dfipm.Result]]) -> float:
        began = perf_counter()
        results = way()
        taken = perf_counter() - began
        assert all(result.status == "optimal" for result in results)
        objectives.append([result.objective for result in results])
        return taken

    def best(*ways: Callable[[], list[dfipm.Result]]) -> np.ndarray:
        return np.min([[seconds(way) for way in ways] for _ in range(repeats)], axis=0)

    def many(client: Client | None) -> list[Callable[[], list[dfipm.Result]]]:
        solve = partial(dfipm.solve_many, lps, client, verbose=False)
        return [solve, partial(solve, crossover=False)]

    loop, *on_threads = best(lambda: [dfipm.solve(lp) for lp in lps], *many(None))
    with Client(n_workers=workers, threads_per_worker=1, dashboard_address=None) as client:
        dfipm.solve_many(scenarios(16 * workers), client)  # Each worker imports the package.
        on_workers = best(*many(client))
    assert np.allclose(objectives, objectives[0], rtol=1e-6)
    return [duration(loop), *(f"{loop / time:.2f}" for time in (*on_threads, *on_workers))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000, help="LPs of each family")
    parser.add_argument("--workers", type=int, default=2, help="processes, with a thread each")
    parser.add_argument("--repeats", type=int, default=1, help="of which the best counts")
    arguments = parser.parse_args()
    # Dask would set OMP_NUM_THREADS in this process too, and leave the other ways one thread.
    dask.config.set({"distributed.nanny.pre-spawn-environ.OMP_NUM_THREADS": None})
    rows = [
        [name, *race(family(arguments.count), arguments.workers, arguments.repeats)]
        for name, family in FAMILIES.items()
    ]
    headings = ["LPs", "Loop", "Threads", "Threads, no starts", "Workers", "Workers, no starts"]
    print(machine(), "", "Times as fast as the loop:", "", table(headings, rows), sep="\n")


if __name__ == "__main__":
    main()
