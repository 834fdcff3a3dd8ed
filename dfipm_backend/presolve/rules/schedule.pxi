# The order of the rules. Those that read one line run from the work list. The others are passes
# over the whole LP, and each is repeated only while it is likely to repay its time.

cdef enum Pass:
    MERGE_ROWS
    MERGE_COLUMNS
    IMPLIED_ROWS
    DOMINATION
    SUBSTITUTION
    PASS_COUNT

cdef const double GOOD_YIELD = 0.01  # a pass runs again if it removed this share of the LP,
cdef const double MUCH_SMALLER = 0.9  # or if the LP has since shrunk to this share

cdef enum:
    MAX_ROUNDS = 10
    # Entries that may be searched, and saved, for each of the input's: this keeps all linear.
    SEARCH_BUDGET = 100
    SAVE_BUDGET = 4
    SMALL_BUDGET = 10000  # what every LP gets besides


cdef int reduce(Work w) except -1 nogil:
    cdef int index, kind, _round
    cdef double before
    cdef double due_at[PASS_COUNT]  # the size of LP at which each pass is worth running
    w.search_budget = SEARCH_BUDGET * w.nonzeros + SMALL_BUDGET
    w.save_budget = SAVE_BUDGET * w.nonzeros + SMALL_BUDGET
    # Singleton rows go first, so that the other rules see them as the bounds that they are.
    for index in range(w.rows):
        if w.lines[index].count == 1 and w.running(1):
            remove_singleton_row(w, index)
    remove_totals(w)
    w.typical_cost = typical_cost(w)
    visit_all(w, row_needs_visit, 0, w.rows)
    visit_all(w, column_needs_visit, w.rows, w.line_count)
    for _round in range(MAX_ROUNDS):
        for kind in range(<int> PASS_COUNT):
            before = w.nonzeros + w.live_lines
            if before > 0 and (_round == 0 or before <= due_at[kind]) and w.running(0):
                run_pass(w, <Pass> kind)
                due_at[kind] = MUCH_SMALLER * before
                if w.nonzeros + w.live_lines <= (1 - GOOD_YIELD) * before:
                    due_at[kind] = INFINITY
    return catch_up(w)


cdef int run_pass(Work w, Pass kind) except -1 nogil:
    if kind == MERGE_ROWS:
        merge_parallel_lines(w, 0, w.rows)
    elif kind == MERGE_COLUMNS:
        merge_parallel_lines(w, w.rows, w.line_count)
    elif kind == IMPLIED_ROWS:
        remove_implied_rows(w)
    elif kind == DOMINATION:
        fix_dominated_columns(w)
    else:
        catch_up(w)
        substitute_free_columns(w)
    return drain(w)


cdef int drain(Work w) except -1 nogil:
    """Apply the rules that read one line, until the work list is empty."""
    cdef int index
    while w.queue_length:
        index = w.dequeue()
        if w.lines[index].removed or not w.running(w.lines[index].count):
            continue
        if index < w.rows:
            visit_row(w, index)
        else:
            visit_column(w, index)
    return 0


cdef int visit_all(Work w, Test test, int first, int last) except -1 nogil:
    cdef int index
    if sweep(w, test, first, last):
        for index in range(first, last):
            if w.marked[index]:
                w.enqueue(index)
    return drain(w)


cdef bint has_changed(Work w, int index) noexcept nogil:
    return w.lines[index].changes > 0


cdef int catch_up(Work w) except -1 nogil:
    """Drain, with the long lines that have changed too little to be on the work list."""
    return visit_all(w, has_changed, 0, w.line_count)


cdef double typical_cost(Work w) noexcept nogil:
    """The geometric mean of the costs that are not zero, to a power of 2, and at least 1."""
    cdef int j, exponent = 0
    cdef Py_ssize_t total = 0, count = 0
    for j in range(w.rows, w.line_count):
        if w.cost(j).value != 0:
            frexp(w.cost(j).value, &exponent)
            total += exponent
            count += 1
    return ldexp(1, total // count) if total > 0 else 1
