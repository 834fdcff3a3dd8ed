# A move takes a node of the separator into a side, and pulls its neighbours on the far side into
# the separator. All the moves of a pass go the same way, as in METIS, so gains only grow.

cdef const double SETTLED = 0.999  # a pass that leaves this share of the price has failed
cdef const double HOPELESS = 2.0  # a pass ends at this many times its best price,

cdef enum:
    PATIENCE = 8  # or after this many moves without a better, for each node of the separator
    MOST_PASSES = 10


cdef double refine(Search search, Graph *graph, Side *side) noexcept nogil:
    cdef int[3] weight = [0, 0, 0]
    cdef int node, target, failures = 0
    for node in range(graph.size):
        weight[side[node]] += graph.weight[node]
    cdef double before, cost = price(weight)
    target = weight[1] < weight[0]
    for _ in range(MOST_PASSES):
        before, cost = cost, sweep(search, graph, side, weight, target, cost)
        failures = failures + 1 if cost >= SETTLED * before else 0
        if failures == 2 or search.watch.expired():
            break
        target = 1 - target
    return cost


cdef double sweep(Search search, Graph *graph, Side *side, int *weight, int target,
                  double best) noexcept nogil:
    """Move nodes into the target side, through losses too, and go back to the best on the way."""
    cdef Heap *heap = &search.heap
    cdef int *moved = search.scratch[0]
    cdef int *pulled = search.scratch[1]
    cdef int node, p, moves = 0, pulls = 0, kept_moves = 0, kept_pulls = 0, far = 1 - target
    cdef double cost
    for node in range(graph.size):
        if side[node] == BETWEEN:
            push(heap, node, gain_of(graph, side, node, far))
    cdef Py_ssize_t patience = PATIENCE * <Py_ssize_t> heap.count if best < INFINITY else graph.size
    while heap.count and moves - kept_moves < patience:
        node = moved[moves] = pop(heap)
        moves += 1
        shift(graph, side, weight, node, target)
        for p in range(graph.start[node], graph.start[node + 1]):
            if side[graph.other[p]] == far:
                pulled[pulls] = graph.other[p]
                pulls += 1
                shift(graph, side, weight, graph.other[p], BETWEEN)
                admit(heap, graph, side, graph.other[p], far)
        cost = price(weight)
        if cost < best:
            best, kept_moves, kept_pulls = cost, moves, pulls
        elif cost > HOPELESS * best and weight[target] > weight[far]:
            break
    heap.count = 0
    for p in range(kept_moves, moves):
        shift(graph, side, weight, moved[p], BETWEEN)
    for p in range(kept_pulls, pulls):
        shift(graph, side, weight, pulled[p], far)
    return best


cdef inline void shift(Graph *graph, Side *side, int *weight, int node, int to) noexcept nogil:
    weight[side[node]] -= graph.weight[node]
    weight[to] += graph.weight[node]
    side[node] = to


cdef inline int gain_of(Graph *graph, Side *side, int node, int far) noexcept nogil:
    cdef int p, gain = graph.weight[node]
    for p in range(graph.start[node], graph.start[node + 1]):
        gain -= graph.weight[graph.other[p]] * (side[graph.other[p]] == far)
    return gain


cdef inline void admit(Heap *heap, Graph *graph, Side *side, int node, int far) noexcept nogil:
    """Queue a node that has left the far side. Its neighbours no longer have to pull it."""
    cdef int p, other, gain = graph.weight[node]
    for p in range(graph.start[node], graph.start[node + 1]):
        other = graph.other[p]
        gain -= graph.weight[other] * (side[other] == far)
        if side[other] == BETWEEN:
            add_gain(heap, other, graph.weight[node])
    push(heap, node, gain)
