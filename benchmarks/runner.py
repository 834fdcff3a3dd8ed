"""Runs one solver on one LP in a process of its own, and measures time and memory."""

import gc
import math
import multiprocessing
import os
import pickle
import subprocess
import sys
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from contenders import BASELINE, CONTENDERS, OURS, Answer, Arrays, Settings
from models import small_lp

GRACE = 10.0  # seconds past the time limit after which a process is killed
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS")


class Run(NamedTuple):
    answer: Answer
    seconds: float
    megabytes: float  # the peak resident size above that at the start; NaN except on Linux


class Meter:
    def __enter__(self) -> None:
        self.baseline = _megabytes("VmRSS")
        self.start = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds = time.perf_counter() - self.start
        self.megabytes = _megabytes("VmHWM") - self.baseline


class Runner:
    """Processes are forked from a server that has imported every solver and has run none."""

    def __init__(self, settings: Settings, baseline: Path | None = None) -> None:
        self.settings, self.baseline = settings, baseline
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(settings.threads)))
        if sys.platform == "win32":
            self.context = multiprocessing.get_context("spawn")
        else:
            # The server does not inherit sys.path, and would fail to preload in silence.
            os.environ["PYTHONPATH"] = os.pathsep.join(sys.path)
            self.context = multiprocessing.get_context("forkserver")
            self.context.set_forkserver_preload([__name__, "tqdm"])

    def run(self, solver: str, stored: Path) -> Run:
        """Solve the LP that `store` wrote."""
        if solver == BASELINE:
            return self._run_baseline(stored)
        receiver, sender = self.context.Pipe(duplex=False)
        process = self.context.Process(target=_work, args=(solver, stored, self.settings, sender))
        process.start()
        sender.close()
        try:
            if receiver.poll(self.settings.time_limit + GRACE):
                return receiver.recv()
            return Run(Answer("killed"), math.inf, math.nan)
        except EOFError:
            return Run(Answer("crashed"), math.inf, math.nan)
        finally:
            process.kill()
            process.join()
            receiver.close()

    def _run_baseline(self, stored: Path) -> Run:
        """That interpreter runs this file, and must not find our build on its path."""
        output = stored.with_suffix(".run")
        try:
            subprocess.run(
                [self.baseline, __file__, stored, output],
                input=pickle.dumps(self.settings),
                env={name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
                timeout=self.settings.time_limit + GRACE,
                check=True,
            )
        except subprocess.TimeoutExpired:
            return Run(Answer("killed"), math.inf, math.nan)
        return Run(*pickle.loads(output.read_bytes()))


def store(lp: Arrays, path: Path) -> None:
    """As plain arrays, since unpickling would leave a peak of memory before the solve."""
    with open(path, "wb") as file:
        curved = () if lp.P is None else (lp.P.data, lp.P.indices, lp.P.indptr)
        for array in (lp.c, lp.A.data, lp.A.indices, lp.A.indptr, *lp[2:7], *curved):
            np.save(file, array)


def _load(path: Path) -> Arrays:
    with open(path, "rb") as file:
        c, data, indices, indptr, *sides, offset = (np.load(file) for _ in range(9))
        curved = tuple(np.load(file) for _ in range(3 if file.peek() else 0))
    P = sp.csc_array(curved, (c.size, c.size)) if curved else None
    A = sp.csc_array((data, indices, indptr), (sides[0].size, c.size))
    return Arrays(c, A, *sides, +offset, P)


def _work(solver: str, stored: Path, settings: Settings, sender: Connection) -> None:
    sender.send(_measure(solver, stored, settings))


def _measure(solver: str, stored: Path, settings: Settings) -> Run:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints a banner whatever its options
    gc.freeze()  # or a collection would copy all the server's pages, at the solver's cost
    solve, meter = CONTENDERS[solver], Meter()
    lp, small = _load(stored), Arrays.of(small_lp())
    if lp.P is not None:
        small = small._replace(P=sp.eye_array(small.c.size, format="csc"))
    solve(small, settings, meter)
    answer = solve(lp, settings, meter)
    return Run(answer, meter.seconds, meter.megabytes)


def _megabytes(field: str) -> float:
    status = Path("/proc/self/status")
    for line in status.read_text().splitlines() if status.exists() else []:
        if line.startswith(field):
            return int(line.split()[1]) / 1024
    return math.nan


if __name__ == "__main__":
    # The others run in forks, which pay for each page that they first touch. So must the baseline.
    if hasattr(os, "fork") and (child := os.fork()):
        sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    run = _measure(OURS, Path(sys.argv[1]), pickle.load(sys.stdin.buffer))
    Path(sys.argv[2]).write_bytes(pickle.dumps(tuple(run)))
