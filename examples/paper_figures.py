"""The figures of docs/method.md: θ, μ and δ along a run, and iterations against n."""

import argparse
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure

import dfipm_backend as dfipm

ALGORITHMS = ("short-step", "predictor-corrector", "long-step")
BRANCHES = {"optimality": "tab:blue", "feasibility": "tab:orange"}
ALPHA = 0.25
DPI = 80


def far_corner():
    """min x₂ with x₁ − x₂ ≥ 1 and x₁ ≤ 1.0001 x₂. The first box holds no feasible point."""
    return dfipm.LinearProgram([0, 1], [[1, -1], [1, -1.0001]], [1, -np.inf], [np.inf, 0])


def production_plan(periods):
    """Meet each period's demand from limited production or from stock."""
    rng = np.random.default_rng(0)
    demand, price = rng.uniform(5, 15, periods), rng.uniform(1, 3, periods)
    eye = sp.eye_array(periods)
    A = sp.hstack([eye, sp.eye_array(periods, k=-1) - eye])
    costs = np.r_[price, np.full(periods, 0.2)]
    return dfipm.LinearProgram(costs, A, demand, demand, 0, np.repeat([20, np.inf], periods))


def history(lp, algorithm):
    result = dfipm.solve(lp, algorithm=algorithm, presolve=False)
    if result.status != "optimal":
        raise RuntimeError(f"{algorithm}: {result.message}")
    return result.history


def draw_runs(path):
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    grid = figure.subplots(3, 2, sharex="col", sharey="row")
    for algorithm, column in zip(ALGORITHMS[:2], grid.T, strict=True):
        records = history(far_corner(), algorithm)
        for branch, colour in BRANCHES.items():
            taken = [record for record in records if record.branch == branch]
            for axes, field in zip(column, ("theta", "mu", "proximity"), strict=True):
                values = [getattr(record, field) for record in taken]
                axes.semilogy([r.iteration for r in taken], values, ".", color=colour, ms=3)
                axes.lines[-1].set_label(f"{branch} branch")
        column[0].set_title(algorithm)
        column[2].axhline(ALPHA, color="black", linestyle="--", linewidth=1, label="α")
        column[2].set(xlabel="iteration", ylim=(1e-6, 1))
    for axes, symbol in zip(grid[:, 0], "θμδ", strict=True):
        axes.set_ylabel(symbol)
    figure.legend(handles=list(grid[2, 0].lines), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=DPI)


def draw_growth(path, sizes):
    """Returns n and each algorithm's iterations."""
    lps = [production_plan(4**k) for k in range(1, sizes + 1)]
    n = np.array([2 * lp.c.size + 1 for lp in lps])
    counts = {name: [len(history(lp, name)) for lp in lps] for name in ALGORITHMS}
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for name, iterations in counts.items():
        axes.loglog(n, iterations, "o-", label=name)
    axes.loglog(n, 100 * np.sqrt(n), "k--", linewidth=1, label="100 √n")
    axes.set(xlabel="n", ylabel="iterations")
    axes.legend()
    figure.savefig(path, dpi=DPI)
    return n, counts


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, default=5, help="plans of 4, 16, 64, ... periods")
    parser.add_argument("--folder", type=Path, default=Path(), help="where to write the figures")
    options = parser.parse_args(arguments)
    options.folder.mkdir(parents=True, exist_ok=True)
    draw_runs(options.folder / "paper-run.png")
    n, counts = draw_growth(options.folder / "paper-growth.png", options.sizes)
    for name, row in {"n": n, **counts}.items():
        print(f"{name:20}", *(f"{value:6}" for value in row))
    print(f"Wrote paper-run.png and paper-growth.png in {options.folder}")
    return n, counts


if __name__ == "__main__":
    main()
