"""Files that must be read, and what they must mean."""

import bz2
import gzip
import lzma
import os
import re
import threading
from dataclasses import replace

import pytest
from file_samples import CLEAN, CLEAN_LP, edited
from highs_oracle import assert_same_lp, read_with_highs
from numpy import inf

from dfipm_backend import read_mps

KEYWORDS = r"(?m)^[A-Z]+|^ [A-Z]+|MAX"
BLANKS = edited("ale       demand", "          demand").replace("beer      up", "          up")


def numbered(text):
    return "".join(f"{line:72}{10 * k:08}\n" for k, line in enumerate(text.splitlines()))


AS_SAVED = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in two members": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "CRLF": edited("\n", "\r\n"),
    "CR": edited("\n", "\r"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    **{
        f"{encoding} {mark!r}": (mark + CLEAN).encode(encoding)
        for encoding in ("utf-16-le", "utf-16-be")
        for mark in ("", "\ufeff")
    },
    "UTF-32": CLEAN.encode("utf-32"),
    "UTF-16 in gzip": gzip.compress(CLEAN.encode("utf-16")),
    "tabs": re.sub(" +", "\t", CLEAN),
    "single spaces": re.sub(" +", " ", CLEAN),
    "no-break spaces": edited("  ", "\xa0 "),
    "no indentation": re.sub("(?m)^ +", "", CLEAN),
    "a set named RHS, not indented": edited("    rhs ", "RHS "),
    "all indented": "  " + edited("\n", "\n  "),
    "trailing spaces": edited("\n", "   \n"),
    "blank lines": "\n" + edited("\n", "\n\n \t\n"),
    "comments": edited("\n", "\n* rhs spare 1\n  * spare 1\n  *note\n"),
    "dollar comments": edited("\n", " $ a note\n"),
    "lower-case keywords": re.sub(KEYWORDS, lambda word: word[0].lower(), CLEAN),
    "Fortran exponent": edited("1E+3", "1D+3"),
    "short Fortran exponent": edited("1E+3", "+.1d4"),
    "no set names": re.sub("rhs|rng|bnd", "   ", CLEAN),
    "sense on one line": edited("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
    "sense after the data": re.sub("(?s)(OBJSENSE.*MAX\n)(.*)(?=ENDATA)", r"\2\1", CLEAN),
    "no NAME": CLEAN.partition("\n")[2],
    "several N rows": edited(" L  spare", " N  other\n L  spare")
    .replace("RHS\n", " flat other 9\nRHS\n rhs other 9\n")
    .replace("RANGES\n", "RANGES\n rng other 9 profit 9\n"),
    "OBJNAME": edited("ROWS\n", "OBJNAME\n profit\nROWS\n N other\n"),
    "value on a free bound": edited("beer\n", "beer 0\n"),
    "the same bound twice": edited("ENDATA", " UP bnd ale 8\nENDATA"),
    "blank column names": BLANKS,
    "blank names and comments": BLANKS.replace(
        "demand             1.0", "demand             1.0   $ a 1"
    ),
    "a marker without a name": edited("COLUMNS\n", f"COLUMNS\n{'':14}'MARKER'{'':17}'INTEND'\n"),
    "sequence numbers": numbered(CLEAN),
    "sequence numbers and blank names": numbered(re.sub("rhs|rng|bnd", "   ", BLANKS)),
    "sequence numbers and OBJNAME": numbered(edited("ROWS", "OBJNAME\n    profit\nROWS")),
    "empty sections": edited("BOUNDS", "SOS\nBOUNDS").replace("ENDATA", "QUADOBJ\nENDATA\nQMATRIX"),
    "a quadratic term of zero": edited("ENDATA", "QUADOBJ\n ale ale 0\nENDATA"),
    "no final newline": CLEAN.rstrip(),
    "DOS end mark": CLEAN.rstrip() + "\x1a",
    "notes after the end": CLEAN + "Written on Monday.\n rhs spare 1\n",
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_files_as_people_save_them(read, form):
    assert_same_lp(read(AS_SAVED[form]), CLEAN_LP)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
@pytest.mark.parametrize(
    ("old", "new"),
    [("cider", "cidré"), ("cider", "ci é "), ("demand", "d 1 2 "), ("bnd", "b 1"), ("rhs", "r s")],
)
def test_names_keep_their_spaces_and_accents(read, old, new, encoding):
    lp = read(edited(old, new).encode(encoding))
    assert_same_lp(lp, CLEAN_LP, names=False)
    names = CLEAN_LP.row_names + CLEAN_LP.col_names
    assert lp.row_names + lp.col_names == tuple(name.replace(old, new.strip()) for name in names)


def test_a_spaced_name_is_not_mistaken_for_a_column_and_a_value(read):
    lp = read(edited("beer ", "ale 1").replace("beer\n", "ale 1\n"))
    assert_same_lp(lp, CLEAN_LP, names=False)


@pytest.mark.parametrize("name", ["RHS", "name", "MARKER", "1", "1e5", "$a", "*a", "x[1,'a']"])
@pytest.mark.parametrize("old", ["cider", "demand"])
def test_names_that_look_like_syntax(read, old, name):
    assert_same_lp(read(edited(old, name)), CLEAN_LP, names=False)


@pytest.mark.parametrize(
    ("bounds", "marked", "expected"),
    [
        ([], True, (0, 1)),
        (["UP b x 5"], True, (0, 5)),
        (["LO b x 2"], True, (2, inf)),
        (["PL b x"], True, (0, inf)),
        (["BV b x"], False, (0, 1)),
        (["LI b x -3", "UI b x 4"], False, (-3, 4)),
        (["UP b x -2", "LO b x -5"], False, (-5, -2)),
        (["UP b x -2", "MI b x"], False, (-inf, -2)),
        (["LO b x 3", "UP b x 2"], False, (3, 2)),
        (["LO b x -1e30", "UP b x Infinity"], False, (-inf, inf)),
    ],
)
def test_bounds_follow_highs(read, tmp_path, bounds, marked, expected):
    column = " m 'MARKER' 'INTORG'\n x c 1\n m 'MARKER' 'INTEND'\n" if marked else " x c 1\n"
    entries = "".join(f" {bound}\n" for bound in bounds)
    text = f"NAME\nROWS\n N c\nCOLUMNS\n{column} y c 1\nRHS\nBOUNDS\n{entries}ENDATA\n"
    lp = read(text, relax_integrality=True)
    assert (lp.col_lower[0], lp.col_upper[0]) == expected
    assert_same_lp(lp, read_with_highs(tmp_path / "model.mps"))


def test_a_relaxed_semicontinuous_variable_may_be_zero(read):
    lp = read(edited("ENDATA", " LO bnd extra 2\n SC bnd extra 5\nENDATA"), relax_integrality=True)
    assert (lp.col_lower[4], lp.col_upper[4]) == (0, 5)


def test_infinite_sides_and_ranges(read):
    lp = read(edited("40.0", "1e30").replace("-10.0", "1e30").replace(" 5.0", " 1e20"))
    assert list(lp.row_lower[:2]) == [-inf, 2]
    assert list(lp.row_upper[:2]) == [inf, inf]


def test_an_empty_model(read):
    assert read("ROWS\nCOLUMNS\nENDATA\n").A.shape == (0, 0)


def test_later_sets_give_way_as_in_highs(read, tmp_path):
    text = edited("RANGES", " b labour 1 spare 9\nRANGES")
    with pytest.warns(UserWarning, match="line 25 begins a second set, 'b'"):
        lp = read(text.replace("ENDATA", " FX b dregs 1\n UP b extra 4\nENDATA"))
    assert (lp.row_upper[0], lp.row_upper[5], lp.col_lower[3], lp.col_upper[4]) == (40, 9, 0, 4)
    assert_same_lp(lp, read_with_highs(tmp_path / "model.mps"))


@pytest.mark.parametrize(
    ("sense", "maximize"),
    [
        ("*SENSE:Maximize", True),
        ("*SENSE:Minimize", False),
        ("*SENSE:Maximize\nOBJSENSE MIN", False),
        ("OBJSENSE MAX", True),
        ("", False),
    ],
)
def test_the_sense_is_the_callers_then_the_sections_then_the_comments(read, sense, maximize):
    text = edited("OBJSENSE\n    MAX", sense)
    assert read(text).maximize == maximize
    for override in (True, False):
        assert_same_lp(read(text, maximize=override), replace(CLEAN_LP, maximize=override))
    with pytest.raises(TypeError, match="True, False or None"):
        read(text, maximize="no")


def by_pulp(*costs):
    columns = "".join(f"    x{j}        OBJ       {cost}\n" for j, cost in enumerate(costs))
    return f"*SENSE:Maximize\nNAME          m\nROWS\n N  OBJ\nCOLUMNS\n{columns}RHS\nENDATA\n"


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["3.000000000000e+01"], [30]),
        (["3.000000000000e-01"], [0.3]),
        (["30"], [30]),
        (["-3.000000000000e1"], [30]),
        (["-3.000000000000e-1"], [0.3]),
        (["-1.000000000000e-12", "2.000000000000e0"], [1e-12, -2]),
    ],
)
@pytest.mark.parametrize("maximize", [None, True])
def test_pulp_4_negates_the_costs_of_a_maximisation(read, written, meant, maximize):
    lp = read(by_pulp(*written), maximize=maximize)
    assert (list(lp.c), lp.maximize) == (meant, True)


