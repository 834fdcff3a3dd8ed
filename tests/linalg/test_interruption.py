"""A deadline or Ctrl-C is noticed inside the long kernels, not only between them."""

import math
import signal
from contextlib import suppress

import numpy as np
import pytest
from quasi_definite import compressed, scattered

from dfipm_backend._base.threads._watch import TimeLimit, Watch
from dfipm_backend.linalg import AugmentedSystem, Team, analyse
from dfipm_backend.linalg.ordering._amd import minimum_degree
from dfipm_backend.linalg.ordering._dissection import dissect
from dfipm_backend.linalg.ordering._graph import augmented_graph, eliminate


@pytest.fixture(scope="module")
def graph():
    return augmented_graph(compressed(scattered(30_000, 60_000, 5)))


def test_deadline_ends_an_ordering(graph):
    with pytest.raises(TimeLimit):
        minimum_degree(graph.start, graph.row, False, math.inf, Watch(0))


def test_deadline_ends_the_forming_of_the_normal_equations():
    graph = augmented_graph(compressed(scattered(1000, 1000, 300)))
    with pytest.raises(TimeLimit):
        eliminate(graph, np.arange(1000, 2000, dtype=np.int32), 10**8, Watch(0))


def test_deadline_ends_a_dissection(graph):
    with Team(2, Watch(0)) as team, pytest.raises(TimeLimit):
        dissect(graph.start, graph.row, [range(2)], math.inf, team)


@pytest.mark.parametrize("threads", [1, 3])
def test_deadline_leaves_a_factorisation_unfinished(threads):
    A = scattered(1500, 3000, 6)
    ones = np.ones(sum(A.shape))
    with Team(threads, Watch()) as team:
        analysis = analyse(compressed(A), np.zeros(A.shape[0], bool), team)
        finished = AugmentedSystem(analysis, team)
        finished.factor(ones)
    with Team(threads, Watch(0)) as team:
        unfinished = AugmentedSystem(analysis, team)
        with pytest.raises(TimeLimit):
            unfinished.factor(ones)
    assert not np.allclose(unfinished.solve(ones[None]), finished.solve(ones[None]))


def assert_kernel_sees_ctrl_c(kernel, watch):
    """Signal during each call until one stops the watch, as only a kernel's own look can."""
    if not hasattr(signal, "setitimer"):
        pytest.skip("needs interval timers")

    def press(number, frame):
        if frame.f_code is kernel.__code__:
            raise KeyboardInterrupt

    def try_once():
        with suppress(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.002)
            kernel()
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        watch.check()

    previous = signal.signal(signal.SIGVTALRM, press)
    try:
        with pytest.raises(KeyboardInterrupt):
            for _ in range(100):
                try_once()
    finally:
        signal.signal(signal.SIGVTALRM, previous)


def test_ctrl_c_ends_an_ordering(graph):
    watch = Watch()
    assert_kernel_sees_ctrl_c(
        lambda: minimum_degree(graph.start, graph.row, False, math.inf, watch), watch
    )


def test_ctrl_c_ends_a_factorisation():
    A = scattered(3000, 6000, 6)
    ones = np.ones(sum(A.shape))
    with Team(1, Watch()) as team:
        system = AugmentedSystem(analyse(compressed(A), np.zeros(A.shape[0], bool), team), team)
        assert_kernel_sees_ctrl_c(lambda: system.factor(ones), team.watch)
