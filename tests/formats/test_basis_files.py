"""Basis files, against those that CBC reads and writes."""

import re
from dataclasses import replace

import numpy as np
import pytest
from file_samples import CLEAN_LP, run_cbc

from dfipm_backend import Basis, LinearProgram, solve, write_mps
from dfipm_backend.formats import read_basis, write_basis


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.bas"


def with_one_vertex(seed):
    """Feasible and bounded, with every kind of side."""
    rng = np.random.default_rng(seed)
    A, x = rng.normal(size=(20, 30)), rng.random(30)

    def sides(values):
        kind = np.arange(values.size) % 5
        lower = values - np.choose(kind, [0, 1, 1, np.inf, 0.1])
        return lower, values + np.choose(kind, [0, 1, np.inf, 1, 0.1])

    lower, upper = sides(x)
    lower[0], upper[0] = -np.inf, np.inf
    lower[1::5], upper[1::5] = 0, 1
    lower[2:], upper[2:] = np.maximum(lower[2:], -5), np.minimum(upper[2:], 5)
    return LinearProgram(rng.normal(size=30), A, *sides(A @ x), lower, upper)


@pytest.mark.parametrize("seed", range(3))
def test_cbc_and_we_need_no_pivot_from_each_others_basis(tmp_path, path, seed):
    lp, model = with_one_vertex(seed), tmp_path / "model.mps"
    write_mps(lp, model)
    ours = solve(lp, crossover=True)
    write_basis(lp, ours.basis, path)
    log = run_cbc(model, "-presolve", "off", "-basisIn", path, "-primalSimplex")
    objective, pivots = re.search(r"Optimal objective (\S+) - (\d+) iter", log).groups()
    assert (float(objective), pivots) == (pytest.approx(ours.objective), "0")
    path.unlink()
    run_cbc(model, "-dualSimplex", "-basisOut", path)
    again = solve(lp, start=read_basis(lp, path))
    assert (again.objective, again.iterations, again.pivots) == (
        pytest.approx(ours.objective),
        0,
        0,
    )


@pytest.mark.filterwarnings("ignore:.*cannot hold")
@pytest.mark.parametrize(
    "names", ["a,b,c,d,e,f", "a 1,b  2,c,d,e,f", "a,a,a,a,a,a", "a long name,b,c,*,$,stühle"]
)
def test_a_basis_comes_back_the_same(path, names):
    lp = replace(CLEAN_LP, row_names=names.split(","), col_names=names.split(","))
    basis = Basis([2, 0, 1, 1, 1, 2], [2, 3, 1, 1, 1, 0])
    write_basis(lp, basis, path)
    assert read_basis(lp, path) == basis


def test_what_other_programs_write(path):
    path.write_text(
        "* note\nNAME m VALUES\n XL beer spare 1.5\n UL ale _dummy_ 8\n ll flat\n BS extra\nENDATA"
    )
    assert read_basis(CLEAN_LP, path) == Basis([1, 1, 1, 1, 1, 2], [2, 1, 2, 0, 1, 0])


@pytest.mark.parametrize("spelling", ["x 1", "x1", "x_1"])
def test_a_name_with_a_space(path, spelling):
    path.write_text(f"NAME\n UL {spelling}\nENDATA")
    lp = LinearProgram([1], None, col_upper=1, col_names=["x 1"])
    assert read_basis(lp, path) == Basis([], [2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: .*empty or cut off"),
        ("NAME\n UL ale\n", "line 2: .*without ENDATA"),
        ("NAME\n UL wine\nENDATA", "line 2: the model has no column 'wine'"),
        ("NAME\n XU ale wood\nENDATA", "line 2: the model has no row 'wood'"),
        ("NAME\n XU ale\nENDATA", "line 2: the XU record names no row"),
        ("HiGHS_basis_file v2\n", "line 1: .*as in an MPS basis file"),
        ("NAME\n\0", "line 2: .*not a text file"),
    ],
)
def test_faults_are_named_with_their_line(path, text, cause):
    path.write_text(text)
    with pytest.raises(ValueError, match=f"model.bas, {cause}"):
        read_basis(CLEAN_LP, path)
