"""How E. coli copes with less oxygen, and which genes it needs, through cobra.

The model is the core of its metabolism (Orth, Fleming and Palsson, 2010), which ships with cobra.
"""

import argparse
from importlib.resources import files

import cobra
import numpy as np
import pandas as pd
from cobra.flux_analysis import flux_variability_analysis, single_gene_deletion
from matplotlib.figure import Figure

import dfipm_backend  # noqa: F401

PRODUCTS = {"EX_ac_e": "acetate", "EX_etoh_e": "ethanol", "EX_for_e": "formate"}
NEARLY = 0.95  # of the best growth
AMPLE_OXYGEN = 25  # mmol/gDW/h


def oxygen_scan(model, supplies):
    """The growth, the worth of more oxygen, and the range of each product, for each supply."""
    rows = []
    for supply in supplies:
        with model:
            model.reactions.EX_o2_e.lower_bound = -supply
            row = {"growth": model.slim_optimize(), "worth": -model.metabolites.o2_e.shadow_price}
            ranges = flux_variability_analysis(
                model, list(PRODUCTS), fraction_of_optimum=NEARLY, processes=1
            )
        rows.append(row | ranges.stack().to_dict())
    return pd.DataFrame(rows, supplies)


def mutants(model, supply):
    """The growth without each gene, as a share of the wild type's."""
    with model:
        model.reactions.EX_o2_e.lower_bound = -supply
        table = single_gene_deletion(model, processes=1)
        shares = table.growth.fillna(0) / model.slim_optimize()
    return shares.set_axis([min(ids) for ids in table.ids]).sort_index()


def plot(scan, with_oxygen, without):
    figure = Figure(figsize=(13, 4), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    supply = "oxygen supply, mmol/gDW/h"
    left.plot(scan.growth, label="growth, 1/h")
    left.plot(10 * scan.worth, drawstyle="steps-mid", label="shadow price of 10 more oxygen")
    left.set(xlabel=supply, title="Growth on glucose")
    for reaction, name in PRODUCTS.items():
        low, high = scan[reaction, "minimum"], scan[reaction, "maximum"]
        middle.fill_between(scan.index, low, high, alpha=0.4, label=name)
    middle.set(
        xlabel=supply, ylabel="mmol/gDW/h", title=f"Secretion at {NEARLY:.0%} of that growth"
    )
    for shares, name in ((with_oxygen, "with oxygen"), (without, "without")):
        right.plot(np.sort(shares), drawstyle="steps-mid", label=name)
    right.set(xlabel="genes, in order", ylabel="share of growth left", title="One gene deleted")
    for axes in (left, middle, right):
        axes.legend()
    return figure


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=51)
    parser.add_argument("--plot", default="metabolism.png")
    options = parser.parse_args(arguments)
    model = cobra.io.read_sbml_model(files(cobra) / "data" / "textbook.xml.gz")
    model.solver = "dfipm"

    scan = oxygen_scan(model, np.linspace(0, AMPLE_OXYGEN, options.points))
    with_oxygen, without = mutants(model, AMPLE_OXYGEN), mutants(model, 0)
    print(f"Growth {scan.growth.iloc[-1]:.3f}/h with oxygen, and {scan.growth.iloc[0]:.3f} without")
    needed = without.index[(without < 0.01) & (with_oxygen >= 0.01)]
    print("Needed only without oxygen:", *sorted(model.genes.get_by_id(g).name for g in needed))
    plot(scan, with_oxygen, without).savefig(options.plot)
    print(f"Wrote {options.plot}")
    return scan, without


if __name__ == "__main__":
    main()
