"""Each PyPSA network of a folder, optimised by dfipm and by HiGHS with default options.

The time is the solver's own, as it reports it to linopy, so building the model is left out. A
snapshot is "both ways" if some storage charges and discharges in it: a storage unit, or a store
through the links that lead into its bus and out of it.
"""

import argparse
import logging
import math
import warnings
from pathlib import Path
from statistics import median
from typing import NamedTuple

import pandas as pd
import pypsa
from race import machine
from report import duration, geometric_mean, table

import dfipm_backend  # noqa: F401

SOLVERS = ("dfipm", "highs")
LARGE = 2000  # variables
FLOWING = 1e-3  # MW
AGREEMENT = 1e-6


class Run(NamedTuple):
    variables: int
    snapshots: int
    objective: float
    both_ways: int
    seconds: float


def snapshots_both_ways(n: pypsa.Network) -> int:
    def flowing(flows: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
        return flows.reindex(n.snapshots, columns=names, fill_value=0.0) > FLOWING

    units, links = n.storage_units.index, n.links
    both = flowing(n.storage_units_t.p_store, units) & flowing(n.storage_units_t.p_dispatch, units)
    wasteful = both.any(axis=1)
    scenarios = n.scenarios if n.has_scenarios else [None]
    for scenario in scenarios:
        own = links
        if scenario is not None and not links.empty:
            own = links[links.index.get_level_values("scenario") == scenario]
        for bus in set(n.stores.bus):
            fills, drains = (
                flowing(n.links_t.p0, own.index[own[end] == bus]).any(axis=1)
                for end in ("bus1", "bus0")
            )
            wasteful |= fills & drains
    return int(wasteful.sum())


def optimise(path: Path, solver: str) -> Run:
    n = pypsa.Network(path)
    _, condition = n.optimize(solver_name=solver, log_to_console=False, progress=False)
    objective = n.objective if condition == "optimal" else math.nan
    seconds = n.model.solver.report.runtime
    return Run(n.model.nvars, len(n.snapshots), objective, snapshots_both_ways(n), seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of networks in netCDF files")
    parser.add_argument("--repeats", type=int, default=1, help="the median time is taken")
    arguments = parser.parse_args()
    if not (paths := sorted(arguments.folder.glob("*.nc"))):
        parser.error(f"there is no .nc file in {arguments.folder}")
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)

    rows, ratios, agreeing = [], [], 0
    for path in paths:
        rounds = [[optimise(path, name) for name in SOLVERS] for _ in range(arguments.repeats)]
        ours, theirs = rounds[0]
        times = [median(run.seconds for run in runs) for runs in zip(*rounds, strict=True)]
        agreeing += math.isclose(ours.objective, theirs.objective, rel_tol=AGREEMENT)
        if ours.variables > LARGE:
            ratios.append(times[0] / times[1])
        objectives = (f"{run.objective:.10g}" for run in (ours, theirs))
        counts = ours.both_ways, theirs.both_ways
        sizes = ours.variables, ours.snapshots
        rows.append([path.stem, *sizes, *objectives, *counts, *map(duration, times)])
    measures = [
        f"{what}, {name}" for what in ("Objective", "Both ways", "Time") for name in SOLVERS
    ]
    print(machine(), table(["Network", "Variables", "Snapshots", *measures], rows), sep="\n\n")
    print(f"\nThe objectives agree to {AGREEMENT:g} on {agreeing} of {len(paths)} networks.")
    if ratios:
        print(
            f"On the {len(ratios)} above {LARGE:,} variables, our time is "
            f"{geometric_mean(ratios):.2f} of HiGHS's (geometric mean)."
        )


if __name__ == "__main__":
    main()
