"""What write_lp writes must mean the same here, in HiGHS, in GLPK and in CBC."""

import re
import string
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from file_samples import CLEAN_LP, as_in_lp_format, random_lp, run_cbc
from highs_oracle import assert_same_lp, read_with_highs
from numpy import inf

from dfipm_backend import LinearProgram, read_lp, solve, write_lp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

KEPT = ["e1", "E", "obj", "Constant", "x(1,2)", "x(", "#1", "$a", "'q'", "{a}", "x" * 100, "e1,E"]
UNFIT = ["", "1", "2x", ".5", ";", "(x", "free", "End", "st", "int", "inflow", "nano", "subject"]
UNFIT += ["x[1,2]", "a b", "a\nb", "é", "変数", "\ud800", "x" * 101, "ale", "ale"]
UNFIT += [f"a{symbol}b" for symbol in string.punctuation]


def named(names):
    """Each variable and each row matters to the optimum."""
    k = np.arange(len(names))
    return LinearProgram(k + 1, np.eye(k.size), -k - 1, k, -inf, inf, 3, False, names, names)


AWKWARD = {
    "every kind of side": replace(
        CLEAN_LP, row_upper=[40, 7, inf, 3, 1, 9], row_lower=[30, 2, -inf, 1, -1, -inf]
    ),
    "odd names": named(KEPT + UNFIT),
    "negative bounds": LinearProgram([-1, 1], [[1, 1]], -9, inf, [-inf, -5], [-1, -2]),
    "empty rows and columns": LinearProgram([0, 1, 0], [[0, 0, 0], [0, 2, 0]], [-1, 3]),
    "no cost": LinearProgram([0], [[1]], 1),
    "no rows": LinearProgram([1, 2], None, col_lower=1),
    "no columns": LinearProgram([], np.ones((2, 0)), -1, offset=3),
    "nothing": LinearProgram([], None),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.lp"


def by_us(path):
    return solve(read_lp(path)).objective


def by_highs(path):
    return solve(read_with_highs(path)).objective


def by_glpk(path):
    glpk = pytest.importorskip("swiglpk")
    problem = glpk.glp_create_prob()
    assert glpk.glp_read_lp(problem, None, str(path)) == 0
    glpk.glp_simplex(problem, None)
    assert glpk.glp_get_status(problem) == glpk.GLP_OPT
    return glpk.glp_get_obj_val(problem)


def by_cbc(path):
    log = run_cbc(path, "-initialSolve")
    assert "###" not in log  # which begins its complaints about names
    return float(re.search(r"Optimal objective (\S+)", log)[1])


@pytest.mark.parametrize("optimum", [by_us, by_highs, by_glpk, by_cbc])
@pytest.mark.parametrize("case", AWKWARD)
def test_each_reader_finds_the_same_optimum(path, case, optimum):
    with pytest.warns(match="cannot hold") if case == "odd names" else nullcontext():
        write_lp(AWKWARD[case], path)
    result = solve(AWKWARD[case])
    assert result.status == "optimal"
    assert optimum(path) == pytest.approx(result.objective, abs=1e-6)


def test_random_lps_lose_no_bit(path):
    rng = np.random.default_rng(0)
    for _ in range(100):
        write_lp(lp := random_lp(rng), path)
        for reader in read_lp, read_with_highs:
            assert_same_lp(reader(path), as_in_lp_format(lp), names=False)


def test_extreme_numbers_and_sides_that_cannot_hold(path):
    lp = LinearProgram(
        [5e-324, 1.7e308, -0.0, 0, 1 / 3],
        np.diag([1e-300, -1e300, 0, 0.1, 1]),
        [inf, -inf, -inf, 3, 1e19],
        [inf, -inf, inf, 2, inf],
        [0, 3, inf, -inf, 0],
        [-1, 2, inf, -inf, -inf],
        offset=1e300,
    )
    write_lp(lp, path)
    assert_same_lp(read_lp(path), as_in_lp_format(lp), names=False)


def test_names_are_kept_where_they_can_be(path):
    write_lp(named(KEPT), path)
    lp = read_lp(path)
    assert lp.col_names == (*KEPT, "Constant_")
    assert lp.row_names[: len(KEPT) + 1] == (*KEPT, "e1_upper")
    with pytest.warns(UserWarning, match=r"name 'x\[1,é\]' \(and 1 more\).* as 'x\(1,e\)'"):
        write_lp(LinearProgram([1, 1, 1], None, col_names=["x[1,é]", "a-b", "a_b"]), path)
    assert read_lp(path).col_names == ("x(1,e)", "a_b_1", "a_b")


@pytest.mark.parametrize("length", [1, 20, 97])
def test_lines_are_short(path, length):
    names = [f"{'x' * length}{j}" for j in range(200)]
    write_lp(LinearProgram(np.full(200, -1e-100 / 3), np.ones((1, 200)), col_names=names), path)
    assert max(map(len, path.read_text().splitlines())) <= 255


@pytest.mark.parametrize(
    ("suffix", "start"), [("", b"\\ "), (".gz", b"\x1f\x8b"), (".bz2", b"BZh"), (".xz", b"\xfd7z")]
)
def test_the_name_chooses_the_compression(tmp_path, suffix, start):
    write_lp(CLEAN_LP, path := tmp_path / f"model.lp{suffix}")
    assert_same_lp(read_lp(path), as_in_lp_format(CLEAN_LP), names=False)
    assert path.read_bytes().startswith(start)


def test_a_name_that_promises_the_other_format_is_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="write_mps writes the MPS format"):
        write_lp(CLEAN_LP, tmp_path / "model.mps")
