"""The factorisation, its solves and refinement, against dense algebra."""

import numpy as np
import pytest
import scipy.sparse as sp
from quasi_definite import PATTERNS, augmented, compressed, dense, grid, scattered

from dfipm_backend._base.threads._watch import Watch
from dfipm_backend.linalg import AugmentedSystem, Team, analyse
from dfipm_backend.linalg.kernels._dense import choose_kernels, kernel_sets
from dfipm_backend.linalg.ldl._coupling import Coupling
from dfipm_backend.linalg.ldl._tree import Tree
from dfipm_backend.linalg.ldl.analysis import plan as plan_for_order
from dfipm_backend.linalg.ordering import choose_order
from dfipm_backend.linalg.ordering._graph import augmented_graph


@pytest.fixture
def team():
    with Team(1, Watch()) as team:
        yield team


@pytest.fixture(params=kernel_sets())
def any_kernels(request):
    choose_kernels(request.param)
    yield
    choose_kernels(kernel_sets()[-1])


def in_small_jobs(A, tree):
    """As a far larger matrix would be shared among threads."""
    return plan_for_order(Coupling(compressed(A)), tree, "given", least_job=1.0)


def plan(A, team, firm=False, careful=False):
    return analyse(compressed(A), np.full(A.shape[0], firm), team, careful)


def assert_solves(A, system, rng):
    """Unrefined, a solution carries the guard on early rows. Refined, it is exact."""
    size = sum(A.shape)
    magnitudes, rhs = rng.uniform(0.5, 2, size), rng.normal(size=(3, size))
    system.factor(magnitudes)
    solutions, expected = system.solve(rhs), np.linalg.solve(augmented(A, magnitudes), rhs.T).T
    np.testing.assert_allclose(solutions, expected, rtol=0, atol=1e-5)
    assert system.refine(rhs[0], solutions[0], np.full(size, 1e11)) <= 1
    np.testing.assert_allclose(solutions[0], expected[0], rtol=0, atol=1e-10)


@pytest.mark.parametrize(("firm", "careful"), [(False, False), (True, False), (False, True)])
@pytest.mark.parametrize("name", PATTERNS)
def test_one_analysis_serves_several_diagonals(name, firm, careful, team):
    A, rng = PATTERNS[name], np.random.default_rng(0)
    system = AugmentedSystem(plan(A, team, firm, careful), team)
    for _ in range(2):
        assert_solves(A, system, rng)


def test_random_matrices_in_any_order(team, any_kernels):
    for seed in range(120):
        rng = np.random.default_rng(seed)
        A = scattered(*rng.integers(1, 70, 2), rng.integers(1, 12), seed)
        assert_solves(A, AugmentedSystem(plan(A, team), team), rng)
        graph = augmented_graph(compressed(A))
        tree = Tree(graph, rng.permutation(graph.rows).astype(np.int32))
        system = AugmentedSystem(in_small_jobs(A, tree), team)
        assert_solves(A, system, rng)
        system.extend()
        assert_solves(A, system, rng)


@pytest.mark.parametrize("name", ["dense leaves", "wide panels", "tall panels", "dense columns"])
def test_each_set_of_kernels_solves_large_blocks(name, team, any_kernels):
    A = PATTERNS[name]
    assert_solves(A, AugmentedSystem(plan(A, team), team), np.random.default_rng(0))


@pytest.mark.parametrize("name", PATTERNS)
def test_threads_do_not_change_the_bits(name, team):
    A, rng = PATTERNS[name], np.random.default_rng(0)
    tree = choose_order(compressed(A), np.zeros(A.shape[0], bool), team, False).tree
    analysis = in_small_jobs(A, tree)
    assert_solves(A, AugmentedSystem(analysis, team), rng)
    magnitudes, rhs = 10 ** rng.uniform(-4, 4, sum(A.shape)), rng.normal(size=(1, sum(A.shape)))
    solutions = set()
    for threads in (1, 2, 3, 8):
        with Team(threads, Watch()) as workers:
            system = AugmentedSystem(analysis, workers)
            system.factor(magnitudes)
            x = system.solve(rhs)[0]
            system.refine(rhs[0], x, np.full(x.size, 1e14))
            solutions.add(x.tobytes())
    assert len(solutions) == 1


def test_jobs_of_any_size_give_the_same_solution(team):
    """Each block is a supernode of two panels, whose last rows belong to another job."""
    blocks = sp.block_diag([dense(70, 75)] * 30)
    A, rng = sp.vstack([blocks, dense(70, blocks.shape[1])]), np.random.default_rng(0)
    size, n = sum(A.shape), A.shape[1]
    tree = Tree(augmented_graph(compressed(A)), np.arange(size, dtype=np.int32))
    rhs, counts = rng.normal(size=size), set()
    for least_job in 4.0 ** np.arange(3, 10):
        analysis = plan_for_order(Coupling(compressed(A)), tree, "given", least_job)
        system = AugmentedSystem(analysis, team)
        system.factor(np.ones(size))
        x, y = np.split(system.solve(rhs[None])[0], [n])
        np.testing.assert_allclose(np.r_[A.T @ y - x, A @ x + y], rhs, rtol=0, atol=1e-10)
        counts.add(analysis.solve_jobs.count)
    assert len(counts) >= 3


