"""The share of a one-thread solve that more threads cannot shorten, on the LPs of a folder.

That is all the time outside the team's launches and, inside each, its longest chain of tasks that
wait for one another. The speed-up is Amdahl's projection: it leaves out memory bandwidth.
"""

import argparse
import cProfile
import pstats
import time
from pathlib import Path
from statistics import fmean

from models import small_lp
from race import machine, mps_files
from report import table

import dfipm_backend as dfipm
from dfipm_backend._base.threads._team import parallel_seconds

CORES = 16
PROFILE_LINES = 30


def serial_clock() -> float:
    return time.perf_counter() - parallel_seconds()


def speed_up(share: float) -> float:
    return 1 / (share + (1 - share) / CORES)


def measure(lp: dfipm.LinearProgram, limit: float) -> tuple[str, float, float]:
    """The status, the seconds, and their serial share."""
    start, serial_start = time.perf_counter(), serial_clock()
    status = dfipm.solve(lp, threads=1, time_limit=limit).status
    seconds = time.perf_counter() - start
    return status, seconds, (serial_clock() - serial_start) / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="MPS files")
    parser.add_argument("--only", nargs="+", metavar="LP", help="names, without .mps")
    parser.add_argument("--time-limit", type=float, default=120, help="seconds (default: 120)")
    parser.add_argument("--profile", action="store_true", help="list serial time by function")
    arguments = parser.parse_args()
    dfipm.solve(small_lp())
    rows, shares = [], []
    for name, path in mps_files(arguments.folder).items():
        if arguments.only is not None and name not in arguments.only:
            continue
        lp = dfipm.read_mps(path, relax_integrality=True)
        if arguments.profile:
            with cProfile.Profile(serial_clock) as profile:
                status, seconds, share = measure(lp, arguments.time_limit)
            print(name)
            pstats.Stats(profile).strip_dirs().sort_stats("cumulative").print_stats(PROFILE_LINES)
        else:
            status, seconds, share = measure(lp, arguments.time_limit)
        rows.append([name, status, f"{seconds:.2f}", f"{share:.0%}", f"{speed_up(share):.1f}"])
        shares.append(share)
    if not shares:
        parser.error(f"no such MPS file in {arguments.folder}")
    rows.append(["mean", "", "", f"{fmean(shares):.0%}", f"{speed_up(fmean(shares)):.1f}"])
    header = ["LP", "status", "seconds", "serial share", f"projected speed-up on {CORES} cores"]
    print(machine(), table(header, rows), sep="\n\n")


if __name__ == "__main__":
    main()
