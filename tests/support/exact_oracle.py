"""The verdict of a small LP as it is stored, by the textbook simplex method in exact fractions."""

from fractions import Fraction

import numpy as np


def exact_answer(lp):
    """The status, and the optimal value or None."""
    sign = -1 if lp.maximize else 1
    rows, cost = _inequalities(lp, sign)
    # A line holds a constant, then a coefficient for each nonbasic variable. The last of these is
    # the artificial variable of phase one, which relaxes every row.
    n, m = len(cost) - 1, len(rows)
    lines = [[*row, Fraction(1)] for row in rows]
    lines += [[*cost, Fraction(0)], [Fraction(0)] * (n + 1) + [Fraction(1)]]
    nonbasic, basic = [None, *range(n), -1], [*range(n, n + m)]
    worst = min(range(m), key=lambda i: lines[i][0], default=None)
    if worst is not None and lines[worst][0] < 0:
        _pivot(lines, basic, nonbasic, worst, n + 1)
        _minimise(lines, basic, nonbasic)
    if lines.pop()[0] > 0:
        return "infeasible", None
    assert -1 in nonbasic  # it has the least number, so it leaves as soon as it is zero
    for line in lines:
        line[nonbasic.index(-1)] = Fraction(0)
    if not _minimise(lines, basic, nonbasic):
        return "unbounded", None
    return "optimal", float(sign * lines[-1][0] + Fraction(lp.offset))


def _inequalities(lp, sign):
    """Lines that must not be negative, and the objective's, in variables that are not negative."""
    parts, origin = [], []
    for j, (lower, upper) in enumerate(zip(lp.col_lower, lp.col_upper, strict=True)):
        origin.append(Fraction(next((side for side in (lower, upper) if np.isfinite(side)), 0)))
        ways = [1] if lower > -np.inf else [-1] if upper < np.inf else [1, -1]
        parts += [(j, way) for way in ways]

    def line(coefficients, side, facing):
        exact = [facing * Fraction(a) for a in coefficients]
        constant = sum(a * x for a, x in zip(exact, origin, strict=True)) - facing * Fraction(side)
        return [constant, *(way * exact[j] for j, way in parts)]

    boxed = np.isfinite(lp.col_lower) & np.isfinite(lp.col_upper)
    A = np.r_[lp.A.toarray(), np.eye(lp.c.size)[boxed]]
    lower, upper = np.r_[lp.row_lower, np.full(boxed.sum(), -np.inf)], lp.row_upper
    sides = (lower, 1), (np.r_[upper, lp.col_upper[boxed]], -1)
    rows = [line(A[i], s[i], facing) for s, facing in sides for i in np.flatnonzero(np.isfinite(s))]
    return rows, line(lp.c, 0, sign)


def _minimise(lines, basic, nonbasic):
    """Minimise the last line by Bland's rule. False if it is unbounded."""
    while useful := [j for j in range(1, len(nonbasic)) if lines[-1][j] < 0]:
        j = min(useful, key=nonbasic.__getitem__)
        blocking = [i for i in range(len(basic)) if lines[i][j] < 0]
        if not blocking:
            return False
        i = min(blocking, key=lambda i: (-lines[i][0] / lines[i][j], basic[i]))
        _pivot(lines, basic, nonbasic, i, j)
    return True


def _pivot(lines, basic, nonbasic, i, j):
    solved = [-a / lines[i][j] for a in lines[i]]
    solved[j] = 1 / lines[i][j]
    for k, line in enumerate(lines):
        if k != i and (factor := line[j]):
            line[j] = 0
            lines[k] = [a + factor * b if b else a for a, b in zip(line, solved, strict=True)]
    lines[i] = solved
    basic[i], nonbasic[j] = nonbasic[j], basic[i]
