"""Seeded small QPs for the hosts, and Clarabel's answers to them."""

from types import SimpleNamespace

import clarabel
import numpy as np
import scipy.sparse as sp

from dfipm_backend import QuadraticProgram


def random_qp(seed):
    """Dense, and so with one optimum and one set of duals, if it has any. P may be singular."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 8))
    m, sign = int(rng.integers(1, n)), rng.choice([1, -1])
    A, x, root = rng.normal(size=(m, n)), rng.normal(size=n), rng.normal(size=(n, n))
    root = root[: rng.integers(1, n + 1)] * (rng.random(n) < 0.8)
    root[0, 0] = 1

    def room(size, infinite):
        return np.where(rng.random(size) < infinite, np.inf, rng.uniform(0.1, 2, size))

    side, equal = A @ x + 9 * rng.normal(size=m) * (rng.random() < 0.2), rng.random(m) < 0.3
    below, above = np.where(equal, 0, room(m, 0.5)), np.where(equal, 0, room(m, 0.5))
    above[np.isinf(below) & np.isinf(above)] = 1
    rows, bounds = (side - below, side + above), (x - room(n, 0.4), x + room(n, 0.4))
    c = 3 * rng.normal(size=n)
    return QuadraticProgram(sign * root.T @ root, c, A, *rows, *bounds, maximize=bool(sign < 0))


def by_clarabel(P, c, A, row_lower, row_upper, col_lower, col_upper, offset, maximize):
    """The status, and the objective, x, y and z with our signs."""
    sign, (m, n) = -1 if maximize else 1, A.shape
    lines = sp.vstack([sp.csr_array(A), sp.eye_array(n)], format="csr")
    lower, upper = np.r_[row_lower, col_lower], np.r_[row_upper, col_upper]
    equal = lower == upper
    kinds = equal, np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    pick = sp.eye_array(m + n, format="csr")
    pick = sp.vstack([pick[kinds[0]], pick[kinds[1]], -pick[kinds[2]]])
    b = np.r_[upper[kinds[0]], upper[kinds[1]], -lower[kinds[2]]]
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(b.size - equal.sum())]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10

    def solve(factor):
        data = sp.csc_matrix(sp.triu(factor * P)), factor * c, sp.csc_matrix(pick @ lines), b
        return clarabel.DefaultSolver(*data, cones, settings).solve()

    found = solve(sign)
    if not str(found.status).endswith("Solved"):
        if str(solve(0.0).status).endswith("PrimalInfeasible"):
            return SimpleNamespace(status="infeasible")
        assert str(found.status).endswith("DualInfeasible"), found.status
        return SimpleNamespace(status="unbounded")
    duals, objective = -sign * (pick.T @ found.z), sign * found.obj_val + offset
    return SimpleNamespace(
        status="optimal", objective=objective, x=np.array(found.x), y=duals[:m], z=duals[m:]
    )
