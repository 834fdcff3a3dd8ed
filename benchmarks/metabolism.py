"""Flux variability and gene deletions through cobra, with us and with GLPK.

Each analysis has a new copy of the model and one process. The times include cobra's own work and
the first, cold solve, but not the change of solver. Where the answers differ, GLPK is asked again,
off the clock, with a tighter tolerance. It needs the `cobra` extra.
"""

import argparse
from functools import partial
from importlib.resources import files
from time import perf_counter, process_time

import cobra
import numpy as np
import pandas as pd
from cobra.flux_analysis import flux_variability_analysis, single_gene_deletion

import dfipm_backend  # noqa: F401

MODELS = "iJO1366", "salmonella", "textbook"  # those in cobra's package
AGREEMENT = 1e-6
TIGHT = 1e-10


def variability(model: cobra.Model, names: list[str], fraction: float) -> pd.DataFrame:
    return flux_variability_analysis(model, names, fraction_of_optimum=fraction, processes=1)


def deletions(model: cobra.Model, names: list[str]) -> pd.DataFrame:
    """An infeasible mutant has a growth of nan."""
    table = single_gene_deletion(model, names, processes=1)
    return table.set_axis([min(ids) for ids in table.ids]).loc[names, ["growth"]]


def differing(ours: pd.DataFrame, theirs: pd.DataFrame) -> list[str]:
    agree = np.isclose(ours.loc[theirs.index], theirs, AGREEMENT, AGREEMENT, equal_nan=True)
    return list(theirs.index[~agree.all(axis=1)])


def main(arguments: list[str] | None = None) -> dict[str, list[str]]:
    """Returns the reactions and genes whose answers still differ, by analysis."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", choices=MODELS, default=MODELS[0])
    parser.add_argument("--every", type=int, default=1, help="take every nth reaction and gene")
    parser.add_argument("--fraction", type=float, default=1, help="of the optimal growth to keep")
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, on a busy machine")
    options = parser.parse_args(arguments)
    clock = process_time if options.cpu else perf_counter
    original = cobra.io.read_sbml_model(files(cobra) / "data" / f"{options.model}.xml.gz")
    analyses = {
        "flux variability": (partial(variability, fraction=options.fraction), original.reactions),
        "gene deletions": (deletions, original.genes),
    }
    print(f"| {options.model} | LPs | dfipm | GLPK | ratio | differ | still, at {TIGHT:g} |")
    print("|---" * 7 + "|")
    disputed = {}
    for title, (analyse, members) in analyses.items():
        names = [member.id for member in members[:: options.every]]
        seconds, answers = [], []
        for solver in ("dfipm", "glpk"):
            model = original.copy()
            model.solver = solver
            start = clock()
            answers.append(analyse(model, names))
            seconds.append(clock() - start)
        ours, doubted = answers[0], differing(*answers)
        model.tolerance = TIGHT
        disputed[title] = doubted and differing(ours, analyse(model, doubted))
        print(
            f"| {title} | {ours.size:,} | {seconds[0]:.2f} s | {seconds[1]:.2f} s "
            f"| {seconds[0] / seconds[1]:.2f} | {len(doubted)} | {len(disputed[title])} |"
        )
    return disputed


if __name__ == "__main__":
    main()
