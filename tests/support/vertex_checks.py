"""What a basis promises, checked by dense algebra, by SuperLU and by HiGHS."""

import highspy
import numpy as np
import scipy.sparse as sp
from highs_oracle import highs_with
from promises import assert_proved
from scipy.sparse.linalg import splu

from dfipm_backend import Basis, LinearProgram


def carpenter(**changes):
    """Maximise 30x + 40y over x + 3y ≤ 90, 2x + y ≤ 80 and x + y ≤ 100. The optimum is (30, 20)."""
    data = {"c": [30, 40], "A": [[1, 3], [2, 1], [1, 1]], "row_upper": [90, 80, 100]}
    return LinearProgram(**data | {"maximize": True} | changes)


def slack_basis(lp):
    return Basis(np.ones(lp.A.shape[0]), np.zeros(lp.A.shape[1]))


def assert_vertex(lp, result):
    """The basis is regular, and x and y are the solution that it defines."""
    assert_proved(lp, result)
    assert result.basis is not None, result.message
    status = np.r_[result.basis.columns, result.basis.rows]
    lower, upper = np.r_[lp.col_lower, lp.row_lower], np.r_[lp.col_upper, lp.row_upper]
    m, n = lp.A.shape
    B = np.hstack([lp.A.toarray(), -np.eye(m)])[:, status == 1]
    assert B.shape == (m, m) and (m == 0 or np.linalg.slogdet(B)[0] != 0)
    assert np.isinf(np.r_[lower[status == 3], upper[status == 3]]).all()
    resting = np.select([status == 0, status == 2], [lower, upper], 0.0)
    error = np.r_[result.x, lp.A @ result.x] - resting
    allowed = np.r_[np.zeros(n), 1e-9 * (1 + abs(lp.A) @ abs(result.x))]
    assert (abs(error) <= allowed)[status != 1].all()
    assert not np.r_[result.z, result.y][status == 1].any()


def error_of_basis(lp, basis):
    """How far its solution is from optimal, over 1 + the terms. SuperLU's solves are refined."""
    status, m = np.r_[basis.columns, basis.rows], lp.A.shape[0]
    lower, upper = np.r_[lp.col_lower, lp.row_lower], np.r_[lp.col_upper, lp.row_upper]
    M = sp.hstack([lp.A, -sp.eye_array(m)], format="csc")
    c, basic = np.r_[-lp.c if lp.maximize else lp.c, np.zeros(m)], status == 1
    factors, M = splu(M[:, basic]), M.astype(np.longdouble)
    x = np.select([status == 0, status == 2], [lower, upper], 0.0).astype(np.longdouble)
    y = np.zeros(m, np.longdouble)
    for _ in range(3):
        x[basic] -= factors.solve((M @ x).astype(float))
        y += factors.solve((c - M.T @ y)[basic].astype(float), "T")
    z = (c - M.T @ y) * (lower < upper)
    wrong_sign = np.select([status == 0, status == 2], [-z, z], abs(z))
    outside, sizes = np.maximum(lower - x, x - upper), np.r_[abs(x[:-m]), abs(M) @ abs(x)]
    return max((wrong_sign / (1 + abs(M).T @ abs(y))).max(), (outside / (1 + sizes)).max())


def pivots_of_highs(lp, basis):
    """How many it makes from this basis to an optimum."""
    highs, given = highs_with(lp), highspy.HighsBasis()
    codes = np.array([highspy.HighsBasisStatus(code) for code in range(4)], object)
    given.row_status, given.col_status = codes[basis.rows], codes[basis.columns]
    given.valid, given.alien = True, False
    assert highs.setBasis(given) == highspy.HighsStatus.kOk
    highs.setOptionValue("solver", "simplex")
    highs.run()
    assert highs.getModelStatus().name == "kOptimal"
    return highs.getInfo().simplex_iteration_count
