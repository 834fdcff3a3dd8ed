"""The factorisation's GFlop/s on the LPs of a folder, beside this machine's dgemm."""

import argparse
import re
import time
from pathlib import Path

import numpy as np
from race import machine, mps_files
from report import table
from scipy.linalg.blas import dgemm
from threadpoolctl import threadpool_limits

import dfipm_backend as dfipm
from dfipm_backend.options import Options
from dfipm_backend.solver import solve_with

DGEMM_SIZE = 2000
DGEMM_REPEATS = 5


def dgemm_rate(threads: int) -> float:
    a = np.asfortranarray(np.random.default_rng(0).random((DGEMM_SIZE, DGEMM_SIZE)))
    seconds = []
    with threadpool_limits(threads):
        for _ in range(DGEMM_REPEATS):
            start = time.perf_counter()
            dgemm(1.0, a, a)
            seconds.append(time.perf_counter() - start)
    return 2 * DGEMM_SIZE**3 / min(seconds) / 1e9


def factor_rate(lp: dfipm.LinearProgram, threads: int) -> tuple[float, float] | None:
    """The flops of one factor, without its stored zeros, and their rate; None if not just one."""
    log: list[str] = []
    result = solve_with(lp, Options(threads=threads, polish=False), log.append)
    found = re.findall(r"takes (\S+) flops", "\n".join(log))
    if len(found) != 1:
        return None
    flops, factorisations = float(found[0]), result.iterations + 1
    return flops, flops * factorisations / result.timings["factor"] / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="MPS files")
    parser.add_argument("--only", nargs="+", metavar="LP", help="names, without .mps")
    arguments = parser.parse_args()
    rows = [["dgemm", "", *(f"{dgemm_rate(threads):.0f}" for threads in (1, 2))]]
    for name, path in mps_files(arguments.folder).items():
        if arguments.only is None or name in arguments.only:
            lp = dfipm.read_mps(path, relax_integrality=True)
            one, two = factor_rate(lp, 1), factor_rate(lp, 2)
            if one and two:
                rows.append([name, f"{two[0]:.1e}", f"{one[1]:.0f}", f"{two[1]:.0f}"])
    print(machine(), table(["GFlop/s", "flops", "one thread", "two threads"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
