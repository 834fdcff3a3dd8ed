"""The verdict of a small convex QP as it is stored, by Lemke's method in exact fractions."""

from fractions import Fraction

import numpy as np
from exact_oracle import _inequalities, exact_answer

from dfipm_backend import LinearProgram


def exact_qp_answer(qp):
    """The status, and the optimal value or None. P must be exactly semidefinite."""
    sides = qp.row_lower, qp.row_upper, qp.col_lower, qp.col_upper
    if exact_answer(LinearProgram(np.zeros_like(qp.c), qp.A, *sides))[0] == "infeasible":
        return "infeasible", None
    sign = -1 if qp.maximize else 1
    rows, _ = _inequalities(qp, sign)
    origin, T = _change_of_variables(qp)
    P, c = sign * _exact(qp.P.toarray()), sign * _exact(qp.c)
    G = np.array(rows, object).reshape(len(rows), 1 + T.shape[1])
    M = np.block([[T.T @ P @ T, -G[:, 1:].T], [G[:, 1:], np.zeros((len(G), len(G)), int)]])
    if (solution := _lemke(M, np.r_[T.T @ (c + P @ origin), G[:, 0]])) is None:
        return "unbounded", None
    x = origin + T @ solution[: T.shape[1]]
    return "optimal", float(sign * (x @ P @ x / 2 + c @ x) + Fraction(qp.offset))


def _exact(array):
    return np.vectorize(Fraction, otypes=[object])(array)


def _change_of_variables(qp):
    """x = origin + T u for u ≥ 0, as `_inequalities` has it."""
    origin, columns = [], []
    for unit, lower, upper in zip(np.eye(qp.c.size), qp.col_lower, qp.col_upper, strict=True):
        origin.append(next((side for side in (lower, upper) if np.isfinite(side)), 0))
        columns += [unit] if lower > -np.inf else [-unit] if upper < np.inf else [unit, -unit]
    return _exact(np.array(origin, float)), _exact(np.array(columns).T)


def _lemke(M, q):
    """A z ≥ 0 with w = Mz + q ≥ 0 and wᵀz = 0, or None. Ties are broken lexicographically."""
    n = len(q)
    solution = np.zeros(n, object)
    if min(q) >= 0:
        return solution
    # The columns are q, w, z and the artificial variable.
    table = _exact(np.c_[q, np.eye(n, dtype=int), -M, np.full(n, -1)])
    basic, artificial = list(range(1, n + 1)), 2 * n + 1
    entering, i = artificial, min(range(n), key=lambda i: tuple(table[i, : n + 1]))
    while True:
        table[i] /= table[i, entering]
        for k in np.flatnonzero(table[:, entering]):
            table[k] -= table[k, entering] * table[i] * int(k != i)
        left, basic[i] = basic[i], entering
        if left == artificial:
            break
        entering = left + n if left <= n else left - n
        if not (blocking := [i for i in range(n) if table[i, entering] > 0]):
            return None
        least = min(table[i, 0] / table[i, entering] for i in blocking)
        tied = [i for i in blocking if table[i, 0] == least * table[i, entering]]
        i = min(tied, key=lambda i: tuple(table[i, : n + 1] / table[i, entering]))
    for i, variable in enumerate(basic):
        if variable > n:
            solution[variable - n - 1] = table[i, 0]
    return solution
