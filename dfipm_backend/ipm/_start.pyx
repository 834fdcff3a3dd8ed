"""Mehrotra's starting point, in a box that makes it dual feasible, and larger starts after it."""

cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

from .._base.threads._team cimport Chunk, Team
from ..linalg.ldl._augmented cimport AugmentedSystem
from ._form cimport Form, is_suspect
from ._heft cimport Heft, dual_heft, primal_heft
from ._point cimport Point

cdef double EQUALITY_WEIGHT = 1e-8  # regularises the least-squares problems
# Of a free column in a QP whose rows are equations. It has no bound to stay near, and P holds it.
cdef double FREE_WEIGHT = 1e-10
# Of a free column with a cost, such as the worst of several long sums. Only y can meet that cost.
cdef double PRICED_WEIGHT = 1e-6
cdef double TRESPASS = 10.0  # times the largest x: how far a QP's slopes may take x beyond a side
cdef double OVERSHOOT = 1.5  # the first shift is this many times the worst violation,
cdef double LEAST_SHIFT = 1e-2  # or this
cdef double PRIMAL_SHARE = 0.4  # of Mehrotra's shift of x, since the box leaves x room to grow
cdef double FAR = 1e4  # times the largest x: a side this far away has no say in the shifts
cdef double INSET = 0.5  # of its width: the furthest that x is moved into a real box
cdef double NEARER = 1e-3  # of FAR, for a side that may stand for infinity
cdef double ROW_REACH = 4.0  # times the activity of a row: the room that its slack gets
cdef double SHORT_OF_REAL = 0.999  # of the distance to the real side: a nearer one is artificial

cdef enum:  # what `tally_sides` hands back
    SIDES, SLACKS, MULTIPLIERS, PRODUCTS, WORST_SLACK, WORST_MULTIPLIER


