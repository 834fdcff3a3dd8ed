"""The pool of small arrays: its blocks never overlap, and all of them come back."""

import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from models import dispatch_lp

import dfipm_backend as dfipm
from dfipm_backend._base._pool import Pooling, blocks_in_use, unpooled


@pytest.fixture
def before():
    gc.collect()
    return blocks_in_use()


def churn(seed):
    """Arrays of all sizes come and go, and each must keep its own number."""
    rng, live = np.random.default_rng(seed), {}
    with Pooling():
        for number in range(3000):
            size = int(2 ** rng.uniform(4, 19))
            array = np.zeros(size, np.int32)
            assert not array.any()
            if number % 5 == 0:
                array[:] = number
                array.resize(size + rng.integers(-size // 2, size), refcheck=False)
                assert (array[:size] == number).all()
            array[:] = number
            live[number] = array
            if len(live) > 150:
                leaving = rng.choice(list(live))
                assert (live.pop(leaving) == leaving).all()
    return all((array == number).all() for number, array in live.items())


def test_arrays_of_many_threads_stay_apart_and_the_holes_join_again(before):
    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(churn, range(4)))
    assert blocks_in_use() == before
    with Pooling():
        largest = np.empty(1 << 18)
    assert unpooled(largest) is not largest


def test_a_full_pool_hands_over_to_numpy(before):
    with Pooling():
        arrays = [np.full(200, k) for k in range(3000)]
    assert before < blocks_in_use() <= 1024
    assert all((array == k).all() for k, array in enumerate(arrays))


def test_a_solve_uses_the_pool_and_leaves_nothing_in_it(before):
    lp, during = dispatch_lp(100), []
    result = dfipm.solve(lp, callback=lambda _: during.append(blocks_in_use()))
    gc.collect()
    later = np.ones(1000)
    assert result.status == "optimal" and min(during) > before == blocks_in_use()
    assert unpooled(later) is later


def test_an_error_in_a_solve_gives_numpy_its_allocator_back():
    with pytest.raises(ZeroDivisionError):
        dfipm.solve(dispatch_lp(100), callback=lambda _: 1 / 0)
    later = np.ones(1000)
    assert unpooled(later) is later
