"""What write_mps writes must read back the same, here and in HiGHS."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from file_samples import CLEAN_LP, random_lp
from highs_oracle import assert_same_lp, read_with_highs
from numpy import inf

from dfipm_backend import LinearProgram, read_mps, solve, write_mps

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.mps"


def read_back(lp, path):
    write_mps(lp, path)
    return read_mps(path)


@pytest.mark.parametrize(
    ("suffix", "start"), [("", b"NAME"), (".gz", b"\x1f\x8b"), (".bz2", b"BZh"), (".xz", b"\xfd7z")]
)
def test_the_name_chooses_the_compression(tmp_path, suffix, start):
    path = tmp_path / f"model.mps{suffix}"
    assert_same_lp(read_back(CLEAN_LP, path), CLEAN_LP)
    assert path.read_bytes().startswith(start)


def test_random_lps(path):
    rng = np.random.default_rng(0)
    for _ in range(100):
        lp = random_lp(rng)
        assert_same_lp(read_back(lp, path), lp, names=False)
        assert_same_lp(read_with_highs(path), lp, names=False)


def test_ranged_rows_lose_no_bit(path):
    rng = np.random.default_rng(0)
    sides = rng.normal(size=(3000, 2)) * 10.0 ** rng.choice(
        [-300, -9, 0, 0, 0, 0, 1, 15], (3000, 2)
    )
    extremes = [-9.9e19, -1.0, -5e-324, 0.0, 5e-324, 1.0, 1 + 2**-52, 9.9e19]
    lower, upper = np.sort([*sides, *combinations(extremes, 2)]).T
    width = upper - lower
    assert np.any((lower + width != upper) & (upper - width != lower))
    lp = LinearProgram([1], np.ones((lower.size, 1)), lower, upper)
    assert_same_lp(read_back(lp, path), lp, names=False)
    theirs = read_with_highs(path)
    for ours, side in (lower, theirs.row_lower), (upper, theirs.row_upper):
        assert np.all((np.abs(side - ours) <= np.spacing(width)) | (width >= 1e20))


def test_extreme_numbers_and_sides_that_cannot_hold(path):
    lp = LinearProgram(
        [5e-324, 1.7e308, 0, 0, 1 / 3],
        np.diag([1e-300, -1e300, 0, 0.1, 1]),
        [inf, -inf, -inf, 0, 1e19],
        [inf, -inf, inf, 0, inf],
        [0, 3, inf, -inf, 0],
        [-1, 2, inf, -inf, -inf],
        offset=1e300,
    )
    assert_same_lp(read_back(lp, path), lp, names=False)


@pytest.mark.parametrize("lp", [LinearProgram([], None), LinearProgram([], np.ones((2, 0)), 1)])
def test_empty_lps(path, lp):
    assert_same_lp(read_back(lp, path), lp, names=False)


def test_a_row_whose_sides_cross_becomes_two(path):
    with pytest.warns(UserWarning, match="crossed sides of row 'R1'"):
        lp = read_back(LinearProgram([1], [[1], [2]], [0, 3], [1, 2]), path)
    assert lp.A.toarray().tolist() == [[1], [2], [2]]
    assert (list(lp.row_lower), list(lp.row_upper)) == ([0, 3, -inf], [1, inf, 2])
    assert solve(lp).status == "infeasible"


@pytest.mark.parametrize("field", ["row_names", "col_names"])
def test_names_that_look_like_syntax_are_kept(path, field):
    lp = replace(CLEAN_LP, **{field: ["COST", "RHS", "BOUND", "1e5", "stühle", "x[1,'a']"]})
    assert_same_lp(read_back(lp, path), lp)


@pytest.mark.parametrize("field", ["row_names", "col_names"])
@pytest.mark.parametrize(
    "name", ["", "a b", "a\nb", "a\xa0b", "\0", "\ud800", "$a", "*", "'MARKER'", "é" * 200, "x"]
)
def test_names_that_mps_cannot_hold_are_replaced(path, field, name):
    lp = replace(CLEAN_LP, **{field: ["x", name, "a_b", name, "y", "z"]})
    with pytest.warns(UserWarning, match=r"cannot hold the \w+ name .* \(and 1 more\)"):
        read = read_back(lp, path)
    assert_same_lp(read, lp, names=False)
    assert_same_lp(read_with_highs(path), read)
    assert getattr(read, field)[::2] == ("x", "a_b", "y")


@pytest.mark.parametrize("name", ["model.lp", "model.LP.gz"])
def test_a_name_that_promises_the_other_format_is_pointed_out(tmp_path, name):
    with pytest.warns(UserWarning, match="write_lp writes the LP format") as caught:
        assert_same_lp(read_back(CLEAN_LP, tmp_path / name), CLEAN_LP)
    assert caught[0].filename == __file__


def test_swapped_arguments_leave_the_file_alone(path):
    with pytest.raises(TypeError, match="lp must be a LinearProgram"):
        write_mps(path, CLEAN_LP)
    assert not path.exists()
