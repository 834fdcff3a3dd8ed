"""Capacity expansion in PyPSA, with storage and a cap on CO2, solved by dfipm and by HiGHS.

A windy north and a sunny south choose their plants, their batteries and the line between them.
The hours that are modelled stand for a whole year.
"""

import argparse
import logging
import time

import numpy as np
import pandas as pd
import pypsa
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

import dfipm_backend  # noqa: F401

COLOURS = {"wind": "#5b9bd5", "solar": "#f4c542", "gas": "#8c8c8c", "battery": "#70ad47"}
GAS_SHARE = 0.08  # of the demand, at most: it sets the cap on CO2
CO2_PER_MWH = 0.4  # tonnes
PLOTTED_HOURS = 168
QUIET = {"dfipm": {}, "highs": {"output_flag": False, "progress": False}}


def weather(hours, seed=0):
    """Made-up demand in MW, and wind and sun as shares of their capacity."""
    rng, hour = np.random.default_rng(seed), np.arange(hours) % 24
    demand = 800 + 250 * np.exp(-(((hour - 18) / 4) ** 2)) + rng.normal(0, 15, hours)
    fronts = np.convolve(rng.normal(size=hours + 29), np.hanning(30), "valid")
    wind = np.clip(0.35 + 0.07 * fronts, 0.01, 0.95)
    clear = rng.uniform(0.5, 0.9, hours // 24 + 1).repeat(24)[:hours]
    return demand, wind, clear * np.maximum(np.sin((hour - 6) * np.pi / 12), 0).round(3)


def build(hours):
    """Capital costs are per MW and year, and marginal costs per MWh."""
    demand, wind, sun = weather(hours)
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-04-01", periods=hours, freq="h"))
    n.snapshot_weightings[["objective", "generators"]] = 8760 / hours
    n.add("Carrier", ["AC", "wind", "solar", "battery"])
    n.add("Carrier", "gas", co2_emissions=CO2_PER_MWH)
    n.add("Bus", ["north", "south"], carrier="AC")

    def extendable(kind, carrier, bus, **data):
        n.add(kind, f"{bus} {carrier}", bus=bus, carrier=carrier, p_nom_extendable=True, **data)

    extendable("Generator", "wind", "north", capital_cost=120e3, p_max_pu=wind)
    extendable("Generator", "solar", "south", capital_cost=55e3, p_max_pu=sun)
    battery = {"max_hours": 4, "efficiency_store": 0.95, "efficiency_dispatch": 0.95}
    battery |= {"capital_cost": 70e3, "marginal_cost": 1, "cyclic_state_of_charge": True}
    for bus, share in (("north", 0.4), ("south", 0.6)):
        n.add("Load", f"{bus} load", bus=bus, p_set=share * demand)
        extendable("Generator", "gas", bus, capital_cost=50e3, marginal_cost=75)
        extendable("StorageUnit", "battery", bus, **battery)
    line = {"x": 0.1, "r": 0.01, "carrier": "AC", "s_nom_extendable": True, "capital_cost": 40e3}
    n.add("Line", "corridor", bus0="north", bus1="south", **line)
    cap = CO2_PER_MWH * GAS_SHARE * 8760 * demand.mean()
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=cap)
    return n


def solved(hours, solver):
    n, began = build(hours), time.perf_counter()
    status, condition = n.optimize(
        solver_name=solver, solver_options=QUIET[solver], include_objective_constant=False
    )
    if condition != "optimal":
        raise RuntimeError(f"{solver} ended as {status}, {condition}")
    print(
        f"{solver}: {n.objective:,.0f} a year, CO2 at {-n.global_constraints.mu['co2']:.2f} a "
        f"tonne, in {time.perf_counter() - began:.1f} s with PyPSA's own work"
    )
    return n


def plot(n, rival, path):
    hours = n.snapshots[:PLOTTED_HOURS]
    supply = n.generators_t.p.loc[hours].T.groupby(n.generators.carrier).sum().T
    battery = n.storage_units_t.p.loc[hours].sum(axis=1)
    supply["battery"] = battery.clip(lower=0)

    figure = Figure(figsize=(11, 7), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    layers = [supply[carrier] for carrier in COLOURS]
    top.stackplot(hours, layers, labels=COLOURS, colors=COLOURS.values(), step="mid", linewidth=0)
    charging = {"color": COLOURS["battery"], "alpha": 0.5, "linewidth": 0, "label": "charging"}
    top.fill_between(hours, battery.clip(upper=0), step="mid", **charging)
    top.step(hours, n.loads_t.p.loc[hours].sum(axis=1), "k", where="mid", label="demand")
    top.set(ylabel="MW", title="Dispatch", xmargin=0)
    for bus in n.buses.index:
        bottom.step(hours, n.buses_t.marginal_price.loc[hours, bus], where="mid", label=bus)
    theirs = rival.buses_t.marginal_price.loc[hours]
    bottom.plot(hours, theirs, "k.", markersize=2)[0].set_label("HiGHS")
    bottom.set(ylabel="per MWh", title="Prices", xmargin=0)
    bottom.xaxis.set_major_formatter(ConciseDateFormatter(bottom.xaxis.get_major_locator()))
    for axes in (top, bottom):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, default=1344)
    parser.add_argument("--plot", default="pypsa_expansion.png")
    options = parser.parse_args(arguments)
    n, rival = solved(options.hours, "dfipm"), solved(options.hours, "highs")
    built = pd.concat([n.generators.p_nom_opt, n.storage_units.p_nom_opt, n.lines.s_nom_opt])
    print(built.round().to_string(header=False, float_format="{:,.0f} MW".format))
    plot(n, rival, options.plot)
    print(f"Wrote {options.plot}")
    return n, rival


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING)  # or PyPSA tells of every step
    pypsa.options.api.legacy_string_dtype = False  # or it warns that this will be the default
    main()
