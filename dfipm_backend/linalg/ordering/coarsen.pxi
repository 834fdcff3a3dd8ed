# A smaller graph whose nodes are clusters of strongly joined nodes.

cdef enum:
    WINDOW = 128  # nodes are visited in random order within runs this long, which stay in cache
    FEWEST_CLUSTERS = 30  # none weighs more than 1 / this of the graph


cdef void weigh_edges(Graph *graph) noexcept nogil:
    """The edges of a hub are weak: one node in the separator cuts them all."""
    cdef int node, p, degree, other
    for node in range(graph.size):
        graph.weight[node] = 1
        degree = graph.start[node + 1] - graph.start[node]
        for p in range(graph.start[node], graph.start[node + 1]):
            other = graph.other[p]
            other = graph.start[other + 1] - graph.start[other]
            graph.strength[p] = <float> 1 / max(degree, other)


cdef void shuffle(Search search, int *nodes, int size) noexcept nogil:
    cdef int k, other
    for k in range(size):
        other = k - search.random(k % WINDOW + 1)
        nodes[k] = nodes[other]
        nodes[other] = k


cdef int find_clusters(Search search, Graph *graph, int *cluster) noexcept nogil:
    """Each lone node joins the neighbour that holds it best for its weight. Returns the count."""
    cdef int *visits = search.scratch[0]
    cdef int *load = search.scratch[1]  # of a cluster, at its leader
    cdef int *leader = search.scratch[2]
    cdef int *overflow = search.scratch[3]
    cdef int k, node, best, count = 0, heaviest = max(2, graph.total // FEWEST_CLUSTERS)
    shuffle(search, visits, graph.size)
    for node in range(graph.size):
        leader[node], load[node] = node, graph.weight[node]
        overflow[node] = cluster[node] = NONE
    for k in range(graph.size):
        node = visits[k]
        if load[node] > graph.weight[node] or graph.start[node] == graph.start[node + 1]:
            continue
        best = best_cluster(graph, node, leader, load)
        if load[best] + load[node] > heaviest:
            # Those that a full cluster turns away gather in another, or a star would never shrink.
            if overflow[best] == NONE or load[leader[overflow[best]]] + load[node] > heaviest:
                overflow[best] = node
                continue
            best = leader[overflow[best]]
        leader[node] = best
        load[best] += load[node]
    for node in range(graph.size):
        if cluster[leader[node]] == NONE:
            cluster[leader[node]] = count
            count += 1
        cluster[node] = cluster[leader[node]]
    return count


cdef inline int best_cluster(Graph *graph, int node, int *leader, int *load) noexcept nogil:
    cdef int p, candidate, best = NONE
    cdef float hold, best_hold = -1
    for p in range(graph.start[node], graph.start[node + 1]):
        candidate = leader[graph.other[p]]
        hold = graph.strength[p] / load[candidate]
        if hold > best_hold:
            best, best_hold = candidate, hold
    return best


cdef void contract(Search search, Graph *fine, int *cluster, Graph *coarse) noexcept nogil:
    cdef int *head = search.scratch[0]
    cdef int *following = search.scratch[1]
    cdef int *slot = search.scratch[2]  # where the edge to each cluster was last written
    cdef int k, node, p, other, first, used = 0
    for k in range(coarse.size):
        head[k] = slot[k] = NONE
    for node in range(fine.size - 1, -1, -1):
        following[node], head[cluster[node]] = head[cluster[node]], node
    for k in range(coarse.size):
        first = coarse.start[k] = used
        coarse.weight[k] = 0
        node = head[k]
        while node != NONE:
            coarse.weight[k] += fine.weight[node]
            for p in range(fine.start[node], fine.start[node + 1]):
                other = cluster[fine.other[p]]
                if slot[other] >= first:
                    coarse.strength[slot[other]] += fine.strength[p]
                elif other != k:
                    slot[other] = used
                    coarse.other[used], coarse.strength[used] = other, fine.strength[p]
                    used += 1
            node = following[node]
    coarse.start[coarse.size] = used
