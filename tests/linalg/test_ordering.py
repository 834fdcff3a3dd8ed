"""Orderings and symbolic counts, against elimination on a dense pattern."""

import sys

import numpy as np
import pytest
import scipy.sparse as sp
from quasi_definite import PATTERNS, augmented, column_counts, compressed, dense, grid, scattered

from dfipm_backend._base._watch import Watch
from dfipm_backend.linalg import AugmentedSystem, Team, analyse
from dfipm_backend.linalg._tree import Tree
from dfipm_backend.linalg.ordering import dissection
from dfipm_backend.linalg.ordering._amd import minimum_degree
from dfipm_backend.linalg.ordering._graph import augmented_graph, eliminate

ORDERINGS = {
    "minimum degree": lambda graph: minimum_degree(graph.start, graph.row, False, np.inf, Watch())[
        0
    ],
    "minimum fill": lambda graph: minimum_degree(graph.start, graph.row, True, np.inf, Watch())[0],
    "dissection": lambda graph: dissection.Dissection(graph.start, graph.row).order(Watch()),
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


def test_eliminating_the_columns_leaves_the_normal_equations():
    A = scattered(60, 90, 3)
    rows = np.arange(90, 150, dtype=np.int32)
    start, neighbour = eliminate(graph_of(A), rows, 10**6, Watch())
    found = sp.csr_array((np.ones(neighbour.size), neighbour, start), (60, 60)).toarray()
    np.testing.assert_array_equal(
        found, ((abs(A) @ abs(A).T).toarray() > 0) & ~np.eye(60, dtype=bool)
    )
    assert eliminate(graph_of(A), rows, neighbour.size // 2, Watch()) is None


@pytest.mark.parametrize("method", GREEDY)
@pytest.mark.parametrize("name", PATTERNS)
def test_greedy_order_is_a_permutation(name, method):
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
    if method == "dissection":
        pytest.importorskip("pymetis")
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


@pytest.fixture
def without_pymetis(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    monkeypatch.setattr(dissection, "_metis", dissection._metis.__wrapped__)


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
    pytest.importorskip("pymetis")
    assert "nested dissection" in ordering_that_solves_a_cube(threads)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_cube_is_solved_without_pymetis(threads, without_pymetis):
    assert "minimum" in ordering_that_solves_a_cube(threads)


def test_dissection_is_not_tried_on_a_cheap_factor(monkeypatch):
    tried = []
    monkeypatch.setattr(dissection, "_metis", lambda: tried.append(True))
    plan(grid(20), threads=2)
    assert not tried


def test_dissection_works_where_metis_exports_no_symbols(monkeypatch):
    pytest.importorskip("pymetis")
    graph = graph_of(grid(20))
    direct = ORDERINGS["dissection"](graph)
    monkeypatch.setattr(dissection.ctypes, "CDLL", lambda path: object())
    monkeypatch.setattr(dissection, "_metis", dissection._metis.__wrapped__)
    wrapped = ORDERINGS["dissection"](graph)
    assert Tree(graph, wrapped).nonzeros == pytest.approx(Tree(graph, direct).nonzeros, rel=0.2)
