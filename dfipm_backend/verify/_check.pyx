"""The conditions of each verdict, measured on the user's own data. No algorithm shares this code.

All is written for minimisation. Rows and columns are treated alike, as one list of quantities
(Ax, then x) with sides and multipliers (y, then z). Sums are taken in twice the precision.
A measure is its worst value, its limit, and the quantity at which it is worst, or −1.
In a QP, Px counts among the terms of each z. On a cluster, `whole` completes each sum.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isinf, isnan

import numpy as np

from .._base._platform cimport vectorised
from .._base.numerics._products cimport Sum, add

from .._base.numerics._products import quadratic, transposed_times
from .._base.numerics import tolerances

cdef double PROMISE = tolerances.PROMISE
cdef double ROUND_OFF = tolerances.ROUND_OFF
cdef double CLEAR = 1e-14  # of its terms: the least margin of a certificate
cdef double CLEAR_IF_EXACT = 2 * tolerances.LAST_BIT  # where all that should cancel does so exactly
cdef double REACH = 1e13  # times the largest side: a larger x excuses no more round-off
cdef double CHARGED_SIDE = 1e6  # round-off in a certificate is charged for a side up to this size

cdef enum:
    AT_LOWER, BASIC, AT_UPPER, FREE


cdef struct Worst:
    double value
    Py_ssize_t at


cdef struct Price:
    double multiplier  # a z that is only round-off is zero
    double terms  # the sum of the sizes of its terms
    double side  # that it faces, or 0 if that is infinite
    double stray  # its size, in that case


cdef inline void note(Worst *worst, double error, Py_ssize_t k) noexcept nogil:
    """A NaN counts as the worst."""
    if not error <= worst.value and not isnan(worst.value):
        worst[0] = Worst(error, k)


cdef inline double positive(double value) noexcept nogil:
    return 0 if value <= 0 else value  # so a NaN stays


cdef as_vector(values, Py_ssize_t length):
    """A missing or misshapen vector becomes NaNs, which fail every check."""
    if (getattr(values, "shape", None) or np.shape(values)) != (length,):
        return np.full(length, NAN)
    return np.ascontiguousarray(values, np.float64)


@cython.final
cdef class Check:
    """`optimality` and `basis` are for the x of the last call of `point`."""

    cdef object A, P, whole
    cdef Py_ssize_t m, n
    cdef double offset, cost_weight
    cdef const double[::1] c, row_lower, row_upper, col_lower, col_upper
    cdef const double[::1] x, y
    cdef readonly const double[::1] activity, activity_terms, priced, priced_terms

    def __init__(self, model):
        self.c, self.A, self.row_lower, self.row_upper = model[:4]
        self.col_lower, self.col_upper, self.offset, self.P, self.whole = model[4:]
        self.m, self.n = self.A.rows, self.A.columns

    cdef inline double lower(self, Py_ssize_t k) noexcept nogil:
        return self.row_lower[k] if k < self.m else self.col_lower[k - self.m]

    cdef inline double upper(self, Py_ssize_t k) noexcept nogil:
        return self.row_upper[k] if k < self.m else self.col_upper[k - self.m]

    cdef inline double value(self, Py_ssize_t k) noexcept nogil:
        return self.activity[k] if k < self.m else self.x[k - self.m]

    cdef inline double terms(self, Py_ssize_t k) noexcept nogil:
        return self.activity_terms[k] if k < self.m else fabs(self.x[k - self.m])

    cdef inline double distance(self, Py_ssize_t k, double side) noexcept nogil:
        """Beyond round-off."""
        return fabs(self.value(k) - side) - ROUND_OFF * self.terms(k)

    cdef inline Price price(self, Py_ssize_t k) noexcept nogil:
        cdef double multiplier, terms, cost, side
        if k < self.m:
            multiplier, terms = self.y[k], fabs(self.y[k])
        else:
            cost = self.cost_weight * self.c[k - self.m]
            multiplier = cost - self.priced[k - self.m]
            terms = fabs(cost) + self.priced_terms[k - self.m]
            multiplier = 0 if fabs(multiplier) <= ROUND_OFF * terms else multiplier
        side = self.lower(k) if multiplier > 0 else self.upper(k)
        if isinf(side):
            return Price(multiplier, terms, 0, fabs(multiplier))
        return Price(multiplier, terms, side, 0 * multiplier)  # so a NaN stays

    cdef int set_values(self, x) except -1:
        self.x = x = as_vector(x, self.n)
        self.activity, self.activity_terms = self.whole.times(self.A, x)
        return 0

    cdef int set_duals(self, y, double sense, double cost_weight) except -1:
        y = as_vector(y, self.m)
        self.y = y = y if sense > 0 else -y
        self.priced, self.priced_terms = self.whole.transposed_times(self.A, y)
        if cost_weight and self.P is not None:
            bend, sizes = transposed_times(self.P, self.x)
            self.priced, self.priced_terms = self.priced - bend, self.priced_terms + sizes
        self.cost_weight = cost_weight
        return 0

    def point(self, x):
        self.set_values(x)
        cdef double largest = 0, reach = 1
        cdef Py_ssize_t k
        for k in range(self.n):
            largest = max(largest, fabs(self.x[k]))
        largest, = self.whole.largest(largest)
        for k in range(self.m + self.n if largest > REACH else 0):
            reach = max(reach, 0 if isinf(self.lower(k)) else fabs(self.lower(k)))
            reach = max(reach, 0 if isinf(self.upper(k)) else fabs(self.upper(k)))
        if largest > REACH and largest > (reach := REACH * self.whole.largest(reach)[0]):
            self.activity_terms = self.whole.times(self.A, np.clip(self.x, -reach, reach))[1]
        return {"rows": self.misses(0, self.m), "bounds": self.misses(self.m, self.m + self.n)}

    cdef misses(self, Py_ssize_t first, Py_ssize_t end):
        cdef Worst worst = Worst(0, -1)
        cdef double nearest
        cdef Py_ssize_t k
        for k in range(first, end):
            nearest = max(self.lower(k), min(self.value(k), self.upper(k)))
            note(&worst, self.distance(k, nearest) / (1 + fabs(nearest)), k)
        return worst.value, PROMISE, worst.at

    def optimality(self, result, double sense):
        self.set_duals(result.y, sense, 1)
        cdef const double[::1] z = as_vector(result.z, self.n)
        cdef Worst signs = Worst(0, -1), reported = Worst(0, -1)
        cdef double moved = min(result.miss, PROMISE)  # the answer is for sides moved by this
        cdef double gap = 0, error, objective, costs
        cdef Price p
        cdef Py_ssize_t k
        for k in range(self.m + self.n):
            p = self.price(k)
            note(&signs, p.stray - ROUND_OFF * p.terms, k)
            # The objective less the dual objective, term by term, so that errors cannot cancel.
            error = positive(self.distance(k, p.side) - moved * (1 + fabs(p.side)))
            gap += fabs(p.multiplier) * error if p.multiplier != 0 else 0
            if k >= self.m:
                error = fabs(sense * z[k - self.m] - p.multiplier) - 2 * ROUND_OFF * p.terms
                note(&reported, error / (1 + fabs(p.multiplier)), k)
        gap, = self.whole.total(gap)
        objective, costs = self.objective()
        error = positive(fabs(objective - sense * result.objective) - ROUND_OFF * costs)
        measures = {
            "dual signs": (signs.value, PROMISE, signs.at),
            "gap": (gap / (1 + fabs(objective)), PROMISE, -1),
            "reported z": (reported.value, PROMISE, reported.at),
            "reported objective": (error / (1 + fabs(objective)), PROMISE, -1),
        }
        if self.P is not None:
            # Squared, as a slope r at a curvature σ is worth r²/σ.
            error = self.drowned_slopes() / (1 + costs)
            measures["curvature"] = (error * error, PROMISE, -1)
        return measures

    cdef objective(self):
        """With the sum of the sizes of its terms."""
        if self.P is not None:
            return quadratic(self.P, self.c, self.offset, self.x)
        objective, costs = self.whole.dot(self.c, self.x)
        return objective + self.offset, costs

    cdef double drowned_slopes(self) except? -1:
        """What z would add to the gap where Px has excused it. Far along a ray, that is all."""
        cdef const int[::1] start = self.P.start
        cdef double total = 0, z, side
        cdef Py_ssize_t j
        for j in range(self.n):
            if start[j] < start[j + 1] and self.price(self.m + j).multiplier == 0:
                z = self.c[j] - self.priced[j]
                side = self.col_lower[j] if z > 0 else self.col_upper[j]
                total += fabs(z) * min(fabs(self.x[j]), fabs(self.x[j] - side))
        return total

    def basis(self, result):
        """One basic quantity for each row, with no multiplier, and each other where it is said."""
        if (result.basis.rows.size, result.basis.columns.size) != (self.m, self.n):
            return {"basis size": (INFINITY, 0.0, -1)}
        cdef const signed char[::1] kind = np.concatenate(
            (result.basis.rows, result.basis.columns), dtype=np.int8
        )
        cdef const double[::1] y = as_vector(result.y, self.m), z = as_vector(result.z, self.n)
        cdef Worst worst = Worst(0, -1)
        cdef double place
        cdef Py_ssize_t k, basic = 0
        for k in range(self.m + self.n):
            if kind[k] == BASIC:
                basic += 1
                note(&worst, fabs(y[k] if k < self.m else z[k - self.m]), k)
                continue
            place = self.lower(k) if kind[k] == AT_LOWER else self.upper(k)
            if kind[k] == FREE:
                place = 0 if isinf(self.lower(k)) and isinf(self.upper(k)) else NAN
            note(&worst, self.distance(k, place) / (1 + fabs(place)), k)
        return {
            "basis": (worst.value, PROMISE, worst.at),
            "basis size": (fabs(basic - self.m), 0.0, -1),
        }

    def bound(self, x, y):
        """The bound that y proves, or −inf. x says how large a solution is."""
        self.set_values(x)
        self.set_duals(y, 1, 1)
        cdef double at_risk = 0, stray
        cdef Py_ssize_t k
        for k in range(self.m + self.n):
            if not (stray := self.price(k).stray) <= PROMISE:
                at_risk = INFINITY
                break
            at_risk += stray * fabs(self.value(k)) if stray else 0
        at_risk, = self.whole.total(at_risk)
        if at_risk == INFINITY:
            return -INFINITY
        if self.P is not None:  # The tangent at x lies below the objective.
            at_risk += quadratic(self.P, np.zeros(self.n), 0, self.x)[0] + self.drowned_slopes()
        return self.priced_sides()[0] + self.offset - at_risk

    cdef priced_sides(self):
        cdef Sum total = Sum(0, 0, 0)
        add_priced_sides(self, &total)
        return self.whole.total(total.high + total.low, total.terms)

    def crossed_sides(self):
        cdef Py_ssize_t k
        for k in range(self.m + self.n):
            if self.lower(k) > self.upper(k) or INFINITY in (self.lower(k), -self.upper(k)):
                return {"crossed sides": (0.0, 0.0, k)}
        return {"crossed sides": (INFINITY, 0.0, -1)}

    def farkas(self, y):
        self.set_duals(y, 1, 0)
        cdef Strays strays = Strays(0, Worst(0, -1))
        cdef double margin, terms, blur = 0
        cdef bint is_exact = self.whole.parts == 1  # The parts' sums are rounded.
        cdef Price p
        cdef Py_ssize_t k
        for k in range(self.m + self.n):
            p = self.price(k)
            blur += p.terms * min(fabs(p.side), CHARGED_SIDE)
            note_stray(&strays, p.stray, p.terms, k)
            is_exact &= k < self.m or p.multiplier == -self.priced[k - self.m]
        margin, terms = self.priced_sides()
        blur, strays.beyond_round_off = self.whole.total(blur, strays.beyond_round_off)
        noise = CLEAR_IF_EXACT * terms if is_exact else CLEAR * max(terms, blur)
        return certificate(margin, noise, strays)

    def ray(self, d):
        self.set_values(d)
        cdef Strays strays = Strays(0, Worst(0, -1))
        cdef const double[::1] bend, sizes
        cdef double side
        cdef Py_ssize_t k
        for k in range(self.m + self.n):
            side = self.upper(k) if self.value(k) > 0 else self.lower(k)
            note_stray(&strays, fabs(self.value(k)) * (not isinf(side)), self.terms(k), k)
        if self.P is not None:
            bend, sizes = transposed_times(self.P, self.x)
            for k in range(self.n):
                note_stray(&strays, fabs(bend[k]), sizes[k], self.m + k)
        change, terms = self.whole.dot(self.c, self.x)
        strays.beyond_round_off, = self.whole.total(strays.beyond_round_off)
        return certificate(-change, CLEAR * terms, strays)


cdef vectorised add_priced_sides(Check check, Sum *total) noexcept nogil:
    cdef Price p
    cdef Py_ssize_t k
    for k in range(check.m + check.n):
        p = check.price(k)
        add(total, p.multiplier, p.side)


cdef struct Strays:
    # What should be zero in a certificate. If it were only small, a huge x could outweigh it.
    double beyond_round_off
    Worst share  # of its terms


cdef inline void note_stray(Strays *strays, double size, double terms, Py_ssize_t k) noexcept nogil:
    strays.beyond_round_off += positive(size - ROUND_OFF * terms)
    note(&strays.share, size / terms if terms > 0 else size, k)


cdef certificate(double margin, double noise, Strays strays):
    cdef bint sound = 0 < margin < INFINITY
    return {
        "margin": (noise / margin if sound else INFINITY, 1.0, -1),
        "stray terms": (strays.beyond_round_off / margin if sound else INFINITY, PROMISE, -1),
        "cancellation": (strays.share.value, ROUND_OFF, strays.share.at),
    }
