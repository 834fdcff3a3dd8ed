"""Sequences of small changes to each LP of a folder: our re-solves against HiGHS's warm simplex.

Both begin at the same optimal basis. Our time includes the new LinearProgram and the proof, and
HiGHS's the calls that change its model. A change that leaves no optimum is timed, then taken back.
A re-solve that takes longer than the first solve is compared with a cold solve of its own LP,
three times, since the largest of many single ratios would measure the machine's noise.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp
from race import machine, mps_files
from report import duration, geometric_mean, table
from tqdm import tqdm

import dfipm_backend as dfipm

SHIFT = 0.01  # seconds, for a sequence
CUT_ENTRIES = 20
CUT_DEPTH = 0.01  # of the cut's terms
NEW_COLUMNS = 5
AGREEMENT = 1e-6
COMPARISONS = 3

Change = dict[str, Any]  # the arguments of LinearProgram that differ
Changer = Callable[[dfipm.LinearProgram, dfipm.Result, np.random.Generator], Change]


def some(rng: np.random.Generator, pool: np.ndarray, share: float) -> np.ndarray:
    return rng.choice(pool, min(pool.size, max(1, round(share * pool.size))), replace=False)


def move_sides(lp: dfipm.LinearProgram, _: dfipm.Result, rng: np.random.Generator) -> Change:
    """2% of the rows with a side other than zero, by up to 2%."""
    sizes = np.nan_to_num(np.abs([lp.row_lower, lp.row_upper]), posinf=0).max(axis=0)
    factors = np.ones(sizes.size)
    rows = some(rng, np.flatnonzero(sizes), 0.02)
    factors[rows] += rng.uniform(-0.02, 0.02, rows.size)
    return {"row_lower": factors * lp.row_lower, "row_upper": factors * lp.row_upper}


def move_costs(lp: dfipm.LinearProgram, _: dfipm.Result, rng: np.random.Generator) -> Change:
    """5% of the costs other than zero, by up to 10%."""
    c = lp.c.copy()
    columns = some(rng, np.flatnonzero(c), 0.05)
    c[columns] *= 1 + rng.uniform(-0.1, 0.1, columns.size)
    return {"c": c}


def add_cut(lp: dfipm.LinearProgram, last: dfipm.Result, rng: np.random.Generator) -> Change:
    """A row over some basic variables that cuts the optimum off."""
    basic = np.flatnonzero((last.x > lp.col_lower) & (last.x < lp.col_upper))
    pool = basic if basic.size else np.arange(lp.c.size)
    columns = rng.choice(pool, min(pool.size, CUT_ENTRIES), replace=False)
    cut = np.zeros(lp.c.size)
    cut[columns] = rng.uniform(0.5, 1.5, columns.size)
    return {
        "A": sp.vstack([lp.A, sp.csc_array([cut])], format="csc"),
        "row_lower": np.append(lp.row_lower, -np.inf),
        "row_upper": np.append(lp.row_upper, cut @ last.x - CUT_DEPTH * cut @ np.abs(last.x)),
    }


def add_columns(lp: dfipm.LinearProgram, last: dfipm.Result, rng: np.random.Generator) -> Change:
    """Near copies of columns, each priced so that it is worth bringing in."""
    like = rng.choice(lp.c.size, NEW_COLUMNS)
    new = lp.A[:, like]
    new.data *= rng.uniform(0.9, 1.1, new.nnz)
    gain = 0.01 * (abs(new).T @ np.abs(last.y))
    return {
        "c": np.append(lp.c, new.T @ last.y + (gain if lp.maximize else -gain)),
        "A": sp.hstack([lp.A, new], format="csc"),
        "col_lower": np.append(lp.col_lower, np.zeros(NEW_COLUMNS)),
        "col_upper": np.append(lp.col_upper, 1 + np.abs(last.x[like])),
    }


KINDS: dict[str, Changer] = {
    "sides": move_sides,
    "costs": move_costs,
    "cut": add_cut,
    "columns": add_columns,
}


class Peer:
    """HiGHS, holding a model and its basis."""

    def __init__(self, lp: dfipm.LinearProgram, basis: dfipm.Basis, time_limit: float) -> None:
        self.lp, self.highs = lp, highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("solver", "simplex")
        self.highs.setOptionValue("time_limit", time_limit)
        (m, n), A = lp.A.shape, lp.A
        form = int(highspy.MatrixFormat.kColwise), -1 if lp.maximize else 1
        data = lp.c, lp.col_lower, lp.col_upper, lp.row_lower, lp.row_upper
        matrix = A.indptr, A.indices, A.data
        self.highs.passModel(n, m, A.nnz, *form, lp.offset, *data, *matrix, np.zeros(n, np.int32))
        given = highspy.HighsBasis()
        codes = np.array([highspy.HighsBasisStatus(code) for code in range(4)], object)
        given.row_status, given.col_status = codes[basis.rows], codes[basis.columns]
        given.valid, given.alien = True, False
        self.highs.setBasis(given)
        self.highs.run()

    def edits(self, new: dfipm.LinearProgram) -> list[tuple[Any, ...]]:
        """The calls that turn its model into the new one."""
        old, highs, calls = self.lp, self.highs, []
        (m, n), (rows, columns) = old.A.shape, new.A.shape
        if rows > m:
            R = new.A[m:].tocsr()
            sides = new.row_lower[m:], new.row_upper[m:]
            calls.append((highs.addRows, rows - m, *sides, R.nnz, R.indptr, R.indices, R.data))
        elif columns > n:
            C, data = new.A[:, n:], (new.c[n:], new.col_lower[n:], new.col_upper[n:])
            calls.append((highs.addCols, columns - n, *data, C.nnz, C.indptr, C.indices, C.data))
        elif rows < m:
            calls.append((highs.deleteRows, m - rows, np.arange(rows, m, dtype=np.int32)))
        elif columns < n:
            calls.append((highs.deleteCols, n - columns, np.arange(columns, n, dtype=np.int32)))
        elif (moved := np.flatnonzero(new.c != old.c).astype(np.int32)).size:
            calls.append((highs.changeColsCost, moved.size, moved, new.c[moved]))
        else:
            moved = (new.row_lower != old.row_lower) | (new.row_upper != old.row_upper)
            moved = np.flatnonzero(moved).astype(np.int32)
            sides = new.row_lower[moved], new.row_upper[moved]
            calls.append((highs.changeRowsBounds, moved.size, moved, *sides))
        return calls

    def solve(self, new: dfipm.LinearProgram) -> float:
        """Returns the seconds."""
        calls = self.edits(new)
        began = perf_counter()
        for function, *arguments in calls:
            function(*arguments)
        self.highs.run()
        self.lp = new
        return perf_counter() - began

    def disagrees(self, ours: dfipm.Result) -> bool:
        status = self.highs.modelStatusToString(self.highs.getModelStatus()).lower()
        if status in ("time limit reached", "unknown"):
            return False
        if status != "optimal" or ours.status != "optimal":
            return status != ours.status
        error = abs(self.highs.getObjectiveValue() - ours.objective)
        return error > AGREEMENT * (1 + abs(ours.objective))


class Sequence(NamedTuple):
    ours: float
    theirs: float
    our_pivots: int
    their_pivots: int
    slowest: float  # of our re-solves, over a cold solve with crossover
    cold: int  # re-solves that gave their start up
    disagreements: int


def resolve(
    lp: dfipm.LinearProgram, change: Change, start: dfipm.Result
) -> tuple[dfipm.LinearProgram, dfipm.Result, float]:
    """The changed LP, its result, and the seconds for both."""
    began = perf_counter()
    new = replace(lp, **change)
    result = dfipm.solve(new, start=start)
    return new, result, perf_counter() - began


def over_cold(lp: dfipm.LinearProgram, change: Change, start: dfipm.Result) -> float:
    new, _, seconds = resolve(lp, change, start)
    return seconds / dfipm.solve(new, crossover=True).timings["total"]


def run_sequence(
    lp: dfipm.LinearProgram, first: dfipm.Result, changer: Changer, steps: int, time_limit: float
) -> Sequence:
    assert first.basis is not None
    rng, peer, last = np.random.default_rng(0), Peer(lp, first.basis, time_limit), first
    records, slowest = [], 0.0
    for _ in range(steps):
        change = changer(lp, last, rng)
        new, result, ours = resolve(lp, change, last)
        theirs = peer.solve(new)
        pivots = result.pivots, peer.highs.getInfo().simplex_iteration_count
        records.append((ours, theirs, *pivots, 0, result.iterations > 0, peer.disagrees(result)))
        ratio = ours / first.timings["total"]
        if ratio > 1:
            ratio = median(over_cold(lp, change, last) for _ in range(COMPARISONS))
        slowest = max(slowest, ratio)
        if result.basis is not None:
            lp, last = new, result
        else:
            peer.solve(lp)
    return Sequence(*map(sum, zip(*records, strict=True)))._replace(slowest=slowest)


def summary(name: str, sequences: list[Sequence]) -> list[object]:
    whole = Sequence(*zip(*sequences, strict=True))  # type: ignore[arg-type]
    ours, theirs = geometric_mean(whole.ours, SHIFT), geometric_mean(whole.theirs, SHIFT)
    pivots = geometric_mean(whole.our_pivots, 1), geometric_mean(whole.their_pivots, 1)
    return [
        name,
        *map(duration, (ours, theirs)),
        f"{ours / theirs:.2f}",
        *(f"{count:.0f}" for count in pivots),
        f"{max(whole.slowest):.2f}",
        sum(whole.cold),
        sum(whole.disagreements),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="MPS files; integer variables are relaxed")
    parser.add_argument("--only", nargs="+", metavar="LP", help="names, without .mps")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--steps", type=int, default=10, help="changes in a sequence")
    parser.add_argument("--time-limit", type=float, default=30, help="for a sequence of HiGHS's")
    parser.add_argument("--each", action="store_true", help="a row for each sequence too")
    arguments = parser.parse_args()

    files = mps_files(arguments.folder)
    done: dict[tuple[str, str], Sequence] = {}
    for name in tqdm(arguments.only or files, disable=None):
        lp = dfipm.read_mps(files[name], relax_integrality=True)
        lp = replace(lp, row_names=None, col_names=None)
        first = dfipm.solve(lp, crossover=True)
        for kind in arguments.kinds if first.basis is not None else ():
            limits = arguments.steps, arguments.time_limit
            done[name, kind] = run_sequence(lp, first, KINDS[kind], *limits)
    rows = [summary(", ".join(key), [one]) for key, one in done.items() if arguments.each]
    for kind in arguments.kinds:
        rows.append(summary(kind, [one for key, one in done.items() if key[1] == kind]))
    rows.append(summary("all", list(done.values())))
    header = ["", "dfipm", "HiGHS", "ratio", "our pivots", "HiGHS's", "slowest / cold", "cold"]
    print(machine(), table([*header, "disagree"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
