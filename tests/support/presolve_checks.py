"""A reference solver and independent checks for the tests of presolve."""

import highspy
import numpy as np
import scipy.sparse as sp
from lp_forms import INF, make, sparse

from dfipm_backend._base.threads import Team
from dfipm_backend._base.threads._watch import Watch
from dfipm_backend.presolve import presolve

STATUS = highspy.HighsModelStatus


def quiet_highs(**options):
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def read(path):
    highs = quiet_highs()
    highs.readModel(str(path))
    lp = highs.getLp()
    a = lp.a_matrix_
    A = sp.csc_array((a.value_, a.index_, a.start_), shape=(lp.num_row_, lp.num_col_))
    sign = -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1
    sides = lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_
    return make(sign * np.array(lp.col_cost_), A, *sides, sign * lp.offset_)


def load(model, **options):
    highs, A = quiet_highs(**options), model.A
    highs.addRows(A.rows, model.row_lower, model.row_upper, 0, [], [], [])
    bounds = model.col_lower, model.col_upper
    highs.addCols(A.columns, model.c, *bounds, len(A.row), A.start[:-1], A.row, A.value)
    return highs


def optimum(model, interior=False):
    """HiGHS's x and y without its presolve, or None if it finds no optimum."""
    if model.A.columns == 0:
        return np.zeros(0), np.zeros(model.A.rows)
    method = {"solver": "ipx", "run_crossover": "off"} if interior else {"solver": "simplex"}
    if not interior:
        method |= {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    highs = load(model, presolve="off", ipm_iteration_limit=300, **method)
    highs.run()
    if highs.getModelStatus() != STATUS.kOptimal:
        return None
    solution = highs.getSolution()
    return np.array(solution.col_value), np.array(solution.row_dual)


def find_farkas(model):
    """The duals of the least total violation, or None if that is zero."""
    m, n = model.A.rows, model.A.columns
    A = sp.hstack([sparse(model), sp.eye_array(m), -sp.eye_array(m)])
    lower = np.r_[model.col_lower, np.zeros(2 * m)]
    upper = np.r_[model.col_upper, np.full(2 * m, INF)]
    c = np.r_[np.zeros(n), np.ones(2 * m)]
    x, y = optimum(make(c, A, model.row_lower, model.row_upper, lower, upper))
    return np.where(abs(y) > 1e-12, y, 0) if c @ x > 1e-7 else None


def find_ray(model):
    """The best direction in the unit box, or None if it does not improve."""
    rows = [np.where(np.isinf(side), side, 0) for side in (model.row_lower, model.row_upper)]
    box = [np.sign(side) * np.isinf(side) for side in (model.col_lower, model.col_upper)]
    d, _ = optimum(make(model.c, sparse(model), *rows, *box))
    # HiGHS leaves errors within its tolerance, and the tests allow only round-off.
    d[abs(d) < 1e-9] = 0
    held = sparse(model).tocsr()[abs(sparse(model) @ d) < 1e-9][:, d != 0].toarray()
    d[d != 0] -= np.linalg.lstsq(held, held @ d[d != 0], rcond=1e-9)[0]
    return d if model.c @ d < -1e-7 else None


def support(dual, lower, upper):
    """Σ dual × the finite side it faces, and the size of each dual that faces an infinite one."""
    side = np.where(dual > 0, lower, upper)
    missing = np.isinf(side)
    return dual @ np.where(missing, 0, side), abs(dual) * missing


def violation(value, lower, upper, size):
    nearest = np.clip(value, lower, upper)
    return np.max(abs(value - nearest) / (1 + abs(nearest) + size), initial=0)


def solution_errors(model, x, y):
    """The primal, dual and gap errors, measured as the status `optimal` promises."""
    A = sparse(model)
    primal = max(
        violation(A @ x, model.row_lower, model.row_upper, abs(A) @ abs(x)),
        violation(x, model.col_lower, model.col_upper, 0),
    )
    by_rows, stray_y = support(y, model.row_lower, model.row_upper)
    by_bounds, stray_z = support(model.c - A.T @ y, model.col_lower, model.col_upper)
    stray = np.r_[stray_y, stray_z / (1 + abs(model.c) + abs(A).T @ abs(y))]
    gap = abs(model.c @ x - by_rows - by_bounds) / (1 + abs(model.c @ x + model.offset))
    return primal, stray.max(initial=0), gap


def assert_farkas(model, y, noise=1e-12):
    A = sparse(model)
    by_rows, stray_y = support(y, model.row_lower, model.row_upper)
    by_bounds, stray_z = support(-(A.T @ y), model.col_lower, model.col_upper)
    assert not stray_y.any()
    assert np.all(stray_z <= noise * (abs(A).T @ abs(y)))
    assert by_rows + by_bounds > 1e-9


def assert_ray(model, d, noise=1e-12):
    A = sparse(model)
    assert model.c @ d < -1e-9
    assert np.isinf(np.where(d > 0, model.col_upper, model.col_lower))[d != 0].all()
    move = A @ d
    blocked = np.isfinite(np.where(move > 0, model.row_upper, model.row_lower))
    assert np.all(abs(move) * blocked <= noise * (abs(A) @ abs(d)))


def assert_tidy(model):
    A = sparse(model)
    assert A.has_canonical_format
    assert A.data.all()
    assert np.diff(A.indptr).all()
    assert np.bincount(A.indices, minlength=A.shape[0]).all()
    assert np.all(model.col_lower < model.col_upper)
    assert np.all(model.row_lower <= model.row_upper)
    assert np.all(np.isfinite(model.row_lower) | np.isfinite(model.row_upper))


def reduce(model, threads=1, seconds=None):
    with Team(threads, Watch(seconds)) as team:
        return presolve(model, team)


def prove(model, interior=False, tolerance=1e-9):
    """Solve through presolve, and check the proof on the input. Return the verdict."""
    presolved = reduce(model)
    reduced, farkas, ray = presolved.model, presolved.farkas, presolved.ray
    if farkas is None and ray is None:
        assert_tidy(reduced)
        if (solution := optimum(reduced, interior)) is not None:
            x, y = presolved.restore_solution(*solution)
            # Where HiGHS itself misses the tolerance, the undo may not add a digit to its error.
            tolerance = max(tolerance, 10 * max(solution_errors(reduced, *solution)))
            assert max(solution_errors(model, x, y)) <= tolerance
            objective = reduced.c @ solution[0] + reduced.offset
            assert abs(model.c @ x + model.offset - objective) <= tolerance * (1 + abs(objective))
            return "optimal"
        if (y := find_farkas(reduced)) is not None:
            farkas = presolved.restore_farkas(y)
        elif (d := find_ray(reduced)) is not None:
            ray = presolved.restore_ray(d)
        else:
            assert interior, "the reduced LP has no optimum and no certificate"
            return prove(model, False, tolerance)
    if farkas is not None:
        assert_farkas(model, farkas)
        return "infeasible"
    assert_ray(model, ray)
    return "improving ray"
