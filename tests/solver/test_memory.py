"""What a solve holds while it iterates."""

import tracemalloc

from models import dispatch_lp

import dfipm_backend as dfipm


def test_a_sparse_lp_needs_under_700_bytes_for_each_variable():
    """The count includes pages that are never touched."""
    lp, held = dispatch_lp(10_000), []

    def measure(_):
        held.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    try:
        result = dfipm.solve(lp, threads=2, presolve=False, callback=measure)
    finally:
        tracemalloc.stop()
    assert result.status == "optimal"
    assert max(held) < 700 * lp.c.size
