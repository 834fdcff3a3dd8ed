"""Orderings and symbolic counts, against elimination on a dense pattern."""

import ctypes
import signal
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from quasi_definite import PATTERNS, augmented, column_counts, compressed, dense, grid, scattered

from dfipm_backend import LinearProgram, solve
from dfipm_backend._base.threads._watch import Watch
from dfipm_backend.linalg import AugmentedSystem, Team, analyse
from dfipm_backend.linalg.ldl._tree import Tree
from dfipm_backend.linalg.ordering import _blocks, _search
from dfipm_backend.linalg.ordering._amd import minimum_degree
from dfipm_backend.linalg.ordering._dissection import dissect
from dfipm_backend.linalg.ordering._graph import (
    augmented_graph,
    components,
    eliminate,
    group_by_component,
    subgraph,
)
from dfipm_backend.linalg.ordering._separator import separate


def greedy(graph, by_fill, stage=None):
    return minimum_degree(graph.start, graph.row, by_fill, np.inf, Watch(), stage)[0]


def dissected(graph, threads=1):
    with Team(threads, Watch()) as team:
        stage = dissect(graph.start, graph.row, [range(2)] * 5, np.inf, team)
    return greedy(graph, True, stage)


ORDERINGS = {
    "minimum degree": lambda graph: greedy(graph, False),
    "minimum fill": lambda graph: greedy(graph, True),
    "dissection": dissected,
}
GREEDY = ["minimum degree", "minimum fill"]


def graph_of(A):
    return augmented_graph(compressed(A))


def plan(A, firm=False, threads=1):
    with Team(threads, Watch()) as team:
        return analyse(compressed(A), np.full(A.shape[0], firm), team)


def test_tree_counts_the_factor_in_any_order():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        A = scattered(*rng.integers(1, 50, 2), rng.integers(1, 5), seed)
        order = rng.permutation(sum(A.shape)).astype(np.int32)
        counts = column_counts(augmented(A, np.ones(order.size)), order)
        tree = Tree(graph_of(A), order)
        assert tree.nonzeros == counts.sum()
        assert counts @ counts <= tree.flops <= (counts + 1) @ (counts + 1)


@pytest.mark.parametrize("name", PATTERNS)
def test_analysis_reports_the_fill_of_the_order_it_lays_out(name):
    A = PATTERNS[name]
    analysis, size = plan(A), sum(A.shape)
    order = analysis.layout.order
    assert sorted(order) == list(range(size))
    assert analysis.nonzeros == column_counts(augmented(A, np.ones(size)), order).sum()


@pytest.mark.parametrize("rows", [63, 64, 200])
def test_long_columns_beside_short_ones_leave_the_normal_equations(rows):
    rng = np.random.default_rng(rows)
    first, length = rng.integers(rows - 45, size=80), rng.choice([2, 45], 80)
    offset = np.arange(rows)[:, None] - first
    A = sp.csc_array(1.0 * ((offset >= 0) & (offset < length)))
    kept = np.arange(80, 80 + rows, dtype=np.int32)
    start, neighbour = eliminate(graph_of(A), kept, 10**6, Watch())
    found = sp.csr_array((np.ones(neighbour.size), neighbour, start), (rows, rows)).toarray()
    np.testing.assert_array_equal(found, ((A @ A.T).toarray() > 0) & ~np.eye(rows, dtype=bool))


