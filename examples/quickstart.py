"""One small LP through each host that is installed: how many chairs and tables to make."""

from importlib.util import find_spec

import dfipm_backend  # noqa: F401 (importing it registers the solver with every host)


def with_cvxpy():
    import cvxpy as cp

    chairs, tables = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    wood = chairs + 3 * tables <= 90
    labour = 2 * chairs + tables <= 80
    problem = cp.Problem(cp.Maximize(30 * chairs + 40 * tables), [wood, labour])
    problem.solve(solver="DFIPM")
    report("CVXPY", problem.status, problem.value, chairs.value, tables.value, wood.dual_value)


def with_pyomo():
    import pyomo.environ as pyo

    m = pyo.ConcreteModel()
    m.chairs = pyo.Var(within=pyo.NonNegativeReals)
    m.tables = pyo.Var(within=pyo.NonNegativeReals)
    m.wood = pyo.Constraint(expr=m.chairs + 3 * m.tables <= 90)
    m.labour = pyo.Constraint(expr=2 * m.chairs + m.tables <= 80)
    m.profit = pyo.Objective(expr=30 * m.chairs + 40 * m.tables, sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    status = pyo.SolverFactory("dfipm").solve(m).solver.termination_condition
    report("Pyomo", status, m.profit(), m.chairs.value, m.tables.value, m.dual[m.wood])


def with_linopy():
    import linopy

    m = linopy.Model()
    chairs, tables = m.add_variables(0, name="chairs"), m.add_variables(0, name="tables")
    wood = m.add_constraints(chairs + 3 * tables <= 90)
    m.add_constraints(2 * chairs + tables <= 80)
    m.add_objective(30 * chairs + 40 * tables, sense="max")
    _, status = m.solve("dfipm")
    report("linopy", status, m.objective.value, chairs.solution, tables.solution, wood.dual)


def with_pulp():
    import pulp

    problem = pulp.LpProblem("workshop", pulp.LpMaximize)
    chairs, tables = problem.add_variable("chairs", 0), problem.add_variable("tables", 0)
    problem += 30 * chairs + 40 * tables
    problem += chairs + 3 * tables <= 90, "wood"
    problem += 2 * chairs + tables <= 80, "labour"
    problem.solve(pulp.getSolver("DFIPM", msg=False))
    status, wood = problem.solverModel.result.status, problem.constraints()[0]
    report("PuLP", status, problem.objective.value(), chairs.varValue, tables.varValue, wood.pi)


def report(host, status, profit, chairs, tables, wood_price):
    print(
        f"{host}: {status}, profit {profit:g} from {chairs:g} chairs and {tables:g} tables; "
        f"one more unit of wood is worth {wood_price:g}"
    )


if __name__ == "__main__":
    hosts = {"cvxpy": with_cvxpy, "pyomo": with_pyomo, "linopy": with_linopy, "pulp": with_pulp}
    for host, solve in hosts.items():
        if find_spec(host):
            solve()
        else:
            print(f'{host} is not installed. To add it: pip install ".[{host}]"')
