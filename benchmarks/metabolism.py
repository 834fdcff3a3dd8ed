"""Flux variability and gene deletions through cobra, with us and with GLPK.

Each analysis has a new copy of the model and one process. The times include cobra's own work and
the first, cold solve, but not the change of solver. It needs the `cobra` extra.
"""

import argparse
from importlib.resources import files
from time import perf_counter, process_time

import cobra
import numpy as np
from cobra.flux_analysis import flux_variability_analysis, single_gene_deletion

import dfipm_backend  # noqa: F401

MODELS = "iJO1366", "salmonella", "textbook"  # those in cobra's package
AGREEMENT = 1e-6


def variability(model: cobra.Model, share: float, fraction: float) -> np.ndarray:
    reactions = model.reactions[: round(share * len(model.reactions))]
    return flux_variability_analysis(
        model, reactions, fraction_of_optimum=fraction, processes=1
    ).to_numpy()


def deletions(model: cobra.Model, share: float) -> np.ndarray:
    """An infeasible mutant has a growth of nan."""
    genes = sorted(gene.id for gene in model.genes)[: round(share * len(model.genes))]
    table = single_gene_deletion(model, genes, processes=1)
    return table.growth.to_numpy()[np.argsort([min(ids) for ids in table.ids])]


def main(arguments: list[str] | None = None) -> dict[str, int]:
    """Returns the number of answers that differ, by analysis."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", choices=MODELS, default=MODELS[0])
    parser.add_argument("--share", type=float, default=1, help="of the reactions and the genes")
    parser.add_argument("--fraction", type=float, default=1, help="of the optimal growth to keep")
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, on a busy machine")
    options = parser.parse_args(arguments)
    clock = process_time if options.cpu else perf_counter
    original = cobra.io.read_sbml_model(files(cobra) / "data" / f"{options.model}.xml.gz")
    analyses = {
        "flux variability": lambda model: variability(model, options.share, options.fraction),
        "gene deletions": lambda model: deletions(model, options.share),
    }
    print(f"| {options.model} | LPs | dfipm | GLPK | ratio | answers that differ | by at most |")
    print("|---" * 7 + "|")
    differing = {}
    for name, analyse in analyses.items():
        seconds, answers = [], []
        for solver in ("dfipm", "glpk"):
            model = original.copy()
            model.solver = solver
            start = clock()
            answers.append(analyse(model))
            seconds.append(clock() - start)
        ours, theirs = answers
        differing[name] = np.sum(~np.isclose(ours, theirs, AGREEMENT, AGREEMENT, equal_nan=True))
        print(
            f"| {name} | {ours.size:,} | {seconds[0]:.2f} s | {seconds[1]:.2f} s "
            f"| {seconds[0] / seconds[1]:.2f} | {differing[name]} "
            f"| {np.nanmax(abs(ours - theirs)):.1e} |"
        )
    return differing


if __name__ == "__main__":
    main()
