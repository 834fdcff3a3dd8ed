"""What targets.py adds to the core tests. The suite proper has the whole of Netlib."""

import os

import pytest
from promises import assert_optimum, proved
from public_lps import cases, each

from dfipm_backend import read_mps
from dfipm_backend.linalg.kernels._dense import kernel_sets

MOST_NONZEROS = 6000


@pytest.mark.skipif(not os.environ.get("DFIPM_EXPECTED_KERNELS"), reason="any kernels will do")
def test_the_kernels_are_those_of_the_target():
    assert kernel_sets()[-1] == os.environ["DFIPM_EXPECTED_KERNELS"]


@each("netlib", [case.name for case in cases("netlib") if case.nonzeros <= MOST_NONZEROS])
def test_a_vertex_is_proved_optimal(case):
    result = proved(read_mps(case.path), crossover=True)
    assert_optimum(result, case.objective, 1e-7)
    assert result.basis
