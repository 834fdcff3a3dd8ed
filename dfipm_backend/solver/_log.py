"""The text of the live log."""

from collections.abc import Callable

import numpy as np

from .._base.arrays import Vector
from ..linalg import Analysis
from ..options import Options
from ..problem import LinearProgram
from ..result import Record, Result


def print_now(line: str) -> None:
    print(line, flush=True)


class Log:
    """Formats nothing unless there is somewhere to write it."""

    def __init__(self, write: Callable[[str], None] | None) -> None:
        self._write = write
        self._needs_heading = True

    def note(self, line: str) -> None:
        if self._write:
            self._write(line)
            self._needs_heading = True

    def problem(self, lp: LinearProgram, options: Options, threads: int) -> None:
        if self._write:
            sense = "maximise" if lp.maximize else "minimise"
            self.note(f"DFIPM, {options.algorithm} algorithm, up to {threads} threads")
            curved = f", {P.row.size} in P" if (P := lp._hessian) else ""
            self.note(f"Problem: {sense}, {_sizes(*lp._matrix[:2], lp._matrix.row.size)}{curved}")
            self.note(
                f"Coefficient ranges: matrix {_range(lp._matrix.value)}, costs {_range(lp.c)}, "
                f"row sides {_range(lp.row_lower, lp.row_upper)}, "
                f"bounds {_range(lp.col_lower, lp.col_upper)}"
                + (f", P {_range(P.value)}" if P else "")
            )

    def presolved(self, sizes: tuple[int, int, int], counts: dict[str, int]) -> None:
        if self._write:
            rules = ", ".join(f"{rule}: {count}" for rule, count in counts.items() if count)
            self.note(f"Presolve leaves {_sizes(*sizes)}" + (f" ({rules})" if rules else ""))

    def analysis(self, analysis: Analysis) -> None:
        if self._write:
            fill = analysis.nonzeros / max(analysis.A.row.size, 1)
            self.note(
                f"Ordering: {analysis.ordering}; L has {analysis.nonzeros:.0f} nonzeros "
                f"(fill {fill:.1f}) and takes {analysis.flops:.1e} flops"
            )

    def iteration(self, record: Record) -> None:
        if not self._write:
            return
        paper = record.theta is not None
        if self._needs_heading:
            self._needs_heading = False
            self._write(
                f"{'iter':>5} {'objective':>16} {'bound':>16} {'primal':>8} {'dual':>8} {'mu':>8}"
                + (f" {'theta':>8} {'delta':>6}" if paper else "")
                + " branch"
            )
        self._write(
            f"{record.iteration:5d} {record.objective:16.8e} {record.bound:16.8e} "
            f"{record.primal_residual:8.1e} {record.dual_residual:8.1e} {record.mu:8.1e}"
            + (f" {record.theta:8.1e} {record.proximity:6.3f}" if paper else "")
            + f" {record.branch}"
        )

    def summary(self, result: Result, verdict: bool) -> None:
        if not self._write:
            return
        counts = f"{result.iterations} iterations"
        counts += f", {result.pivots} pivots" if result.pivots else ""
        if verdict:
            self.note(f"Status: {result.status}. {result.message}")
            counts = f"Objective {result.objective:.12g}, bound {result.bound:.12g}, {counts}"
        self.note(counts)
        phases = ", ".join(f"{phase} {time:.3f}" for phase, time in result.timings.items())
        self.note(f"Seconds: {phases}")


def _sizes(rows: int, columns: int, entries: int) -> str:
    return f"{rows} rows, {columns} columns, {entries} nonzeros"


def _range(*vectors: Vector) -> str:
    sizes = np.abs(np.concatenate(vectors))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return f"[{sizes.min():.0e}, {sizes.max():.0e}]" if sizes.size else "none"