def test_eliminating_the_columns_leaves_the_normal_equations():
    A = scattered(60, 90, 3)
    rows = np.arange(90, 150, dtype=np.int32)
    start, neighbour = eliminate(graph_of(A), rows, 10**6, Watch())
    found = sp.csr_array((np.ones(neighbour.size), neighbour, start), (60, 60)).toarray()
    np.testing.assert_array_equal(
        found, ((abs(A) @ abs(A).T).toarray() > 0) & ~np.eye(60, dtype=bool)
    )
    assert eliminate(graph_of(A), rows, neighbour.size // 2, Watch()) is None


@pytest.mark.parametrize("method", ORDERINGS)
@pytest.mark.parametrize("name", PATTERNS)
def test_order_is_a_permutation(name, method):
    graph = graph_of(PATTERNS[name])
    assert sorted(ORDERINGS[method](graph)) == list(range(graph.rows))


@pytest.mark.parametrize("method", GREEDY)
def test_greedy_order_leaves_a_chain_without_fill(method):
    graph = graph_of(PATTERNS["chain"])
    assert Tree(graph, ORDERINGS[method](graph)).nonzeros == PATTERNS["chain"].nnz


@pytest.mark.parametrize("method", GREEDY)
def test_dense_rows_are_ordered_last(method):
    graph = graph_of(PATTERNS["dense rows"])
    assert sorted(ORDERINGS[method](graph)[-3:]) == list(range(graph.rows - 3, graph.rows))


@pytest.mark.parametrize("method", ORDERINGS)
def test_fill_on_a_grid_is_near_that_of_superlus_minimum_degree(method):
    A = grid(40)
    K = sp.block_array([[-sp.eye_array(A.shape[1]), A.T], [A, sp.eye_array(A.shape[0])]])
    reference = sp.linalg.splu(K.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    graph = graph_of(A)
    order = ORDERINGS[method](graph)
    assert sorted(order) == list(range(graph.rows))
    assert Tree(graph, order).nonzeros < 1.3 * (reference.L.nnz - graph.rows)


@pytest.mark.parametrize(
    ("A", "firm"),
    [
        (sp.hstack([grid(3000, 1), dense(3000, 4)]), False),
        (sp.vstack([grid(3000, 1), dense(4, 2999)]), False),
        (dense(3000, 20), True),
        (dense(3000, 20), False),
        (dense(20, 3000), False),
    ],
    ids=["dense columns", "dense rows", "tall inequalities", "tall equations", "wide"],
)
def test_awkward_shapes_get_an_order_with_little_fill(A, firm):
    assert plan(A, firm).nonzeros < 2 * A.nnz


def ordering_that_solves_a_cube(threads):
    A = grid(24, 3)
    n, ones = A.shape[1], np.ones(sum(A.shape))
    rhs = np.random.default_rng(0).normal(size=ones.size)
    with Team(threads, Watch()) as team:
        system = AugmentedSystem(analyse(compressed(A), np.zeros(A.shape[0], bool), team), team)
        system.factor(ones)
        x, y = np.split(system.solve(rhs[None])[0], [n])
    np.testing.assert_allclose(np.r_[A.T @ y - x, A @ x + y], rhs, rtol=0, atol=1e-7)
    return system.analysis.ordering


@pytest.mark.parametrize("threads", [1, 2])
def test_dissection_is_chosen_for_a_cube(threads):
    assert "nested dissection" in ordering_that_solves_a_cube(threads)


def test_dissection_is_not_tried_on_a_cheap_factor(monkeypatch):
    tried = []
    monkeypatch.setattr(_search, "dissect", lambda *_: tried.append(True))
    plan(grid(20), threads=2)
    assert not tried


def with_hubs(seed):
    """A random graph whose degrees run from none to hundreds."""
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 600)
    ends = (size * rng.random((2, rng.integers(1, 8) * size)) ** rng.uniform(1, 4)).astype(int)
    ends = ends[:, ends[0] != ends[1]]
    pattern = sp.coo_array((np.ones(ends.shape[1]), tuple(ends)), (size, size))
    return rng, (pattern + pattern.T).tocsc()


def test_greedy_order_keeps_to_its_stages():
    for seed in range(200):
        rng, pattern = with_hubs(seed)
        graph = compressed(pattern)
        stage = rng.integers(0, rng.integers(1, 6), graph.rows).astype(np.uint8) * 2
        order = greedy(graph, seed % 2, stage)
        assert sorted(order) == list(range(graph.rows))
        sparse = np.diff(graph.start) <= 10 * graph.rows**0.5  # the others go last in any case
        assert np.all(np.diff(stage[order[sparse[order]]].astype(int)) >= 0)


def test_hubs_cost_linear_work():
    """Each of 200 linking columns has an entry in each of 1,000 small blocks."""
    blocks = sp.block_diag([scattered(200, 200, 1)] * 1000)
    graph = graph_of(sp.hstack([blocks, sp.vstack([sp.eye_array(200)] * 1000)]))
    assert minimum_degree(graph.start, graph.row, False, np.inf, Watch())[1] < 30 * graph.row.size


def test_blocks_are_ordered_side_by_side_with_no_more_fill(monkeypatch):
    """Scenarios of 60 nodes share 30 columns, and all is shuffled."""
    rng = np.random.default_rng(0)
    blocks = sp.block_diag([scattered(20, 40, 3)] * 300)
    A = sp.hstack(
        [blocks, sp.vstack([sp.eye_array(20, 30, k=-2) + sp.eye_array(20, 30, k=12)] * 300)]
    )
    graph = graph_of(A.tocsr()[rng.permutation(A.shape[0])][:, rng.permutation(A.shape[1])])
    monkeypatch.setattr(_blocks, "_BATCH", 4000)
    orders = []
    for threads in (1, 3):
        with Team(threads, Watch()) as team:
            orders.append(_blocks.greedy_order(graph.start, graph.row, False, np.inf, team)[0])
            assert _blocks.greedy_order(graph.start, graph.row, False, 10, team)[0] is None
    whole = greedy(graph, False)
    np.testing.assert_array_equal(*orders)
    assert sorted(orders[0]) == list(range(graph.rows))
    assert not np.array_equal(orders[0], whole)
    assert Tree(graph, orders[0]).nonzeros < 1.05 * Tree(graph, whole).nonzeros


def test_like_batches_are_ordered_once_and_not_dissected(monkeypatch):
    """Scenarios of two kinds, of one size, share 20 columns."""
    kinds = scattered(20, 40, 3), sp.csc_array(scattered(20, 40, 3))[::-1]
    blocks = sp.block_diag([kinds[0]] * 150 + [kinds[1]] * 150)
    graph = graph_of(sp.hstack([blocks, sp.vstack([sp.eye_array(20)] * 300)]).tocsr())
    monkeypatch.setattr(_blocks, "_BATCH", 2000)
    calls = []
    monkeypatch.setattr(_blocks, "minimum_degree", lambda *a: calls.append(a) or minimum_degree(*a))
    with Team(1, Watch()) as team:
        order, _ = _blocks.greedy_order(graph.start, graph.row, False, np.inf, team)
        assert 2 <= len(calls) <= 4 < graph.row.size // 2000 // 4
        assert sorted(order) == list(range(graph.rows))
        assert Tree(graph, order).nonzeros < 1.05 * Tree(graph, greedy(graph, False)).nonzeros
        assert dissect(graph.start, graph.row, [range(1)], np.inf, team) is None
        monkeypatch.setattr(_blocks, "_SMALL_BLOCK", 10)
        assert dissect(graph.start, graph.row, [range(1)], np.inf, team) is not None


def test_batches_hold_whole_components():
    split = 0
    for seed in range(100):
        rng, pattern = with_hubs(seed)
        graph = compressed(pattern)
        hubs = np.argsort(np.diff(graph.start))[graph.rows // 2 :].astype(np.int32)
        if grouped := group_by_component(graph.start, graph.row, hubs, rng.integers(1, 9)):
            nodes, ends, place = grouped
            assert sorted([*nodes, *hubs]) == list(range(graph.rows))
            split += len(ends) > 2
            for batch in np.split(nodes, ends[1:-1]):
                start, other = subgraph(graph.start, graph.row, batch, place, hubs.size)
                expected = pattern[:, batch]
                np.testing.assert_array_equal(start[: batch.size + 1], expected.indptr)
                np.testing.assert_array_equal(np.r_[batch, hubs][other], expected.indices)
    assert split > 50


def test_absolute_differences_leave_the_graph_of_the_pixels():
    """Each row joins two pixels, and has a column of its own."""
    differences = grid(60).T
    A = sp.hstack([differences, sp.eye_array(differences.shape[0])])
    assert plan(A).ordering.startswith("inequalities first")


def test_pieces_are_the_components_that_a_separator_leaves():
    for seed in range(100):
        _, pattern = with_hubs(seed)
        graph = compressed(pattern)
        for nodes, start, neighbour in components(*graph[2:4], np.zeros(graph.rows, bool), 2):
            price, mask = separate(start, neighbour, seed, Watch())
            rest = pattern[nodes[~mask]][:, nodes[~mask]]
            count = sp.csgraph.connected_components(rest)[0]
            assert count > 1 or price == np.inf
            pieces = components(start, neighbour, mask, 1)
            assert len(pieces) == count
            for local, first, other in pieces:
                expected = pattern[nodes[local]][:, nodes[local]]
                found = other[first[0] : first[-1]], first - first[0]
                found = sp.csc_array((np.ones(found[0].size), *found), expected.shape)
                assert (found != expected.sign()).nnz == 0


def test_separator_of_a_square_is_one_line():
    A = grid(60)
    start, neighbour = eliminate(
        graph_of(A), np.arange(*np.cumsum(A.shape[::-1]), dtype=np.int32), 10**6, Watch()
    )
    assert separate(start, neighbour, 0, Watch())[1].sum() <= 60


def test_dissection_does_not_depend_on_the_threads():
    graph = graph_of(grid(14, 3))
    np.testing.assert_array_equal(dissected(graph, 1), dissected(graph, 3))


@pytest.mark.skipif(sys.platform != "linux", reason="reads the C library's own state")
def test_a_solve_leaves_signals_and_rand_alone(capsys):
    libc = ctypes.CDLL(None)

    def state():
        """The handler and flags of each signal, which Python's own record would not show."""
        actions = np.zeros((32, 64), np.int32)
        for number in range(1, 32):
            libc.sigaction(number, None, actions[number].ctypes)
        return actions[:, [0, 1, 34]].tolist(), signal.pthread_sigmask(signal.SIG_BLOCK, [])

    A = grid(24, 3)
    lp = LinearProgram(np.arange(A.shape[1]), A, 0, 0, -1, 1)
    previous = signal.signal(signal.SIGTERM, lambda *_: None)
    try:
        libc.srand(7)
        before, expected = state(), libc.rand()
        libc.srand(7)
        solve(lp, threads=2, iteration_limit=1, verbose=True)
        assert (state(), libc.rand()) == (before, expected)
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert "nested dissection" in capsys.readouterr().out