@cython.final
cdef class Start:
    """Puts artificial sides `box` times the size of a variable away from it."""

    cdef readonly Point point
    cdef Heft heft
    cdef Team team
    cdef int size
    cdef double box, far, primal_shift, dual_shift

    def __init__(self, Form form, AugmentedSystem system, double spread, double box):
        self.point, self.team, self.size, self.box = Point(form), form.team, form.size, box
        self.heft = Heft(self.point)
        self.least_squares(system)
        with nogil:
            self.find_shifts()
            self.primal_shift *= PRIMAL_SHARE * spread
            self.enclose()

    def box_price(self):
        """What x gains by leaning on artificial sides: the counterpart of the residual's price."""
        with nogil:
            self.team.split(<Chunk> price_box, <void *> self.point, self.size)
        return self.team.total(0)

    def enlarge_duals(self, double growth):
        """Start again from x and y, with multipliers this many times the last start's."""
        self.dual_shift *= growth
        self.again()

    def enlarge_box(self, double growth):
        """The same with the slacks, which also take on the size that x has reached."""
        self.primal_shift = growth * (self.primal_shift + self.point.mean_x)
        self.again()

    cdef int again(self) except -1:
        self.point.move_into(np.array(self.point.primal))
        with nogil:
            self.enclose()
        return 0

    cdef int least_squares(self, AugmentedSystem system) except -1:
        """The x nearest its bounds with Ax − s = b, and the y with the least c − Aᵀy."""
        cdef Point point = self.point
        cdef int slacks = point.form.slacks, n = point.form.columns, m = point.form.rows, j
        cdef double[::1] work = np.empty(system.size)
        for j in range(n):
            work[j] = column_weight(point, system, j)
        for j in range(slacks):
            work[n + j] = give(self.heft, j)
        work[n + slacks:] = EQUALITY_WEIGHT
        system.factor(work, work)
        with nogil:
            self.team.split(<Chunk> clip_origin, <void *> point, self.size)
            point.multiply()
            work[:n] = 0
            work[n:] = point.residual[:m]
            system.apply_inverse(work, work)
            for j in range(n):
                point.primal[slacks + j] += work[j]
            for j in range(slacks):
                point.primal[j] -= work[n + j] * give(self.heft, j)
            if point.form.curve_lines is not None:
                point.multiply()
            work[:n] = point.gradient[slacks:self.size]
            work[n:] = 0
            system.apply_inverse(work, work)
            point.dual[:m] = work[n:]
            if point.form.curve_lines is not None:  # x goes downhill, which P has a say in
                for j in range(slacks):
                    point.reduced[j] = -work[n + j] * give(self.heft, j)
                point.reduced[slacks:self.size] = work[:n]
                self.go_downhill(point.reduced)
            point.multiply()
        return 0

    cdef void go_downhill(self, const double[::1] way) noexcept nogil:
        """A penalty would pull x far beyond its sides, and the shifts would have to match that."""
        cdef double x, size = 1, beyond = 0
        cdef int j
        for j in range(self.size):
            x = self.point.primal[j] + way[j]
            size = max(size, fabs(self.point.primal[j]))
            beyond = max(beyond, self.point.form.lower[j] - x, x - self.point.form.upper[j])
        cdef double step = TRESPASS * size / max(beyond, TRESPASS * size)
        for j in range(self.size):
            self.point.primal[j] += step * way[j]

    cdef void find_shifts(self) noexcept nogil:
        """What must be added to the slacks and multipliers to make them positive and comparable."""
        self.team.split(<Chunk> find_largest, <void *> self.point, self.size)
        self.far = FAR * (1 + self.team.largest(0))
        self.team.split(<Chunk> tally_sides, <void *> self, self.size)
        cdef double count = self.team.total(SIDES), products = self.team.total(PRODUCTS)
        cdef double slacks = self.team.total(SLACKS), multipliers = self.team.total(MULTIPLIERS)
        cdef double primal = max(OVERSHOOT * self.team.largest(WORST_SLACK), LEAST_SHIFT)
        cdef double dual = max(OVERSHOOT * self.team.largest(WORST_MULTIPLIER), LEAST_SHIFT)
        products += primal * multipliers + dual * slacks + count * primal * dual
        self.primal_shift = primal + 0.5 * products / (multipliers + count * dual) if count else 1
        self.dual_shift = dual + 0.5 * products / (slacks + count * primal) if count else 1

    cdef void enclose(self) noexcept nogil:
        """Move x inside, give it two sides, and split c − Aᵀy into two positive multipliers."""
        self.team.split(<Chunk> move_inside, <void *> self, self.size)
        self.point.multiply()
        self.team.split(<Chunk> place_sides, <void *> self, self.size)
        cdef double heft = self.point.total_heft
        self.point.mu = max(self.primal_shift * self.dual_shift, self.team.total(0) / heft)
        self.dual_shift = self.point.mu / self.primal_shift
        self.team.split(<Chunk> price_sides, <void *> self.point, self.size)
        self.point.mu = self.team.total(0) / (2 * heft)
        self.point.measure()


cdef inline double give(Heft heft, int j) noexcept nogil:
    """How readily a variable moves in the least-squares problems."""
    return primal_heft(heft, j) / dual_heft(heft, j)


cdef double column_weight(Point point, AugmentedSystem system, int column) noexcept:
    """How firmly it is held near its bounds in the least-squares problems."""
    cdef Form form = point.form
    cdef int j = form.slacks + column
    if form.lower[j] > -INFINITY or form.upper[j] < INFINITY:
        return point.heft[j]
    if form.curve_lines is None:
        return point.heft[j] * (PRICED_WEIGHT if form.cost[j] else 1)
    if not form.slacks:
        return FREE_WEIGHT
    if system.curvature[column] > 0:  # More than its own curvature would keep it far short.
        return min(point.heft[j], max(system.curvature[column], FREE_WEIGHT))
    return point.heft[j]


cdef void clip_origin(Point point, int begin, int end, double *unused) noexcept nogil:
    cdef int j
    for j in range(begin, end):
        point.primal[j] = min(max(0.0, point.form.lower[j]), point.form.upper[j])


