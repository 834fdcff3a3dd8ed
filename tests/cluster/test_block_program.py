"""`BlockProgram` in this process, and what it says of bad blocks."""

import pickle

import numpy as np
import pytest
from block_lps import as_program, capped_expansion
from promises import assert_proved

import dfipm_backend as dfipm
from dfipm_backend import Block, BlockProgram, LinearProgram

SHARED = LinearProgram([1.0], [[1.0]], row_upper=5)
OWN = LinearProgram([1.0, 2.0], [[1.0, 1.0]], 1)


def test_it_is_the_lp_that_it_was_cut_from():
    lp, labels = capped_expansion(0)
    program, rows, columns = as_program(lp, labels)
    whole = program.assemble()
    assert (lp.A[rows][:, columns] != whole.A).nnz == 0
    assert np.array_equal(whole.c, lp.c[columns])
    assert np.array_equal(whole.row_lower, lp.row_lower[rows])

    result = pickle.loads(pickle.dumps(dfipm.solve(program)))
    assert_proved(whole, result)
    pieces = [result.shared, *map(result.block, range(len(program.blocks)))]
    assert [piece.x.size for piece in pieces] == np.bincount(labels).tolist()
    assert np.array_equal(np.concatenate([piece.y for piece in pieces]), result.y)
    assert np.array_equal(result.block(-1).z, pieces[-1].z)
    with pytest.raises(IndexError, match="no block 8"):
        result.block(8)


@pytest.mark.parametrize(
    ("function", "kind", "cause"),
    [
        (lambda: 1 / 0, RuntimeError, "function of block 1 raised ZeroDivisionError"),
        (lambda: None, TypeError, "block 1 must return a Block of an LP, not NoneType"),
        (lambda: Block(OWN, [[1, 1]]), ValueError, r"`shared` of block 1 has shape \(1, 2\)"),
        (lambda: Block(OWN, None, [[1, np.nan]]), ValueError, "`linking` of block 1 holds nan"),
        (lambda: LinearProgram([1], None, maximize=True), ValueError, "block 1 has maximize=True"),
    ],
)
def test_a_bad_block_is_named(function, kind, cause):
    with pytest.raises(kind, match=cause):
        dfipm.solve(BlockProgram(SHARED, [lambda: Block(OWN), function]))


def test_bad_arguments():
    with pytest.raises(TypeError, match=r"blocks\[0\] must be a function"):
        BlockProgram(SHARED, [Block(OWN)])
    with pytest.raises(ValueError, match="at least one block"):
        BlockProgram(SHARED, [])
    with pytest.raises(ValueError, match="has its own"):
        dfipm.solve(BlockProgram(SHARED, [lambda: OWN]), blocks=[1, 1, 1])