@pytest.mark.parametrize("width", range(1, 20))
def test_panels_of_each_width(width, team, any_kernels):
    blocks = sp.block_diag([dense(width, width + 1)] * 3)
    A = sp.vstack([blocks, scattered(25, blocks.shape[1], 6)])
    graph = augmented_graph(compressed(A))
    tree = Tree(graph, np.arange(graph.rows, dtype=np.int32))
    system = AugmentedSystem(plan_for_order(Coupling(compressed(A)), tree, "given"), team)
    assert_solves(A, system, np.random.default_rng(0))


@pytest.mark.parametrize("count", [0, 1, 2, 5])
@pytest.mark.parametrize("name", ["grid", "dense leaves", "wide panels"])
def test_right_hand_sides_together_are_as_one_by_one(name, count, team):
    system = AugmentedSystem(plan(PATTERNS[name], team), team)
    system.factor(np.ones(system.size))
    rhs = np.random.default_rng(0).normal(size=(count, system.size))
    rhs.flags.writeable = False
    together = system.solve(rhs)
    assert together.shape == rhs.shape
    for one, solution in zip(rhs, together, strict=True):
        np.testing.assert_allclose(system.solve(one[None])[0], solution, rtol=0, atol=1e-12)


def hard_system(name):
    """A, and diagonals like those near the end of a run."""
    rng, A = np.random.default_rng(0), scattered(40, 120, 5)
    P = 10 ** rng.uniform(-5, 5, 120)
    if name == "dependent rows":
        A = sp.vstack([A, A[:5] + A[5:10], A[:3]])
    elif name == "free columns":
        P[:15] = 1e-10
    elif name == "dense columns":
        A = sp.hstack([grid(15), dense(225, 2)])
        P = 10 ** rng.uniform(-3, 3, A.shape[1])
    return A, np.r_[P, np.full(A.shape[0], 1e-14)]


@pytest.mark.parametrize("name", ["spread", "dependent rows", "free columns", "dense columns"])
def test_refinement_reaches_its_target_on_nearly_singular_systems(name, team):
    A, magnitudes = hard_system(name)
    K = augmented(A, magnitudes)
    truth = np.random.default_rng(1).normal(size=len(K))
    rhs, weight = K @ truth, 1e10 / (abs(K) @ abs(truth))
    system = AugmentedSystem(plan(A, team), team)
    system.most_refinements = 16
    system.factor(magnitudes)
    x = system.solve(rhs[None])[0]
    error = system.refine(rhs, x, weight)
    assert error <= 1
    assert abs(weight * (rhs - K @ x)).max() == pytest.approx(error, abs=0.1)


@pytest.mark.parametrize("name", [name for name in PATTERNS if name != "tall panels"])
def test_extended_factor_solves_each_pattern(name, team):
    system = AugmentedSystem(plan(PATTERNS[name], team), team)
    system.extend()
    assert_solves(PATTERNS[name], system, np.random.default_rng(0))


def test_extended_factor_keeps_a_pivot_that_doubles_lose(team):
    A = sp.csc_array([[1, 1, 1], [1, 1, 1 + 2.0**-30]])
    magnitudes, truth = np.r_[np.ones(3), 1e-40, 1e-40], np.array([0, 0, 1, -(2.0**30), 2.0**30])
    system = AugmentedSystem(plan(A, team), team)
    system.extend()
    system.factor(magnitudes)
    rhs = np.r_[0, 0, 0, A @ truth[:3]]
    np.testing.assert_allclose(system.solve(rhs[None])[0], truth, rtol=1e-9, atol=1e-9)


def test_refinement_solves_only_when_the_residual_asks(team):
    system = AugmentedSystem(plan(PATTERNS["grid"], team), team)
    ones, x = np.ones(system.size), np.zeros(system.size)
    system.factor(ones)
    assert system.refine(ones, x, 1e6 * ones) <= 1
    solves = system.solves
    assert system.refine(ones, x, 1e6 * ones) <= 1
    assert system.solves == solves > 0
    assert system.refine(ones, np.nan * x, ones) == np.inf


def test_vectors_of_the_wrong_length_are_refused(team):
    system, short = AugmentedSystem(plan(dense(2, 3), team), team), np.ones(4)
    for call in (
        lambda: system.factor(short),
        lambda: system.solve(short[None]),
        lambda: system.refine(np.ones(5), short, np.ones(5)),
    ):
        with pytest.raises(ValueError, match="wrong length"):
            call()
