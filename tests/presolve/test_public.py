"""The public collections, as given and in the forms that are hardest for presolve."""

import numpy as np
from lp_forms import bounds_as_rows, dual_of, rescaled, sparse
from presolve_checks import (
    assert_farkas,
    assert_ray,
    find_farkas,
    find_ray,
    optimum,
    prove,
    read,
    reduce,
)
from public_lps import cases, each

SMALL = [case.name for case in cases("netlib") if case.nonzeros < 5000]
INFEASIBLE = "bgdbg1 bgetam box1 chemcom ex72a forest6 galenet itest6 mondou2 pang reactor woodinfe"


@each("netlib", SMALL)
def test_solutions_are_restored(case):
    model = read(case.path)
    for form in (model, rescaled(model, 0), dual_of(model)):
        assert prove(form, tolerance=1e-7) == "optimal"


@each("netlib", ["adlittle", "bandm", "beaconfd", "bore3d", "capri", "finnis", "ganges", "scagr25"])
def test_inactive_rows_keep_exact_zero_duals(case):
    model = bounds_as_rows(read(case.path))
    presolved = reduce(model)
    x, y = presolved.restore_solution(*optimum(presolved.model))
    A = sparse(model)
    room = np.minimum(A @ x - model.row_lower, model.row_upper - A @ x)
    assert not y[room > 1e-6 * (1 + abs(A) @ abs(x))].any()


@each("infeasible", INFEASIBLE.split())
def test_certificates_are_restored(case):
    model = read(case.path)
    presolved = reduce(model)
    farkas = presolved.farkas
    if farkas is None:
        farkas = presolved.restore_farkas(find_farkas(presolved.model))
    assert_farkas(model, farkas)

    dual = dual_of(model._replace(c=0 * model.c))
    presolved = reduce(dual)
    ray = presolved.ray
    assert_ray(dual, presolved.restore_ray(find_ray(presolved.model)) if ray is None else ray)
