"""One small LP through CVXPY and through Pyomo: how many chairs and tables to make."""

import cvxpy as cp
import pyomo.environ as pyo

import dfipm_backend  # noqa: F401 (importing it registers the solver with both hosts)


def with_cvxpy():
    chairs, tables = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    wood = chairs + 3 * tables <= 90
    labour = 2 * chairs + tables <= 80
    problem = cp.Problem(cp.Maximize(30 * chairs + 40 * tables), [wood, labour])
    problem.solve(solver="DFIPM")
    report("CVXPY", problem.status, problem.value, chairs.value, tables.value, wood.dual_value)


def with_pyomo():
    m = pyo.ConcreteModel()
    m.chairs = pyo.Var(within=pyo.NonNegativeReals)
    m.tables = pyo.Var(within=pyo.NonNegativeReals)
    m.wood = pyo.Constraint(expr=m.chairs + 3 * m.tables <= 90)
    m.labour = pyo.Constraint(expr=2 * m.chairs + m.tables <= 80)
    m.profit = pyo.Objective(expr=30 * m.chairs + 40 * m.tables, sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    status = pyo.SolverFactory("dfipm").solve(m).solver.termination_condition
    report("Pyomo", status, m.profit(), m.chairs.value, m.tables.value, m.dual[m.wood])


def report(host, status, profit, chairs, tables, wood_price):
    print(
        f"{host}: {status}, profit {profit:g} from {chairs:g} chairs and {tables:g} tables; "
        f"one more unit of wood is worth {wood_price:g}"
    )


if __name__ == "__main__":
    with_cvxpy()
    with_pyomo()
