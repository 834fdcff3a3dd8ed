"""Mehrotra's starting point, in a box that makes it dual feasible."""

from libc.math cimport fabs

import numpy as np

from ..linalg._augmented cimport AugmentedSystem
from ._form cimport Form, is_suspect
from ._point cimport Point

cdef double EQUALITY_WEIGHT = 1e-8  # regularises the least-squares problems
cdef double OVERSHOOT = 1.5  # the first shift is this many times the worst violation,
cdef double LEAST_SHIFT = 1e-2  # or this
cdef double FAR = 1e4  # times the largest x: a side this far away has no say in the shifts
cdef double INSET = 0.5  # of its width: the furthest that x is moved into a real box
cdef double NEARER = 1e-3  # of that, for a side that may stand for infinity


cdef struct Shifts:
    double primal
    double dual


def mehrotra_start(Form form, AugmentedSystem system, double spread, double box):
    """Artificial sides are put `box` times the size of a variable away from it."""
    cdef Point point = Point(form)
    cdef Shifts shifts
    least_squares(point, system)
    with nogil:
        point.multiply()
        shifts = find_shifts(point)
        shifts.primal *= spread
        enclose(point, shifts, box)
        point.multiply()
        point.measure()
    return point


cdef int least_squares(Point point, AugmentedSystem system) except -1:
    """The x nearest its bounds with Ax − s = b, and the y with the least c − Aᵀy."""
    cdef int slacks = point.form.slacks, n = point.form.columns, i, j
    cdef double[::1] diagonal = np.ones(system.size)
    cdef double[:, ::1] rhs = np.zeros((2, system.size)), solved
    for j in range(point.form.size):
        point.primal[j] = min(max(0.0, point.form.lower[j]), point.form.upper[j])
    point.multiply()
    for j in range(n):
        rhs[1, j] = point.form.cost[slacks + j]
    for i in range(point.form.rows):
        rhs[0, n + i] = point.residual[i]
        if i >= slacks:
            diagonal[n + i] = EQUALITY_WEIGHT
    system.factor(diagonal)
    solved = system.solve(rhs)
    for j in range(n):
        point.primal[slacks + j] += solved[0, j]
    for i in range(point.form.rows):
        point.dual[i] = solved[1, n + i]
        if i < slacks:
            point.primal[i] -= solved[0, n + i]
    return 0


cdef Shifts find_shifts(Point point) noexcept nogil:
    """What must be added to the slacks and multipliers to make them positive and comparable."""
    cdef double far = 0, count = 0, slacks = 0, multipliers = 0, products = 0
    cdef double least_slack = 0, least_multiplier = 0, slack, multiplier, share, below, above, room
    cdef int j, side
    for j in range(point.form.size):
        far = max(far, FAR * (1 + fabs(point.primal[j])))
    for j in range(point.form.size):
        below, above = point.primal[j] - point.form.lower[j], point.form.upper[j] - point.primal[j]
        share = 0.5 if max(below, above) < far else 1.0
        for side in range(2):
            slack = above if side else below
            multiplier = (-share if side else share) * point.reduced[j]
            room = point.form.upper[j] if side else -point.form.lower[j]
            if slack < far * (NEARER if is_suspect(point.form, j, room) else 1):
                count += 1
                slacks += slack
                multipliers += multiplier
                products += slack * multiplier
                least_slack = min(least_slack, slack)
                least_multiplier = min(least_multiplier, multiplier)
    if count == 0:
        return Shifts(1, 1)
    cdef double primal = max(-OVERSHOOT * least_slack, LEAST_SHIFT)
    cdef double dual = max(-OVERSHOOT * least_multiplier, LEAST_SHIFT)
    products += primal * multipliers + dual * slacks + count * primal * dual
    return Shifts(
        primal + 0.5 * products / (multipliers + count * dual),
        dual + 0.5 * products / (slacks + count * primal),
    )


cdef void enclose(Point point, Shifts shifts, double box) noexcept nogil:
    """Move x inside, give it two sides, and split c − Aᵀy into two positive multipliers."""
    cdef double x, lower, upper, inset, reach, d, weight = 0, products = 0
    cdef int j
    for j in range(point.form.size):
        x, lower, upper = point.primal[j], point.form.lower[j], point.form.upper[j]
        inset = min(shifts.primal, INSET * (upper - lower))
        x = min(max(x, lower + inset), upper - inset)
        reach = box * (shifts.primal + fabs(x))
        point.primal[j] = x
        # Beside a huge side, x − lower may round to nothing.
        point.below[j] = min(max(x - lower, inset), reach)
        point.above[j] = min(max(upper - x, inset), reach)
        d = point.reduced[j]
        weight += d * point.below[j] if d > 0 else -d * point.above[j]
    cdef double mu = max(shifts.primal * shifts.dual, weight / point.form.size)
    for j in range(point.form.size):
        d = point.reduced[j]
        weight = mu / max(point.below[j], point.above[j])
        point.z_lower[j], point.z_upper[j] = max(d, 0.0) + weight, max(-d, 0.0) + weight
        products += point.below[j] * point.z_lower[j] + point.above[j] * point.z_upper[j]
    point.mu = products / (2 * point.form.size)