def test_costs_that_pulp_4_may_have_negated_are_pointed_out(read):
    with pytest.warns(UserWarning, match="PuLP 4 has negated"):
        lp = read(by_pulp("-3.000000000000e1"), maximize=False)
    assert (list(lp.c), lp.maximize) == ([-30], False)
    with pytest.warns(UserWarning, match="PuLP 4 would negate"):
        read(by_pulp("1.000000000000e-12"))


def test_glpk_gives_the_constant_the_other_sign(tmp_path):
    glpk = pytest.importorskip("swiglpk")
    problem = glpk.glp_create_prob()
    glpk.glp_add_cols(problem, 1)
    glpk.glp_set_obj_coef(problem, 1, 1)
    glpk.glp_set_obj_coef(problem, 0, 12.5)
    glpk.glp_write_mps(problem, glpk.GLP_MPS_FILE, None, str(tmp_path / "model.mps"))
    with pytest.warns(UserWarning, match="GLPK wrote"):
        assert read_mps(tmp_path / "model.mps").offset == 12.5


def test_mosek_marks_an_integer_before_it_frees_it(read):
    lp = read(edited(" MI bnd", " LI bnd       cider 0\n MI bnd"), relax_integrality=True)
    assert_same_lp(lp, CLEAN_LP)


def test_columns_that_only_the_bounds_have_are_read_as_in_highs(read, tmp_path):
    with pytest.warns(UserWarning, match=r"line 36 .*'idle' \(and 1 more\).*misspelling"):
        lp = read(edited("ENDATA", " PL bnd idle\n LO bnd rest 1\n UP bnd rest 2\nENDATA"))
    assert lp.col_names[6:] == ("idle", "rest")
    assert_same_lp(lp, read_with_highs(tmp_path / "model.mps"))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[AS_SAVED["gzip"]], daemon=True).start()
    assert_same_lp(read_mps(pipe), CLEAN_LP)


def test_a_section_after_endata_is_pointed_out(read):
    with pytest.warns(UserWarning, match="BOUNDS on line .* follows ENDATA"):
        assert_same_lp(read(CLEAN + "BOUNDS\n UP bnd ale 3\nENDATA\n"), CLEAN_LP)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_only_plain_spaces_part_names(read, encoding):
    text = "ROWS\n N c\n L r\nCOLUMNS\n a… c 1\n a r 1\n New\xa0York c 2 r 1\nENDATA\n"
    assert read(text.encode(encoding)).col_names == ("a…", "a", "New\xa0York")
