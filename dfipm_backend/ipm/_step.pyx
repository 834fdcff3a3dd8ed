"""Moves a long-step iterate and keeps its box sound. Moving an artificial side changes no z."""

from libc.math cimport fabs

from .._base.numerics._bits cimport value_of
from .._base._platform cimport vectorised
from .._base.threads._team cimport Chunk, Team
from ._direction cimport Rates, rates
from .._base.numerics._lanes cimport BLOCK, Peak, Tally, clear, higher, pick, sum_of
from ._point cimport Point, column_allowance

cdef double DRIFT = 1e-9  # relative: how far a slack may stray from x − side
cdef double SPLIT_NOISE = 1e-15
cdef double WIDENING = 10.0  # times the size of x: how far a pressing artificial side moves out


cdef double take_step(Direction d, array) except? -1:
    """Go `d.steps` along d, into `array`, and evaluate. Returns the largest entry of dx."""
    cdef Point point = d.point
    cdef Team team = point.form.team
    cdef double largest
    cdef double[::1] origin = point.primal
    d.origin = &origin[0]
    point.move_into(array)
    with nogil:
        team.split(<Chunk> move_duals, <void *> d, point.form.rows)
        team.split(<Chunk> move_variables, <void *> d, point.form.size)
        largest = team.largest(0)
        point.multiply()
        team.split(<Chunk> split_reduced_costs, <void *> point, point.form.size)
        point.mu = team.total(0) / (2 * point.total_heft)
        point.measure()
    return largest


cdef vectorised move_duals(Direction d, int begin, int end, double *unused) noexcept nogil:
    cdef double step = d.steps.dual
    cdef Py_ssize_t i, size = d.point.form.size
    for i in range(begin, end):
        d.point.dual[i] = d.origin[size + i] + step * d.change[size + i]


cdef vectorised move_variables(Direction d, int begin, int end, double *results) noexcept nogil:
    """At a real side, the smaller of x and the slack rules the other."""
    cdef double primal = d.steps.primal, dual = d.steps.dual
    cdef double dx, x, below, above, lower, upper, size, ruled
    cdef Peak largest = 0
    cdef Rates rate
    cdef Py_ssize_t j
    for j in range(begin, end):
        largest = higher(largest, fabs(d.change[j]))
        rate, dx = rates(d, j), primal * d.change[j]
        x, below, above = d.origin[j] + dx, d.point.below[j] + dx, d.point.above[j] - dx
        lower, upper = d.point.form.lower[j], d.point.form.upper[j]
        size = min(max(min(x - lower, upper - x), 0.0), 1 + fabs(x))
        ruled = pick(
            below <= above,
            pick(is_real(below, x - lower, x), lower + below, x),
            pick(is_real(above, upper - x, x), upper - above, x),
        )
        d.point.primal[j] = pick(min(below, above) < fabs(x), ruled, x)
        d.point.below[j] = settled(below, x - lower, x, size)
        d.point.above[j] = settled(above, upper - x, x, size)
        d.point.z_lower[j] += dual * rate.z_lower * d.point.z_lower[j]
        d.point.z_upper[j] += dual * rate.z_upper * d.point.z_upper[j]
    results[0] = value_of(largest)


cdef inline bint is_real(double slack, double to_real_side, double x) noexcept nogil:
    return to_real_side <= slack + DRIFT * (fabs(x) + slack)


cdef inline double settled(double slack, double to_real_side, double x, double size) noexcept nogil:
    """The slack of a real side follows a smaller x. An artificial side that presses moves out."""
    return pick(
        is_real(slack, to_real_side, x),
        pick(slack >= fabs(x), to_real_side, slack),
        pick(slack < size, min(slack + WIDENING * size, to_real_side), slack),
    )


cdef vectorised split_reduced_costs(Point point, int begin, int end,
                                    double *results) noexcept nogil:
    """Make z_lower − z_upper = c − Aᵀy again. The nearer side takes the change, down to half."""
    cdef double below, above, d, near, far, new_near, new_far, noise, miss
    cdef Tally products
    cdef Py_ssize_t j, k
    clear(&products, 1)
    while begin < end:
        for k in range(min(end - begin, <int> BLOCK)):
            j = begin + k
            below, above = point.below[j], point.above[j]
            d = pick(below < above, point.reduced[j], -point.reduced[j])
            near = pick(below < above, point.z_lower[j], point.z_upper[j])
            far = pick(below < above, point.z_upper[j], point.z_lower[j])
            new_near = max(far + d, near / 2)
            new_far = pick(new_near > far + d, max(new_near - d, far), far)
            miss, noise = fabs(d - near + far), SPLIT_NOISE * column_allowance(point, j)
            near, far = pick(miss <= noise, near, new_near), pick(miss <= noise, far, new_far)
            point.z_lower[j] = pick(below < above, near, far)
            point.z_upper[j] = pick(below < above, far, near)
            products.at[k] += min(below, above) * near + max(below, above) * far
        begin += BLOCK
    results[0] = sum_of(&products)
