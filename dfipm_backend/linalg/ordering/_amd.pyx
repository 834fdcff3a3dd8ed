"""Approximate minimum degree on a quotient graph, after Amestoy, Davis and Duff (1996).

An eliminated node becomes an element, which stands for the clique of its variables. The list of a
variable holds its elements, then its variables. Variables with equal lists merge into one of
greater weight. The score is the degree, or Rothberg and Eisenstat's (1998) mean fill.

A variable may sleep. It then counts in the degrees of others, but its own list is left alone and
it cannot be the pivot. Hubs sleep until the degrees have grown, since each pivot next to one would
read its long list. The separators of a dissection sleep until their stage.
"""

cimport cython
from libc.math cimport sqrt

import numpy as np

from ..._base.threads._watch cimport Watch

cdef double DENSE_FACTOR = 10.0  # a node is set aside past this many times √n neighbours
cdef int DENSE_FLOOR = 40
cdef int FILL_RESOLUTION = 2  # score buckets for each unit of √fill
cdef Py_ssize_t POLL_WORK = 1 << 18  # list entries visited between looks at the watch
cdef int VISIT_WORK = 12  # updating a variable costs as much as this many entries
cdef int FIRST_HUB_LENGTH = 64  # a variable with a longer list sleeps,
cdef int HUB_RATIO = 2  # until the pivots' degrees come within this ratio of that length;
cdef int HUB_GROWTH = 4  # then the length grows by this
cdef int NONE = -1
cdef int NEVER = 255  # as a stage


def minimum_degree(const int[::1] start, const int[::1] neighbour, bint by_fill, double most_work,
                   Watch watch, const unsigned char[::1] stage=None, int halo=0):
    """An elimination order for a symmetric pattern without a diagonal, and the work that it took.

    Work is counted in list entries. The order is None if the work would pass `most_work`.
    Nodes of a lower `stage` come first. The last `halo` nodes only count in the degrees of others:
    their lists are empty, and they are left out of the order.
    """
    order = np.empty(start.shape[0] - 1, np.int32)
    cdef QuotientGraph graph = QuotientGraph(order, neighbour.shape[0], by_fill)
    cdef Py_ssize_t next_poll = POLL_WORK
    stages = np.zeros(order.size, np.uint8) if stage is None else np.array(stage)
    stages[order.size - halo:] = NEVER
    graph.stage = stages
    with nogil:
        graph.load(start, neighbour)
        while graph.remaining > halo and graph.work <= most_work:
            graph.advance()
            if graph.work > next_poll:
                next_poll = graph.work + POLL_WORK
                if watch.expired():
                    break
    watch.check()
    if graph.remaining > halo:
        return None, graph.work
    if graph.ordered + halo < graph.n:
        dense, starts = order[graph.ordered + halo:], np.asarray(start)
        dense = dense[np.lexsort((dense, starts[dense + 1] - starts[dense]))]
        order[graph.ordered:graph.n - halo] = dense
    return order[:graph.n - halo], graph.work


