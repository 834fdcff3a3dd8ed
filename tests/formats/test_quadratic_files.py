"""Quadratic objectives in both formats: as programs write them, and as they must be refused."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from file_samples import edited, random_lp
from highs_oracle import assert_same_lp, highs_with, read_with_highs
from public_lps import DATA, cases, needs_data

from dfipm_backend import (
    LinearProgram,
    QuadraticProgram,
    read_lp,
    read_mps,
    write_lp,
    write_mps,
)

# x + x² − 3xy + 4y² + z, which has x + y + z ≥ 1
P = [[2, -3, 0], [-3, 8, 0], [0, 0, 0]]
QP = QuadraticProgram(P, [1, 0, 1], [[1, 1, 1]], 1, row_names=["r"], col_names=["x", "y", "z"])
MPS = """\
NAME q
ROWS
 N obj
 G r
 N other
COLUMNS
 x obj 1 r 1
 y r 1
 z obj 1 r 1
RHS
 rhs r 1
{}
ENDATA
"""
TRIANGLE = "\n x x 2\n x y -3\n y y 8"
WHOLE = TRIANGLE + "\n y x -3"
LP = "Minimize\n obj: x + 0 y + z {}\nSubject To\n r: x + y + z >= 1\nEnd\n"
TERMS = "+ [ 2 x ^ 2 - 6 x * y + 8 y ^ 2 ] / 2"
GUROBI = "\\ Model q\n\\ LP format - for model browsing. Use MPS format to capture full detail.\n"


@pytest.mark.parametrize(
    "section",
    [
        "QUADOBJ" + TRIANGLE,
        "quadobj\n y y 8\n y x -3\n x x 2\n z z 0",
        "QUADOBJ\n x x 2 y -3\n y y 8 $ a comment",
        "QSECTION obj" + TRIANGLE,
        "QSECTION" + TRIANGLE,
        "QMATRIX" + WHOLE,
        "QUADOBJ" + TRIANGLE + "\nBOUNDS\n LO bnd x 0",
        "QSECTION other\n z z 5\nQCMATRIX r\n z z 0\nQUADS" + TRIANGLE,
        "ENDATA\nNAME q\nQMATRIX" + WHOLE,
    ],
)
def test_each_mps_section(read, section):
    assert_same_lp(read(MPS.format(section)), QP)


def test_older_pyomo_lists_both_triangles(read):
    opening = "* Source:     Pyomo MPS Writer\n"
    for entries in TRIANGLE, WHOLE:
        assert_same_lp(read(opening + MPS.format("QUADOBJ" + entries)), QP)


def test_a_column_may_have_only_a_bound_and_a_square(read, recwarn):
    qp = read(MPS.format("BOUNDS\n FR bnd w\nQUADOBJ\n w w 3"))
    assert qp.P.diagonal().tolist() == [0, 0, 0, 3] and not recwarn


@pytest.mark.parametrize(
    ("section", "line", "cause"),
    [
        ("QUADOBJ" + WHOLE, 16, "'y' and 'x' is given in both triangles.*QMATRIX"),
        ("QSECTION obj" + WHOLE, 16, "both triangles"),
        ("QUADOBJ" + TRIANGLE + "\n x y -3", 16, "'x' and 'y' is given twice"),
        ("QUADOBJ" + TRIANGLE + "\nQMATRIX" + WHOLE, 17, "given twice"),
        ("QMATRIX" + TRIANGLE, 14, "'x' and 'y' has no mirror.*QUADOBJ"),
        ("QMATRIX" + TRIANGLE + "\n y x -2", 14, "is -3.0, but -2.0 on line 16"),
        ("QUADOBJ\n x x 2\n y y -1", 13, "not convex.*'y'"),
        ("OBJSENSE MAX\nQUADOBJ" + TRIANGLE, 14, "not concave"),
        ("QUADOBJ\n x w 1", 13, "unknown column 'w'"),
        ("QUADOBJ\n x 1", 13, "two columns and a value"),
        ("QUADOBJ\n x x inf", 13, "infinite"),
        ("QSECTION r\n x x 1", 12, "quadratic terms of row 'r'"),
        ("QSECTION cost\n x x 1", 12, "names 'cost'"),
        ("QCMATRIX obj\n x x 1", 12, "use QMATRIX"),
        ("ENDATA\nNAME b\nROWS\n N obj\nQUADOBJ\n x x 1", 16, "second model"),
    ],
)
def test_mps_faults(read, section, line, cause):
    with pytest.raises(ValueError, match=f"line {line}: .*{cause}"):
        read(MPS.format(section))


def test_terms_after_endata_need_their_own(read):
    with pytest.raises(ValueError, match="cut off"):
        read(MPS.format("") + "QUADOBJ" + TRIANGLE + "\n")


def test_a_maximum_has_its_own_signs(read, parse):
    expected = replace(QP, P=-QP.P, maximize=True)
    text = MPS.format("QUADOBJ\n x x -2\n x y 3\n y y -8")
    assert_same_lp(read(edited("ROWS", "OBJSENSE\n MAX\nROWS", text)), expected)
    assert_same_lp(read(text, maximize=True), expected)
    assert_same_lp(parse(LP.format("-" + TERMS[1:]).replace("Min", "Max")), expected)


@pytest.mark.parametrize("opening", ["", GUROBI, "\\ File written by HiGHS\n"])
@pytest.mark.parametrize(
    "terms",
    [
        TERMS,
        "+ [ 2 x ^2 - 6 x * y\n   + 8 y ^2 ] / 2",
        "+ [ +2 x * x -6 x * y +8 y * y ]/2",
        "+ [\n+2.0 x ^ 2\n-6 x * y\n+8 y ^ 2\n] / 2.0",
        "+ [2 x^2 - 3 x*y - 3 y*x + 8 y^2]/2",
        "+ [ x ^ 2 + 8 * y ^ 2 ] / 2 - [ 6 x * y - x ^ 2 ] \\ so\n / 2 + [ ] / 2 + 0 x",
    ],
)
def test_each_spelling_of_the_brackets(parse, opening, terms):
    assert_same_lp(parse(opening + LP.format(terms)), QP)


def test_brackets_hold_any_name(parse):
    qp = parse(GUROBI + "Minimize\n [ 2 a-1 ^2 + 2 a-1 * p[1,-2] + 4 p[1,-2]^2] / 2 + 5\nEnd")
    assert qp.col_names == ("a-1", "p[1,-2]") and qp.offset == 5
    assert qp.P.toarray().tolist() == [[2, 1], [1, 4]]
    qp = parse("\\ File written by HiGHS\nmin\n obj: + [ +2 7 * 7 +2 7 * 8a +4 8a * 8a ]/2\nend")
    assert qp.col_names == ("7", "8a") and qp.P.toarray().tolist() == [[2, 1], [1, 4]]


def test_terms_that_cancel_leave_an_lp(parse):
    assert type(parse(LP.format("+ [ x * y - y * x + 0 z ^ 2 ] / 2"))) is LinearProgram


@pytest.mark.parametrize("opening", ["", GUROBI])
@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ("+ [ x ^ 2 ]", "not followed by / 2"),
        ("+ [ x ^ 2 ] * 0.5", "not followed by / 2"),
        ("+ [ x ^ 2 ] / 4", "expected 2 after ] /, but found '4'"),
        ("+ [ x ^ 2 ] / 2 / 2", "but found '/'"),
        ("+ 3 [ x ^ 2 ] / 2", "written as in"),
        ("+ x ^ 2", "written as in"),
        ("+ x * y", "written as in"),
        ("+ [ x ^ 3 ] / 2", "expected 2 after \\^"),
        ("+ [ x * y * z ] / 2", "expected \\+, - or ], but found '\\*'"),
        ("+ [ x ^ 2 + y ] / 2", "expected \\^ 2, or \\*"),
        ("+ [ x ^ 2 + 1 ] / 2", "expected a variable"),
        ("+ [ 1e999 x ^ 2 ] / 2", "infinite"),
        ("+ [ x * y ] / 2", "not convex"),
    ],
)
def test_lp_format_faults(parse, opening, terms, cause):
    with pytest.raises(ValueError, match=f"line {2 + opening.count(chr(10))}: .*{cause}"):
        parse(opening + LP.format(terms))


def test_as_pyomo_writes_it(tmp_path):
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.r = pyo.Constraint(expr=m.x + m.y + m.z >= 1)
    m.obj = pyo.Objective(expr=m.x + m.x**2 - 3 * m.x * m.y + 4 * m.y**2 + m.z)
    for name, reader in ("q.lp", read_lp), ("q.mps", read_mps):
        m.write(str(tmp_path / name), io_options={"symbolic_solver_labels": True})
        qp = reader(tmp_path / name)
        order = [qp.col_names.index(name) for name in "xyz"]
        assert qp.P.toarray()[order][:, order].tolist() == P and qp.c[order].tolist() == [1, 0, 1]
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1)
    for name, reader in ("q.lp", read_lp), ("q.mps", read_mps):
        m.write(str(tmp_path / name), io_options={"symbolic_solver_labels": True})
        with pytest.raises(ValueError, match=r"quadratic terms? of row '\w*disc"):
            reader(tmp_path / name)


def test_as_linopy_writes_it(tmp_path):
    m = pytest.importorskip("linopy").Model()
    x, y, z = (m.add_variables(lower=0, name=name) for name in "xyz")
    m.add_constraints(x + y + z >= 1)
    m.add_objective(x * x - 3 * x * y + 4 * y * y + x + z)
    m.to_file(tmp_path / "q.lp")
    qp = read_lp(tmp_path / "q.lp")
    order = np.argsort(qp.col_names)
    assert qp.P.toarray()[order][:, order].tolist() == P and qp.c[order].tolist() == [1, 0, 1]


def random_qp(rng):
    lp = random_lp(rng)
    root = rng.normal(size=(3, lp.c.size)) * (rng.random((3, lp.c.size)) < 0.6)
    P = (root.T @ root + np.diag(np.arange(lp.c.size) == 0)) * (-1 if lp.maximize else 1)
    return QuadraticProgram(P, lp.c, lp.A, lp.row_lower, np.inf, 0, lp.col_upper**2, 0, lp.maximize)


@pytest.mark.parametrize(
    ("suffix", "reader", "writer"), [("mps", read_mps, write_mps), ("lp", read_lp, write_lp)]
)
def test_random_qps_pass_between_highs_and_us(tmp_path, suffix, reader, writer):
    rng, path = np.random.default_rng(0), tmp_path / f"random.{suffix}"
    for _ in range(40):
        writer(qp := random_qp(rng), path)
        for read in reader, read_with_highs:
            assert_same_lp(read(path), qp, names=False)
        highs_with(qp).writeModel(str(path))
        assert_same_lp(reader(path), read_with_highs(path))


def test_lines_stay_short(tmp_path):
    names = [letter * 100 for letter in "abc"]
    qp = QuadraticProgram(sp.csc_array(np.eye(3) + 1 / 3) * 1e-100, [1, 2, 3], col_names=names)
    write_lp(qp, tmp_path / "q.lp")
    assert max(map(len, (tmp_path / "q.lp").read_text().splitlines())) <= 255
    assert (read_lp(tmp_path / "q.lp").P != qp.P).nnz == 0


@needs_data
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_maros_meszaros(tmp_path):
    small = [case for case in cases("quadratic") if case.nonzeros < 3000]
    assert small
    for case in small:
        assert_same_lp(read_mps(case.path), read_with_highs(case.path))
    # HiGHS cannot read these: one has spaces in its names, and the other only numbers.
    for name, entries in ("qforplan", 36 + 2 * 546), ("dpklo1", 77):
        qp = read_mps(DATA / "lp" / "quadratic" / f"{name}.mps.gz")
        assert qp.P.nnz == entries
        write_mps(qp, tmp_path / "q.mps")
        assert_same_lp(read_mps(tmp_path / "q.mps"), qp, names=False)
