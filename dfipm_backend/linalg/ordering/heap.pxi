# Nodes by gain, the greatest first.

cdef struct Item:
    int gain
    int node

cdef struct Heap:
    int count
    Item *items
    int *place  # of each node in the heap


cdef inline void put(Heap *heap, int at, Item item) noexcept nogil:
    heap.items[at] = item
    heap.place[item.node] = at


cdef inline void rise(Heap *heap, int at, Item item) noexcept nogil:
    """The newest of equals goes on top, so that a run of moves stays in one region."""
    while at and heap.items[(at - 1) >> 1].gain <= item.gain:
        put(heap, at, heap.items[(at - 1) >> 1])
        at = (at - 1) >> 1
    put(heap, at, item)


cdef inline void sink(Heap *heap, int at, Item item) noexcept nogil:
    cdef int child = 2 * at + 1
    while child < heap.count:
        if child + 1 < heap.count:
            child += heap.items[child + 1].gain > heap.items[child].gain
        if heap.items[child].gain <= item.gain:
            break
        put(heap, at, heap.items[child])
        at, child = child, 2 * child + 1
    put(heap, at, item)


cdef inline void push(Heap *heap, int node, int gain) noexcept nogil:
    heap.count += 1
    rise(heap, heap.count - 1, Item(gain, node))


cdef inline void add_gain(Heap *heap, int node, int amount) noexcept nogil:
    rise(heap, heap.place[node], Item(heap.items[heap.place[node]].gain + amount, node))


cdef inline int pop(Heap *heap) noexcept nogil:
    cdef int node = heap.items[0].node
    heap.count -= 1
    sink(heap, 0, heap.items[heap.count])
    return node
