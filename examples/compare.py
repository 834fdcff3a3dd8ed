"""The same models with DFIPM, HiGHS and Clarabel, through both hosts. Pyomo has no Clarabel.

"Around" is the time that the host and its adapter spend outside the solver.
"""

import argparse
import time

import cvar
import dispatch
import pyomo.environ as pyo


def through_cvxpy(solver, scenarios):
    problem = cvar.build(cvar.simulate(scenarios, assets=30))
    start = time.perf_counter()
    problem.solve(solver=solver)
    seconds = time.perf_counter() - start
    return problem.status, problem.value, problem.solver_stats.solve_time, seconds


def through_pyomo(solver, hours):
    model = dispatch.build(*dispatch.forecast(hours))
    start = time.perf_counter()
    results = pyo.SolverFactory(solver).solve(model)
    seconds = time.perf_counter() - start
    inside = results.solver.time if solver == "dfipm" else results.timing_info["highs_time"]
    return str(results.solver.termination_condition), model.cost(), inside, seconds


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=5000, help="size of the CVaR portfolio")
    parser.add_argument("--hours", type=int, default=8760, help="size of the dispatch")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest run is shown")
    options = parser.parse_args(arguments)
    races = [
        ("CVXPY", through_cvxpy, options.scenarios, ["DFIPM", "HIGHS", "CLARABEL"]),
        ("Pyomo", through_pyomo, options.hours, ["dfipm", "highs"]),
    ]
    objectives = {}
    table = [f"host   solver    status   {'objective':>16}{'solver s':>10}{'around s':>10}"]
    for host, through, size, solvers in races:
        for solver in solvers:
            runs = [through(solver, size) for _ in range(options.repeats)]
            status, objective, inside, total = min(runs, key=lambda run: run[-1])
            objectives[host, solver] = objective
            times = f"{inside:10.3f}{total - inside:10.3f}"
            table.append(f"{host:7}{solver:10}{status:9}{objective:16.9g}{times}")
    print(*table, sep="\n")
    return objectives


if __name__ == "__main__":
    main()