cdef void find_largest(Point point, int begin, int end, double *largest) noexcept nogil:
    cdef int j
    for j in range(begin, end):
        largest[0] = max(largest[0], fabs(point.primal[j]))


cdef void tally_sides(Start start, int begin, int end, double *results) noexcept nogil:
    cdef double lower, upper, below, above, share, slack, multiplier, room, heft
    cdef int j, side
    for j in range(begin, end):
        lower, upper = start.point.form.lower[j], start.point.form.upper[j]
        below, above = start.point.primal[j] - lower, upper - start.point.primal[j]
        share = 0.5 if max(below, above) < start.far else 1.0
        for side in range(2):
            slack, room = above if side else below, upper if side else -lower
            multiplier = (-share if side else share) * start.point.reduced[j]
            if slack < start.far * (NEARER if is_suspect(start.point.form, j, room) else 1):
                heft = start.point.heft[j]
                slack /= primal_heft(start.heft, j)
                multiplier /= dual_heft(start.heft, j)
                results[SIDES] += heft
                results[SLACKS] += heft * slack
                results[MULTIPLIERS] += heft * multiplier
                results[PRODUCTS] += heft * slack * multiplier
                results[WORST_SLACK] = max(results[WORST_SLACK], -slack)
                results[WORST_MULTIPLIER] = max(results[WORST_MULTIPLIER], -multiplier)


cdef inline double shift_of(Start start, int j) noexcept nogil:
    return start.primal_shift * primal_heft(start.heft, j)


cdef inline double inset_of(Start start, int j) noexcept nogil:
    return min(shift_of(start, j), INSET * (start.point.form.upper[j] - start.point.form.lower[j]))


cdef void move_inside(Start start, int begin, int end, double *unused) noexcept nogil:
    cdef double lower, upper, inset
    cdef int j
    for j in range(begin, end):
        lower, upper = start.point.form.lower[j], start.point.form.upper[j]
        inset = inset_of(start, j)
        start.point.primal[j] = min(max(start.point.primal[j], lower + inset), upper - inset)


cdef void place_sides(Start start, int begin, int end, double *weight) noexcept nogil:
    """Also sums each reduced cost times the slack of the side that it faces."""
    cdef double x, lower, upper, inset, reach, activity, below, above, d
    cdef int j
    for j in range(begin, end):
        lower, upper = start.point.form.lower[j], start.point.form.upper[j]
        x, inset = start.point.primal[j], inset_of(start, j)
        reach = start.box * (shift_of(start, j) + fabs(x))
        if j < start.point.form.slacks:
            # A long row adds up the shifts of all its columns, and its slack must follow.
            activity = x - start.point.residual[j]
            if (upper if activity > x else -lower) < INFINITY:
                reach = max(reach, ROW_REACH * fabs(activity))
        # Beside a huge side, x − lower may round to nothing.
        below, above = min(max(x - lower, inset), reach), min(max(upper - x, inset), reach)
        start.point.below[j], start.point.above[j] = below, above
        d = start.point.reduced[j]
        weight[0] += d * below if d > 0 else -d * above


cdef void price_sides(Point point, int begin, int end, double *products) noexcept nogil:
    cdef double d, least
    cdef int j
    for j in range(begin, end):
        d, least = point.reduced[j], point.heft[j] * point.mu / max(point.below[j], point.above[j])
        point.z_lower[j], point.z_upper[j] = max(d, 0.0) + least, max(-d, 0.0) + least
        products[0] += point.below[j] * point.z_lower[j] + point.above[j] * point.z_upper[j]


cdef void price_box(Point point, int begin, int end, double *price) noexcept nogil:
    cdef double x, d, to_real_side
    cdef int j
    for j in range(begin, end):
        x, d = point.primal[j], point.reduced[j]
        to_real_side = x - point.form.lower[j] if d > 0 else point.form.upper[j] - x
        if (point.below[j] if d > 0 else point.above[j]) < SHORT_OF_REAL * to_real_side:
            price[0] -= d * x
