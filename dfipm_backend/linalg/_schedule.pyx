"""Splits the panels into tasks for threads."""

import numpy as np

from ._layout cimport Layout, Panel

cdef double PRODUCTS_PER_ENTRY = 60.0  # the cost of a stored entry, beyond its flops
cdef double TASKS_PER_THREAD = 16.0  # no subtree task exceeds this fraction of a thread's share
cdef double SMALLEST_TASK = 1e6  # work; handing over less costs more than it saves


def schedule(Layout layout, int threads):
    """Ranges of panels: first whole subtrees, which need nothing else, then the rest in order."""
    cdef int count = layout.panel_count, index, parent
    cdef double[::1] own = np.zeros(count), subtree = np.zeros(count)
    cdef double total = 0, limit, load = 0
    cdef Panel *panel
    cdef bint low, full, was_low = False
    for index in range(count):
        panel = layout.panels + index
        own[index] = <double> panel.width * panel.height * (PRODUCTS_PER_ENTRY + panel.height)
        total += own[index]
        subtree[index] += own[index]
        if panel.height > panel.top:
            parent = layout.panel_of[layout.rows[panel.rows + panel.top]]
            subtree[parent] += subtree[index]
    limit = max(total / (threads * TASKS_PER_THREAD), SMALLEST_TASK)
    # A range below the limit may be cut only where no panel so far has its parent ahead in it.
    cdef int reach = -1, begin = 0
    early, late = [], []
    for index in range(count):
        panel = layout.panels + index
        low = subtree[index] <= limit
        full = reach < index and load >= (limit if low else SMALLEST_TASK)
        if index and (low != was_low or full):
            (early if was_low else late).append((begin, index))
            begin, load = index, 0
        load += own[index]
        was_low = low
        if low and panel.top and panel.height > panel.top:
            parent = layout.panel_of[layout.rows[panel.rows + panel.top]]
            if subtree[parent] <= limit:
                reach = max(reach, parent)
    (early if was_low else late).append((begin, count))
    return np.array(early + late, np.int32)
