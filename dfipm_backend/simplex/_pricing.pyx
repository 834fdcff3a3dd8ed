"""Steepest-edge pricing for both simplex methods (Forrest and Goldfarb, 1992).

Exact weights for a new basis would cost a solve each, so they start at 1. A chosen weight is
recomputed for nothing. Once wrong ones have cost enough, all are estimated together, since the
squared norm of a vector is the mean square of its products with random ones.

Only the candidates, a list of what is or lately was infeasible, are searched.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from ..linalg.lu._lines cimport Sparse
from ._tableau cimport Basic, WastedWork, attraction, column_of, uniform, violation

cdef enum:
    PROBES = 10  # random vectors in an estimate
cdef double WRONG = 4.0  # a weight that is off by this factor
cdef double LEAST_WEIGHT = 1e-4
cdef double POSTPONED = 1e40  # the weight of a choice that had no good pivot
cdef double NOISY_COST = 1e-14  # of its terms: such a reduced cost is noise


cdef inline void enlist(Tableau t, int k, bint wanted) noexcept nogil:
    wanted &= not t.is_listed[k]
    t.candidates[t.listed] = k
    t.is_listed[k] |= wanted
    t.listed += wanted


cdef inline void clear_list(Tableau t) noexcept nogil:
    memset(t.is_listed, 0, t.size)
    t.listed = 0


cdef inline double squared_norm(Sparse v) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(v.count):
        total += v.value[k] * v.value[k]
    return total


cdef void make_probe(Tableau t, Sparse *probe) noexcept nogil:
    """Entries of mean 0 and variance 1 / PROBES."""
    cdef int i
    probe.count = t.rows
    for i in range(t.rows):
        probe.index[i], probe.value[i] = i, (uniform(t) - 1.5) * sqrt(12.0 / PROBES)


cdef bint calls_for_estimate(WastedWork *waste, double stored, double exact, double solve,
                             double probe) noexcept nogil:
    """`solve` is the work of finding the exact weight, and `probe` that of one random vector."""
    if stored / WRONG <= exact <= stored * WRONG:
        return False
    waste.work += 3 * solve
    if waste.work < PROBES * probe * (1 + waste.patience):
        return False
    waste.work, waste.patience = 0, 2 * waste.patience + 4
    return True


cdef inline double work_of_probe(Tableau t) noexcept nogil:
    return 15.0 * t.rows + t.lu.entries


cdef void list_rows(Tableau t) noexcept nogil:
    cdef int k
    clear_list(t)
    for k in range(t.rows):
        enlist(t, k, violation(t.basic + k) > t.primal_tolerance)


cdef void list_moved_rows(Tableau t) noexcept nogil:
    cdef Sparse column = t.column
    cdef int k
    for k in range(column.count):
        enlist(t, column.index[k], violation(t.basic + column.index[k]) > t.primal_tolerance)


cdef inline int best_candidate(Tableau t, bint of_rows) noexcept nogil:
    cdef int k, candidate, kept = 0, best = NONE
    cdef int *candidates = t.candidates
    cdef double gain, weight, merit = 0
    cdef double tolerance = t.primal_tolerance if of_rows else t.dual_tolerance
    for k in range(t.listed):
        candidate = candidates[k]
        gain = violation(t.basic + candidate) if of_rows else attraction(t, candidate)
        if gain > tolerance:
            candidates[kept] = candidate
            kept += 1
            weight = t.basic[candidate].weight if of_rows else t.edge[candidate]
            if gain * gain > merit * weight or best == NONE:
                best, merit = candidate, gain * gain / weight
        else:
            t.is_listed[candidate] = False
    t.own_work += 2 * t.listed
    t.listed = kept
    return best


cdef int choose_row(Tableau t, bint *is_last_resort) noexcept nogil:
    """The position to leave, with its row of B⁻¹ in `inverse_row`; or NONE."""
    cdef int position
    cdef double stored, exact, before
    while True:
        position = best_candidate(t, True)
        if position == NONE:
            return NONE
        before = t.lu.x.work
        t.lu.solve_leaving(position, &t.inverse_row)
        stored, exact = t.basic[position].weight, max(squared_norm(t.inverse_row), LEAST_WEIGHT)
        is_last_resort[0] = stored > POSTPONED / WRONG
        if calls_for_estimate(&t.row_waste, stored, exact, t.lu.x.work - before + t.listed,
                              work_of_probe(t)):
            estimate_row_weights(t)
        t.basic[position].weight = exact
        if not exact > WRONG * stored:
            return position


cdef void postpone_row(Tableau t, int position) noexcept nogil:
    t.basic[position].weight = POSTPONED


cdef void estimate_row_weights(Tableau t) noexcept nogil:
    cdef int k, _
    for k in range(t.rows):
        t.basic[k].weight = LEAST_WEIGHT
    for _ in range(PROBES):
        make_probe(t, &t.spare)
        t.lu.load(t.spare, 1)
        t.lu.solve_loaded(&t.spare)
        for k in range(t.spare.count):
            t.basic[t.spare.index[k]].weight += t.spare.value[k] * t.spare.value[k]


cdef inline void spread_out(Sparse v, double *dense, double factor) noexcept nogil:
    cdef int k
    for k in range(v.count):
        dense[v.index[k]] = factor * v.value[k]


cdef inline void wipe(Sparse v, double *dense) noexcept nogil:
    cdef int k
    for k in range(v.count):
        dense[v.index[k]] = 0


cdef void update_row_weights(Tableau t, int position, double pivot) noexcept nogil:
    """For all but the leaving position. The overlaps of the rows of B⁻¹ take one more solve."""
    cdef Sparse column = t.column
    cdef Basic *basic
    cdef double share, leaving = t.basic[position].weight, inverse = 1 / pivot
    cdef int k
    t.lu.load(t.inverse_row, 1)
    t.lu.solve_loaded(&t.spare)
    spread_out(t.spare, t.dense, 2)
    for k in range(column.count):
        basic, share = t.basic + column.index[k], column.value[k] * inverse
        basic.weight = max(basic.weight + share * (share * leaving - t.dense[column.index[k]]),
                           LEAST_WEIGHT)
    wipe(t.spare, t.dense)
    t.basic[position].weight = leaving


cdef void list_columns(Tableau t) noexcept nogil:
    cdef int j
    clear_list(t)
    for j in range(t.size):
        enlist(t, j, attraction(t, j) > t.dual_tolerance)


cdef void list_repriced_columns(Tableau t) noexcept nogil:
    cdef Sparse row = t.row
    cdef int k
    for k in range(row.count):
        enlist(t, row.index[k], attraction(t, row.index[k]) > t.dual_tolerance)


cdef int choose_column(Tableau t, bint *is_last_resort) noexcept nogil:
    """The variable to enter, with B⁻¹ × its column in `column`; or NONE."""
    cdef int j
    cdef double stored, exact, before
    while True:
        j = best_candidate(t, False)
        if j == NONE:
            return NONE
        before = t.lu.x.work
        t.lu.solve_entering(column_of(t, j), &t.column)
        stored, exact = t.edge[j], 1 + squared_norm(t.column)
        is_last_resort[0] = stored > POSTPONED / WRONG
        if calls_for_estimate(&t.edge_waste, stored, exact, t.lu.x.work - before + t.listed,
                              work_of_probe(t) + t.matrix.entries + 2.0 * t.size):
            estimate_edges(t)
        t.edge[j] = exact
        reprice(t, j)
        if not exact > WRONG * stored and attraction(t, j) > t.dual_tolerance:
            return j


cdef void reprice(Tableau t, int j) noexcept nogil:
    """The column gives z without the errors of all its updates."""
    cdef double term, z = t.cost[j], terms = fabs(z)
    cdef int k
    if t.is_exact:
        return
    for k in range(t.column.count):
        term = t.cost[t.head[t.column.index[k]]] * t.column.value[k]
        z, terms = z - term, terms + fabs(term)
    t.z[j] = z if fabs(z) > NOISY_COST * terms else 0


cdef void postpone_column(Tableau t, int j) noexcept nogil:
    t.edge[j] = POSTPONED


cdef void estimate_edges(Tableau t) noexcept nogil:
    cdef int j, k, _
    for j in range(t.size):
        t.edge[j] = 1
    for _ in range(PROBES):
        make_probe(t, &t.spare)
        t.lu.solve_row(t.spare, &t.spare)
        t.price(t.spare, &t.row)
        for k in range(t.row.count):
            t.edge[t.row.index[k]] += t.row.value[k] * t.row.value[k]


cdef void update_edges(Tableau t, int entering, double pivot) noexcept nogil:
    cdef Sparse row = t.row, column
    cdef const double *dense = t.dense
    cdef double share, overlap, weight = t.edge[entering], inverse = 1 / pivot
    cdef int j, k, p, entries = 0
    t.lu.solve_row(t.column, &t.spare)
    spread_out(t.spare, t.dense, 2)
    for k in range(row.count):
        j, share, overlap = row.index[k], row.value[k] * inverse, 0
        column = column_of(t, j)
        for p in range(column.count):
            overlap += column.value[p] * dense[column.index[p]]
        t.edge[j] = max(t.edge[j] + share * (share * weight - overlap), 1 + share * share)
        entries += column.count
    wipe(t.spare, t.dense)
    t.edge[entering] = weight
    t.own_work += entries + 5.0 * row.count
