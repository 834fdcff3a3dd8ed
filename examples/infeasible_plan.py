"""A production plan that cannot be met, explained by its conflict and then repaired."""

import pyomo.environ as pyo

from dfipm_backend.pyomo_iface import find_conflict

ORDERS = {"jan": 80, "feb": 90, "mar": 170, "apr": 60, "may": 110, "jun": 100}


def build():
    m = pyo.ConcreteModel()
    m.months = pyo.Set(initialize=list(ORDERS))
    m.make = pyo.Var(m.months, within=pyo.NonNegativeReals)
    m.stock = pyo.Var(m.months, within=pyo.NonNegativeReals)
    m.shelves = pyo.Param(mutable=True, initialize=40)

    @m.Constraint(m.months)
    def orders(m, month):
        before = 0 if month == m.months.first() else m.stock[m.months.prev(month)]
        return before + m.make[month] - m.stock[month] == ORDERS[month]

    m.machine_hours = pyo.Constraint(m.months, rule=lambda m, month: 2 * m.make[month] <= 240)
    m.warehouse = pyo.Constraint(m.months, rule=lambda m, month: m.stock[month] <= m.shelves)
    m.cost = pyo.Objective(expr=10 * sum(m.make.values()) + sum(m.stock.values()))
    return m


def main():
    m, solver = build(), pyo.SolverFactory("dfipm")
    results = solver.solve(m, load_solutions=False)
    print(f"The plan is {results.solver.termination_condition}.")
    conflict = find_conflict(m)
    print(conflict)

    # March needs 170, the machines make 120, and only 40 can wait in the warehouse.
    m.shelves = 50
    results = solver.solve(m)
    print(f"With room for 50 the plan is {results.solver.termination_condition}: cost {m.cost():g}")
    return m, conflict


if __name__ == "__main__":
    main()