@cython.final
cdef class QuotientGraph:
    cdef int n, remaining, ordered, lowest, largest_element
    cdef int awake, hubs  # the weight that may be pivoted; the sleepers of the present stage
    cdef int present_stage
    cdef long long hub_length
    cdef const unsigned char[::1] stage
    cdef bint by_fill
    cdef Py_ssize_t used, work
    cdef long long stamp
    cdef int[::1] order, lists
    cdef long long[::1] first  # where a node's list starts, or NONE once it has none
    cdef long long[::1] mark  # of an element: 0 if absorbed, else stamp + its weight outside
    cdef int[::1] length, degree
    cdef int[::1] elements  # that lead a variable's list; of an element, the sleepers that do
    cdef int[::1] weight  # 0 unless a live variable; negated while in the new element
    cdef int[::1] head, after, before, score  # buckets by score, which is NONE for a sleeper
    cdef int[::1] twin, last_twin  # the nodes merged into a variable
    cdef int[::1] hash_head, hash_next, hash_of

    def __init__(self, int[::1] order, Py_ssize_t entries, bint by_fill):
        cdef int n = order.shape[0]
        cdef int[:, ::1] table = np.empty((12, n), np.int32)
        cdef long long[:, ::1] wide = np.empty((2, n), np.longlong)
        table[:, :], wide[:, :] = NONE, 1
        self.n = self.remaining = n
        self.order = order
        self.by_fill = by_fill
        self.lists = np.empty(entries + entries // 4 + 3 * <Py_ssize_t> n + 1, np.int32)
        self.head = np.empty(FILL_RESOLUTION * <Py_ssize_t> n + 1, np.int32)
        self.head[:] = NONE
        self.first, self.mark = wide[0], wide[1]
        self.length, self.elements, self.degree = table[0], table[1], table[2]
        self.weight, self.after, self.before = table[3], table[4], table[5]
        self.score, self.twin, self.last_twin = table[6], table[7], table[8]
        self.hash_head, self.hash_next, self.hash_of = table[9], table[10], table[11]
        self.stamp = 2
        self.hub_length = FIRST_HUB_LENGTH

    cdef void load(self, const int[::1] start, const int[::1] neighbour) noexcept nogil:
        """Copy the graph, but for the dense nodes, which go to the end of the order."""
        cdef int i, p
        cdef double dense = max(<double> DENSE_FLOOR, DENSE_FACTOR * sqrt(self.n))
        for i in range(self.n):
            self.weight[i] = start[i + 1] - start[i] <= dense
            self.elements[i] = 0
            self.last_twin[i] = i
            if not self.weight[i]:
                self.remaining -= 1
                self.order[self.remaining] = i
                self.first[i] = NONE
        for i in range(self.n):
            if self.weight[i]:
                self.first[i] = self.used
                for p in range(start[i], start[i + 1]):
                    self.lists[self.used] = neighbour[p]
                    self.used += self.weight[neighbour[p]]
                self.length[i] = self.degree[i] = self.used - self.first[i]
                if self.stage[i] == 0:
                    self.wake_unless_hub(i, 0)

    cdef inline void advance(self) noexcept nogil:
        """Eliminate the best variable, or wake those that may be better."""
        cdef int pivot = self.best() if self.awake else NONE
        if self.hubs and (pivot == NONE or self.degree[pivot] > self.hub_length // HUB_RATIO):
            self.hub_length *= HUB_GROWTH
            self.wake()
        elif pivot == NONE:
            self.present_stage += 1
            self.wake()
        else:
            self.eliminate(pivot)

    cdef inline bint is_due(self, int i) noexcept nogil:
        return self.score[i] == NONE and self.weight[i] and self.stage[i] <= self.present_stage

    cdef inline bint is_element(self, int i) noexcept nogil:
        return self.weight[i] == 0 and self.first[i] != NONE

    cdef void wake(self) noexcept nogil:
        """Bring the lists of the present stage's sleepers up to date. They cannot have grown."""
        cdef Py_ssize_t p
        cdef int i, e
        for i in range(self.n):
            if self.is_due(i):
                self.keep_variables(i)
        for e in range(self.n):
            if self.is_element(e):
                for p in range(self.first[e], self.first[e] + self.elements[e]):
                    if self.is_due(self.lists[p]):
                        self.add_element(self.lists[p], e)
        self.hubs = 0
        for i in range(self.n):
            if self.is_due(i):
                self.wake_unless_hub(i, self.bound_degree(i))
        for e in range(self.n):
            if self.is_element(e):
                self.put_sleepers_first(e, self.elements[e])
        self.work += self.n

    cdef inline void keep_variables(self, int i) noexcept nogil:
        cdef Py_ssize_t p, kept = self.first[i]
        for p in range(self.first[i] + self.elements[i], self.first[i] + self.length[i]):
            self.lists[kept] = self.lists[p]
            kept += self.weight[self.lists[p]] > 0
        self.elements[i], self.length[i] = 0, kept - self.first[i]

    cdef inline void add_element(self, int i, int e) noexcept nogil:
        cdef Py_ssize_t split = self.first[i] + self.elements[i]
        self.lists[self.first[i] + self.length[i]] = self.lists[split]
        self.lists[split] = e
        self.elements[i] += 1
        self.length[i] += 1

    cdef inline int bound_degree(self, int i) noexcept nogil:
        """Set a sleeper's degree, and return the most neighbours that one element joins."""
        cdef Py_ssize_t p, split = self.first[i] + self.elements[i]
        cdef long long degree = 0
        cdef int clique = 0
        for p in range(self.first[i], split):
            degree += self.degree[self.lists[p]] - 1
            clique = max(clique, self.degree[self.lists[p]] - 1)
        for p in range(split, self.first[i] + self.length[i]):
            degree += self.weight[self.lists[p]]
        self.degree[i] = min(degree, self.remaining - 1)
        return clique

    cdef inline void wake_unless_hub(self, int i, int clique) noexcept nogil:
        if self.length[i] > self.hub_length:
            self.hubs += 1
        else:
            self.awake += 1
            self.enlist(i, clique)

    cdef inline void put_sleepers_first(self, int e, int among) noexcept nogil:
        cdef Py_ssize_t p, split = self.first[e]
        cdef int i
        for p in range(self.first[e], self.first[e] + among):
            i = self.lists[p]
            if self.score[i] == NONE:
                self.lists[p] = self.lists[split]
                self.lists[split] = i
                split += 1
        self.elements[e] = split - self.first[e]

    cdef inline void enlist(self, int i, int clique) noexcept nogil:
        """File a variable under its score. `clique` of its neighbours are already joined."""
        cdef int score = self.degree[i]
        cdef double d = score, c = min(clique, score)
        if self.by_fill:
            score = <int> (FILL_RESOLUTION * sqrt((d * (d - 1) - c * (c - 1)) / self.weight[i]))
        self.score[i] = score
        self.after[i] = self.head[score]
        self.before[i] = NONE
        if self.head[score] != NONE:
            self.before[self.head[score]] = i
        self.head[score] = i
        self.lowest = min(self.lowest, score)

    cdef inline void delist(self, int i) noexcept nogil:
        if self.after[i] != NONE:
            self.before[self.after[i]] = self.before[i]
        if self.before[i] != NONE:
            self.after[self.before[i]] = self.after[i]
        else:
            self.head[self.score[i]] = self.after[i]

    cdef inline int best(self) noexcept nogil:
        while self.head[self.lowest] == NONE:
            self.lowest += 1
        return self.head[self.lowest]

    cdef inline void emit(self, int i, int weight) noexcept nogil:
        self.remaining -= weight
        self.awake -= weight
        self.weight[i] = 0
        while i != NONE:
            self.order[self.ordered] = i
            self.ordered += 1
            i = self.twin[i]

    cdef inline void absorb(self, int element) noexcept nogil:
        self.first[element] = NONE
        self.mark[element] = 0

    cdef void eliminate(self, int pivot) noexcept nogil:
        if self.used + self.remaining >= self.lists.shape[0]:
            self.compact()
        self.delist(pivot)
        self.emit(pivot, self.weight[pivot])
        self.form_element(pivot)
        self.measure_elements(pivot)
        self.update_variables(pivot)
        self.largest_element = max(self.largest_element, self.degree[pivot])
        self.stamp += self.largest_element + 1
        self.merge_twins(pivot)
        self.score_variables(pivot)

    cdef void compact(self) noexcept nogil:
        """Close the gaps between lists. The first entry of each is swapped for a tag."""
        cdef Py_ssize_t source = 0, target = 0, p
        cdef int i
        for i in range(self.n):
            if self.first[i] != NONE and self.length[i] > 0:
                p = self.first[i]
                self.first[i] = self.lists[p]
                self.lists[p] = -i - 1
        while source < self.used:
            if self.lists[source] >= 0:
                source += 1
                continue
            i = -self.lists[source] - 1
            self.lists[source] = self.first[i]
            self.first[i] = target
            for p in range(self.length[i]):
                self.lists[target + p] = self.lists[source + p]
            source += self.length[i]
            target += self.length[i]
        self.used = target

    cdef inline void gather(self, int pivot, Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t p
        cdef int i
        for p in range(begin, end):
            i = self.lists[p]
            if self.weight[i] > 0:
                self.degree[pivot] += self.weight[i]
                self.weight[i] = -self.weight[i]
                self.lists[self.used] = i
                self.used += 1
                if self.score[i] != NONE:
                    self.delist(i)

    cdef inline void form_element(self, int pivot) noexcept nogil:
        """The pivot's new list is the union of its variables and its elements, which it absorbs."""
        cdef Py_ssize_t begin = self.first[pivot], place = self.used, p
        cdef int e
        self.degree[pivot] = 0
        for p in range(begin, begin + self.elements[pivot]):
            e = self.lists[p]
            if self.mark[e]:
                self.gather(pivot, self.first[e], self.first[e] + self.length[e])
                self.absorb(e)
        self.gather(pivot, begin + self.elements[pivot], begin + self.length[pivot])
        self.first[pivot] = place
        self.length[pivot] = self.used - place
        self.put_sleepers_first(pivot, self.length[pivot])
        self.work += self.elements[pivot]

    cdef inline Py_ssize_t first_awake(self, int e) noexcept nogil:
        return self.first[e] + self.elements[e]

    cdef inline void measure_elements(self, int pivot) noexcept nogil:
        """For each element that touches the new one, find its weight outside the new one."""
        cdef Py_ssize_t p, q
        cdef int i, e, weight
        cdef long long mark, stamp = self.stamp
        for p in range(self.first_awake(pivot), self.first[pivot] + self.length[pivot]):
            i = self.lists[p]
            weight = -self.weight[i]
            for q in range(self.first[i], self.first[i] + self.elements[i]):
                e = self.lists[q]
                mark = self.mark[e]
                if mark >= stamp:
                    self.mark[e] = mark - weight
                elif mark:
                    self.mark[e] = stamp + self.degree[e] - weight
                    if self.elements[pivot]:
                        self.mark[e] -= self.shared_sleepers(e)

    cdef inline int shared_sleepers(self, int e) noexcept nogil:
        cdef Py_ssize_t p
        cdef int shared = 0
        for p in range(self.first[e], self.first_awake(e)):
            shared += self.weight[self.lists[p]] < 0
        self.work += self.elements[e] // 4
        return shared

    cdef inline void update_variables(self, int pivot) noexcept nogil:
        """Prune each variable's list, bound its degree outside the new element, and hash it."""
        cdef Py_ssize_t p, q, begin, end, kept, split
        cdef long long outside, stamp = self.stamp
        cdef unsigned int code
        cdef int i, k, weight
        for p in range(self.first_awake(pivot), self.first[pivot] + self.length[pivot]):
            i = self.lists[p]
            begin = kept = self.first[i]
            end = begin + self.length[i]
            self.work += self.length[i] + VISIT_WORK
            outside = code = 0
            for q in range(begin, begin + self.elements[i]):
                k = self.lists[q]
                if self.mark[k] > stamp:
                    outside += self.mark[k] - stamp
                    code += k
                    self.lists[kept] = k
                    kept += 1
                elif self.mark[k]:
                    self.absorb(k)  # it lies inside the new element
            split = kept
            for q in range(begin + self.elements[i], end):
                k = self.lists[q]
                weight = max(self.weight[k], 0)
                self.lists[kept] = k
                kept += weight > 0
                outside += weight
                code += k * (weight > 0)
            if kept == begin:
                # Nothing but the new element is left, so it follows the pivot with no fill.
                self.degree[pivot] += self.weight[i]
                self.first[i] = NONE
                self.emit(i, -self.weight[i])
                continue
            self.degree[i] = min(<long long> self.degree[i], outside)
            # The pivot, or an element that it absorbed, has left the list, so there is room.
            self.lists[kept] = self.lists[split]
            self.lists[split] = self.lists[begin]
            self.lists[begin] = pivot
            self.elements[i] = split - begin + 1
            self.length[i] = kept - begin + 1
            k = code % <unsigned int> self.n
            self.hash_of[i] = k
            self.hash_next[i] = self.hash_head[k]
            self.hash_head[k] = i

    cdef inline void merge_twins(self, int pivot) noexcept nogil:
        cdef Py_ssize_t p, q
        cdef int i, j, bucket
        for p in range(self.first_awake(pivot), self.first[pivot] + self.length[pivot]):
            if self.weight[self.lists[p]] == 0:
                continue
            bucket = self.hash_of[self.lists[p]]
            i = self.hash_head[bucket]
            self.hash_head[bucket] = NONE
            while i != NONE and self.hash_next[i] != NONE:
                if self.weight[i]:
                    for q in range(self.first[i] + 1, self.first[i] + self.length[i]):
                        self.mark[self.lists[q]] = self.stamp
                    j = self.hash_next[i]
                    while j != NONE:
                        if self.weight[j] and self.matches_marks(i, j):
                            self.weight[i] += self.weight[j]
                            self.weight[j] = 0
                            self.first[j] = NONE
                            self.twin[self.last_twin[i]] = j
                            self.last_twin[i] = self.last_twin[j]
                        j = self.hash_next[j]
                    self.stamp += 1
                i = self.hash_next[i]

    cdef inline bint matches_marks(self, int i, int j) noexcept nogil:
        cdef Py_ssize_t q
        if self.length[j] != self.length[i] or self.elements[j] != self.elements[i]:
            return False
        for q in range(self.first[j] + 1, self.first[j] + self.length[j]):
            if self.mark[self.lists[q]] != self.stamp:
                return False
        return True

    cdef inline void score_variables(self, int pivot) noexcept nogil:
        cdef Py_ssize_t p, kept = self.first_awake(pivot)
        cdef int i, weight, clique
        for p in range(self.first[pivot], kept):
            self.weight[self.lists[p]] = 1
        for p in range(self.first_awake(pivot), self.first[pivot] + self.length[pivot]):
            i = self.lists[p]
            weight = -self.weight[i]
            if weight:
                clique = self.degree[pivot] - weight
                self.weight[i] = weight
                self.degree[i] = min(self.degree[i] + clique, self.remaining - weight)
                self.enlist(i, clique)
                self.lists[kept] = i
                kept += 1
        self.length[pivot] = kept - self.first[pivot]
        self.used = kept
