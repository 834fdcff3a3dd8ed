"""Power dispatch with a battery, in Pyomo. The duals of the hourly balance are the prices."""

import argparse

import numpy as np
import pyomo.environ as pyo
from matplotlib.figure import Figure

import dfipm_backend  # noqa: F401

# MW and cost per MWh. Unserved demand is the dearest plant.
PLANTS = {"nuclear": (400, 10), "gas": (350, 45), "peaker": (300, 120), "unserved": (2000, 3000)}
BATTERY_MW, BATTERY_MWH, EFFICIENCY = 150, 600, 0.92


def forecast(hours, seed=0):
    """Made-up demand and solar power, in MW."""
    rng, hour = np.random.default_rng(seed), np.arange(hours) % 24
    demand = 650 + 280 * np.exp(-(((hour - 19) / 3) ** 2)) + rng.normal(0, 25, hours)
    solar = 600 * np.maximum(np.sin((hour - 6) * np.pi / 12), 0) * rng.uniform(0.7, 1, hours)
    return demand, solar


def build(demand, solar):
    m = pyo.ConcreteModel()
    m.hours = pyo.RangeSet(0, len(demand) - 1)
    m.power = pyo.Var(list(PLANTS), m.hours, bounds=lambda m, plant, t: (0, PLANTS[plant][0]))
    m.solar = pyo.Var(m.hours, bounds=lambda m, t: (0, solar[t]))
    m.charge = pyo.Var(m.hours, bounds=(0, BATTERY_MW))
    m.discharge = pyo.Var(m.hours, bounds=(0, BATTERY_MW))
    m.stored = pyo.Var(m.hours, bounds=(0, BATTERY_MWH))

    @m.Constraint(m.hours)
    def balance(m, t):
        supply = sum(m.power[plant, t] for plant in PLANTS) + m.solar[t]
        return supply + m.discharge[t] - m.charge[t] == demand[t]

    @m.Constraint(m.hours)
    def storage(m, t):  # the battery ends as full as it began
        gain = EFFICIENCY * m.charge[t] - m.discharge[t] / EFFICIENCY
        return m.stored[t] == m.stored[m.hours.prevw(t)] + gain

    m.cost = pyo.Objective(expr=sum(PLANTS[plant][1] * m.power[plant, t] for plant, t in m.power))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def prices(m):
    return np.array([m.dual[m.balance[t]] for t in m.hours])


def plot(m, demand, path):
    def series(variables):
        return [variable.value for variable in variables]

    figure = Figure(figsize=(10, 6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    supply = {plant: series(m.power[plant, :]) for plant in PLANTS}
    supply |= {"solar": series(m.solar.values()), "battery": series(m.discharge.values())}
    top.stackplot(list(m.hours), supply.values(), labels=supply, step="mid")
    top.step(list(m.hours), demand, "k", where="mid", label="demand")
    top.set_ylabel("MW")
    figure.legend(loc="outside upper center", ncols=len(supply) + 1)
    bottom.step(list(m.hours), prices(m), where="mid")
    bottom.set(xlabel="hour", ylabel="price per MWh")
    figure.savefig(path)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=168)
    parser.add_argument("--plot", default="dispatch.png")
    options = parser.parse_args(arguments)
    demand, solar = forecast(options.hours)
    m = build(demand, solar)
    pyo.assert_optimal_termination(pyo.SolverFactory("dfipm").solve(m))
    plot(m, demand, options.plot)
    print(f"Cost {m.cost():,.0f}; prices from {min(prices(m)):.2f} to {max(prices(m)):.2f} per MWh")
    print(f"Wrote {options.plot}")
    return m


if __name__ == "__main__":
    main()
