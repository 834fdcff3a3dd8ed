"""One changed bound at a time, solved again: `Model`, with its proof, against highspy.

Each change caps a random column at 90% of its value in the last optimum, or at 1 if that is zero.
It also times building a model row by row.
"""

import argparse
from pathlib import Path
from statistics import mean, median
from time import perf_counter

import numpy as np
import scipy.sparse as sp
from race import machine
from report import duration, table
from resolves import Peer

import dfipm_backend as dfipm


def packing(rows: int) -> dfipm.LinearProgram:
    """Each column uses four resources that lie near each other."""
    rng, n = np.random.default_rng(0), 3 * rows // 2
    j = np.repeat(np.arange(n), 4)
    i = (j * rows // n + rng.integers(-30, 30, j.size)) % rows
    A = sp.csc_array((rng.uniform(0.5, 2, j.size), (i, j)), (rows, n))
    sides = rng.uniform(5, 10, rows)
    return dfipm.LinearProgram(rng.uniform(1, 2, n), A, row_upper=sides, maximize=True)


def race(lp: dfipm.LinearProgram, changes: int) -> list[str]:
    rng, model = np.random.default_rng(0), dfipm.Model(lp)
    last = model.solve()
    assert last.basis is not None
    highs, times = Peer(lp, last.basis, np.inf).highs, []
    for j in rng.integers(lp.c.size, size=changes).tolist():
        lower, upper = model.lp.col_lower[j], model.lp.col_upper[j]
        cap = max(lower, min(upper, last.x[j] - 0.1 * abs(last.x[j]) if last.x[j] else 1))
        began = perf_counter()
        model.set_bounds(j, lower, cap)
        result = model.solve()
        between = perf_counter()
        highs.changeColBounds(j, lower, cap)
        highs.run()
        times.append((between - began, perf_counter() - between))
        if result.status == "optimal":
            last = result
            assert np.isclose(result.objective, highs.getObjectiveValue())
        else:
            model.set_bounds(j, lower, upper)
            highs.changeColBounds(j, lower, upper)
    ours, theirs = zip(*times, strict=True)
    means = mean(ours), mean(theirs)
    ratios = means[0] / means[1], median(ours) / median(theirs)
    return [*map(duration, means), *(f"{ratio:.2f}" for ratio in ratios)]


def build(rows: int) -> float:
    """The seconds for each row."""
    model, row = dfipm.Model(), sp.csr_array(([1.0, 2], [0, rows - 1], [0, 2]), (1, rows))
    model.add_columns(np.ones(rows))
    began = perf_counter()
    for _ in range(rows):
        model.add_rows(row, 1)
    assert model.lp.row_lower.size == rows
    return (perf_counter() - began) / rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="MPS files, beside a generated LP")
    parser.add_argument("--rows", type=int, default=2000, help="of the generated LP")
    parser.add_argument("--changes", type=int, default=300)
    arguments = parser.parse_args()
    lps = {"generated": packing(arguments.rows)}
    lps |= {path.name.partition(".")[0]: dfipm.read_mps(path, True) for path in arguments.files}
    lines = [[name, lp.row_lower.size, *race(lp, arguments.changes)] for name, lp in lps.items()]
    print(
        machine(), table(["", "rows", "dfipm", "highspy", "ratio", "of medians"], lines), sep="\n\n"
    )
    for rows in (5 * arguments.rows, 50 * arguments.rows):
        print(f"\n{rows} rows, one at a time: {1e6 * build(rows):.0f} µs each", end="")
    print()


if __name__ == "__main__":
    main()
