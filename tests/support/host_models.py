"""An LP written as a user would in each host, and the host's answer read back into arrays."""

from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

from dfipm_backend import QuadraticProgram


def cvxpy_problem(lp, native_bounds=True):
    """The problem, its variable, and each constraint with its rows and its side's sign."""
    A, lower, upper = lp.A.tocsr(), lp.row_lower, lp.row_upper
    x = cp.Variable(lp.c.size, bounds=[lp.col_lower, lp.col_upper] if native_bounds else None)
    equal = lower == upper
    blocks = []
    if (rows := np.flatnonzero(np.isfinite(lower) & ~equal)).size:
        blocks.append((A[rows] @ x >= lower[rows], rows, 1))
    if (rows := np.flatnonzero(equal)).size:
        blocks.append((A[rows] @ x == upper[rows], rows, -1))
    if (rows := np.flatnonzero(np.isfinite(upper) & ~equal)).size:
        blocks.append((A[rows] @ x <= upper[rows], rows, -1))
    constraints = [constraint for constraint, _, _ in blocks]
    if not native_bounds:
        above, below = np.isfinite(lp.col_lower), np.isfinite(lp.col_upper)
        constraints += [x[above] >= lp.col_lower[above]] if above.any() else []
        constraints += [x[below] <= lp.col_upper[below]] if below.any() else []
    sense = cp.Maximize if lp.maximize else cp.Minimize
    cost = lp.c @ x + lp.offset
    if isinstance(lp, QuadraticProgram):
        sign = -1 if lp.maximize else 1
        cost += sign / 2 * cp.quad_form(x, sign * lp.P.toarray(), assume_PSD=True)
    return cp.Problem(sense(cost), constraints), x, blocks


def pyomo_model(lp):
    A = lp.A.tocsr()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(lp.c.size), bounds=lambda _, j: (lp.col_lower[j], lp.col_upper[j]))
    model.zero = pyo.Var(initialize=0)  # lets a row be empty
    model.zero.fix()

    def row(model, i):
        span = slice(A.indptr[i], A.indptr[i + 1])
        terms = zip(A.data[span].tolist(), A.indices[span].tolist(), strict=True)
        body = sum(a * model.x[j] for a, j in terms) + model.zero
        lower, upper = float(lp.row_lower[i]), float(lp.row_upper[i])
        return body == upper if lower == upper else (lower, body, upper)

    model.row = pyo.Constraint(range(A.shape[0]), rule=row)
    model.cost = pyo.Objective(
        expr=sum(c * model.x[j] for j, c in enumerate(lp.c.tolist())) + lp.offset,
        sense=pyo.maximize if lp.maximize else pyo.minimize,
    )
    if isinstance(lp, QuadraticProgram):
        x, entries = model.x, lp.P.todok().items()
        model.cost.expr += sum(float(value) / 2 * x[i] * x[j] for (i, j), value in entries)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def through_cvxpy(lp, native_bounds=True, **options):
    problem, x, blocks = cvxpy_problem(lp, native_bounds)
    problem.solve(solver="DFIPM", **options)
    stats = problem.solver_stats.extra_stats

    def by_row(value_of):
        y = np.zeros(lp.A.shape[0])
        for constraint, rows, sign in blocks:
            y[rows] += sign * value_of(constraint)
        return y

    out = SimpleNamespace(status=problem.status, x=x.value, objective=problem.value)
    out.bound, out.message, out.result = stats["bound"], stats["message"], stats["result"]
    out.iterations, out.time = problem.solver_stats.num_iters, problem.solver_stats.solve_time
    if x.value is not None:
        out.y = by_row(lambda constraint: constraint.dual_value) * (-1 if lp.maximize else 1)
        out.z = stats["reduced_costs"][x] if native_bounds else lp.c - lp.A.T @ out.y
    out.farkas = None if stats["farkas"] is None else by_row(stats["farkas"].get)
    out.ray, out.point = (stats[key] and stats[key][x] for key in ("ray", "point"))
    return out


def _read_pyomo(model, extras, **fields):
    def array(numbers, components):
        return None if numbers is None else np.array([numbers.get(c, 0.0) for c in components])

    columns, rows = list(model.x.values()), list(model.row.values())
    loaded = all(variable.value is not None for variable in columns)
    return SimpleNamespace(
        x=np.array([variable.value for variable in columns]) if loaded else None,
        objective=pyo.value(model.cost) if loaded else None,
        y=array(model.dual, rows),
        z=array(model.rc, columns),
        farkas=array(extras.farkas, rows),
        ray=array(extras.ray, columns),
        point=array(extras.point, columns),
        result=extras.result,
        **fields,
    )


def through_classic_pyomo(lp, **options):
    model = pyomo_model(lp)
    results = pyo.SolverFactory("dfipm").solve(model, options=options)
    return _read_pyomo(
        model,
        results,
        status=results.solver.termination_condition.name,
        message=results.solver.message,
        bound=results.problem.upper_bound if lp.maximize else results.problem.lower_bound,
        iterations=results.solver.iterations,
        time=results.solver.time,
    )


def through_new_pyomo(lp, **options):
    model = pyomo_model(lp)
    results = NewFactory("dfipm").solve(
        model,
        solver_options=options,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if results.solution_loader.get_number_of_solutions():
        results.solution_loader.load_solution()
    return _read_pyomo(
        model,
        results.extra_info,
        status=results.termination_condition.name,
        message=results.extra_info.message,
        bound=results.objective_bound,
        iterations=results.extra_info.iteration_count,
        time=results.timing_info.dfipm_time,
    )


HOSTS = {"cvxpy": through_cvxpy, "classic": through_classic_pyomo, "new": through_new_pyomo}
each_host = pytest.mark.parametrize("through", HOSTS.values(), ids=HOSTS)
