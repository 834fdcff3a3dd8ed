"""Factors with products in single precision: when they are taken, and when given up."""

import numpy as np
import pytest
import scipy.sparse as sp
from quasi_definite import compressed, grid, scattered

from dfipm_backend._base._watch import Watch
from dfipm_backend.linalg import AugmentedSystem, Team, analyse
from dfipm_backend.linalg._dense import choose_kernels, kernel_sets

FULL = scattered(1500, 3000, 8)  # its factor is nearly full
ONES = np.ones(sum(FULL.shape))


def system_for(A, threads=1):
    team = Team(threads, Watch())
    return AugmentedSystem(analyse(compressed(A), np.zeros(A.shape[0], bool), team, True), team)


def largest_residual(A, magnitudes, x, rhs):
    n = A.shape[1]
    K = sp.block_array([[None, A.T], [A, None]]) + sp.diags_array(
        np.r_[-magnitudes[:n], magnitudes[n:]]
    )
    return abs(K @ x - rhs).max()


@pytest.mark.parametrize("kernels", [name for name in kernel_sets() if name != "scalar"])
def test_a_rough_factor_has_half_the_digits_and_refines_to_all(kernels):
    choose_kernels(kernels)
    system = system_for(FULL)
    choose_kernels(kernel_sets()[-1])
    system.factor(ONES, True)
    [x] = system.solve(ONES[None])
    assert system.rough
    assert 1e-10 < largest_residual(FULL, ONES, x, ONES) < 1e-3
    assert system.refine(ONES, x, 1e11 * ONES) <= 1
    assert largest_residual(FULL, ONES, x, ONES) < 2e-11
    assert np.float64(1e-300) * 1e-10 > 0, "subnormal numbers are left flushed"


def test_a_factor_is_rough_only_if_allowed_and_worth_it():
    system, sparse = system_for(FULL), system_for(grid(30))
    system.factor(ONES, True)
    system.factor(ONES)
    sparse.factor(np.ones(sparse.size), True)
    assert not system.rough
    assert not sparse.rough
    assert largest_residual(FULL, ONES, system.solve(ONES[None])[0], ONES) < 1e-11


def test_threads_do_not_change_the_bits_of_a_rough_factor():
    analysis, solutions = system_for(FULL).analysis, set()
    for threads in (1, 3):
        with Team(threads, Watch()) as team:
            system = AugmentedSystem(analysis, team)
            system.factor(ONES, True)
            solutions.add(system.solve(ONES[None]).tobytes())
    assert len(solutions) == 1


def test_a_failed_refinement_ends_the_rough_factors():
    system = system_for(FULL)
    system.factor(ONES, True)
    assert system.refine(ONES, 0 * ONES, 1e20 * ONES) > 1
    system.factor(ONES, True)
    assert not system.rough
    assert system.refine(ONES, 0 * ONES, 1e11 * ONES) <= 1


def test_numbers_beyond_single_precision_are_factored_in_double():
    system, magnitudes = system_for(FULL), np.r_[np.full(3000, 1e-45), np.full(1500, 1e45)]
    system.factor(magnitudes, True)
    rhs = np.r_[np.zeros(3000), np.ones(1500)]
    assert not system.rough
    assert largest_residual(FULL, magnitudes, system.solve(rhs[None])[0], rhs) < 1e-11
