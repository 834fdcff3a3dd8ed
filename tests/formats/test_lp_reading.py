"""LP-format files that must be read, and what they must mean."""

import gzip
import lzma
import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from file_samples import CLEAN_LP, TYPED, typed
from highs_oracle import assert_same_lp, highs_with
from numpy import inf

from dfipm_backend import read_lp
from dfipm_backend.formats._text import BLOCK

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

KEYWORDS = r"(?m)^[A-Z].*|Free|Inf\w*"
BY_HIGHS = "\\ File written by HiGHS .lp file handler\n"
BY_GUROBI = "\\ Model m\n\\ LP format - for model browsing. Use MPS format.\n"
AS_SAVED = {
    "clean": TYPED,
    "gzip": gzip.compress(TYPED.encode()),
    "UTF-16 in xz": lzma.compress(TYPED.encode("utf-16")),
    **{name: TYPED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "CRLF": typed("\n", "\r\n"),
    "CR": typed("\n", "\r"),
    "lower case": re.sub(KEYWORDS, lambda word: word[0].lower(), TYPED),
    "upper case": re.sub(KEYWORDS, lambda word: word[0].upper(), TYPED),
    "short keywords": typed("Maximize", "max").replace("Subject To", "s.t."),
    "other keywords": typed("Maximize", "Maximise").replace("Subject To", "such  that"),
    "colons after keywords": typed("Maximize", "max:").replace("Subject To", "Subject To:"),
    "st and a colon": typed("Subject To", "st:"),
    "tabs": typed(" ", "\t"),
    "no-break spaces": typed(" ", "\xa0"),
    "no indentation": typed("\n ", "\n"),
    "all indented": "  " + typed("\n", "\n  "),
    "no spaces": re.sub(r" (?!To|Free)", "", TYPED),
    "a term a line": re.sub(r" (?=[-+<>=])", "\n", TYPED),
    "one line": typed("\n", " ").replace("Bounds ", "Bounds extra >= 0 "),
    "blank lines": "\n" + typed("\n", "\n\n \t\n"),
    "comments": "\\* top *\\\n" + typed("\n", "\\ end [ é\n\\ x >= 1\n"),
    "spaces before colons": typed(":", " :"),
    "no objective name": typed("profit:", ""),
    "strict senses": typed("<=", "<").replace(">=", ">"),
    "reversed senses": typed(" = ", " == ").replace("<=", "=<").replace(">=", "=>"),
    "typeset": typed("<=", "≤").replace(">=", "≥").replace("- 2", "– 2").replace("-", "−"),
    "dashes without spaces": re.sub(r" (?!To|Free)", "", TYPED).replace("-", "–"),
    "dashes as Windows stores them": typed(" - ", "–").replace("2 ale", "2ale").encode("cp1252"),
    "a dash in an exponent": typed("0.25", "25e–2"),
    "crosses": re.sub(r"(\d) ([a-z])", r"\1×\2", TYPED),
    "spaced crosses and dots": typed("2 ale", "2 × ale").replace("4 cider", "4·cider"),
    "the sign for infinity": typed("Infinity", "∞"),
    "wide signs": typed("+", "＋").replace("=", "＝"),
    "invisible characters": typed("2 ale", "2 ale\u200b"),
    "block comments": "/* top */\n" + typed("\n", " /* end \\ [ *\n x >= 1 **/\n"),
    "unspaced block comments": typed("ale", "ale/*a*/").replace("40", "40/* b */"),
    "a block comment in a comment": typed("Bounds", "Bounds \\ /*"),
    "stars": re.sub(r"(\d) ([a-z])", r"\1 * \2", TYPED),
    "double signs": typed("- 2 beer", "+ -2 beer").replace("+ 3 extra", "- - 3 extra"),
    "split constant": typed("profit:", "profit: 10 +").replace("+ 7", "- 3"),
    "repeated terms": typed("2 ale", "ale + 3 ale - 2 ale").replace("+ 7", "+ 7 + ale - ale"),
    "constants on the left": typed("dregs = 3", "dregs - 1 = 2").replace(
        "1 <= beer <= 3", "2 <= beer + 1 <= 4"
    ),
    "side first": typed("cider <= 0", "0 >= cider").replace("flat = 2", "2 = flat"),
    "infinite sides": typed("cider <= 0", "-inf <= cider <= 0").replace("+Inf", "1e+100"),
    "bounds in halves": typed("-1 <= ale <= 8", "ale <= 8\n ale >= -1"),
    "the last bound holds": typed("Bounds", "Bounds\n ale free\n beer = 1"),
    "empty sections": typed("End", "bin\ngen\nint\nsemi-continuous\nSOS\nLazy Constraints\nEnd"),
    "DOS end mark": TYPED.rstrip() + "\x1a",
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_files_as_people_type_and_save_them(parse, form):
    assert_same_lp(parse(AS_SAVED[form]), CLEAN_LP)


@pytest.mark.parametrize(
    "name",
    [
        *[
            "e1",
            "E",
            "inflow",
            "nano",
            "inf",
            "free",
            "end",
            "gen",
            "bin",
            "int",
            "st",
            "max",
            "Bounds",
        ],
        *[
            "x[1,a]",
            "x[-1]",
            "p(12:00,a(b)-c)#3",
            "~r_5",
            "(x)",
            ".x",
            "a/b",
            "Baden–Baden",
            "stühle",
        ],
    ],
)
@pytest.mark.parametrize("old", ["ale", "beer", "flat", "demand"])
def test_names_that_look_like_syntax(parse, old, name):
    lp = parse(typed(old, name))
    assert_same_lp(lp, CLEAN_LP, names=False)
    assert name in lp.row_names + lp.col_names


@pytest.mark.parametrize("name", ["1", "007", "1a", "north-east"])
def test_a_label_may_be_anything(parse, name):
    assert parse(typed("demand", name)).row_names[1] == name


def test_both_spellings_of_an_accent_are_one_name(parse):
    assert parse("min caf\xe9 + cafe\u0301\nend").col_names == ("caf\xe9",)


def test_numbers_are_rounded_as_python_rounds_them(parse):
    rng = np.random.default_rng(0)
    values = (rng.random(20_000) * 10.0 ** rng.integers(-8, 19, 20_000)).tolist()
    halfway = [(Decimal(v) + Decimal(np.nextafter(v, inf))) / 2 for v in values]
    texts = [f"{v:.{digits}g}" for digits in (6, 17, 18, 19) for v in values[:5000] + halfway]
    texts += [
        "9007199254740993",
        "4503599627370497.5",
        str(2**64),
        "0." + "0" * 30 + "1",
        "5.",
        ".5",
    ]
    lp = parse("min\n" + "\n".join(f"+ {text} x{j}" for j, text in enumerate(texts)) + "\nend")
    assert lp.c.tolist() == list(map(float, texts))


def test_many_names_of_every_length_are_told_apart(parse):
    names = [f"{'x' * size}{j}{'y' * (j % 9)}" for size in range(1, 20) for j in range(300)]
    lp = parse(f"min {' + '.join(names + names[::-1])}\nend")
    assert (lp.col_names, set(lp.c)) == (tuple(names), {2})


def test_unnamed_rows_get_names_that_no_other_has(parse):
    lp = parse("min\nst\n gen + y >= 1\n -y >= -4\n 2 gen <= 9\n c1: y <= 3\nend")
    assert lp.row_names == ("c1_", "c2", "c3", "c1")
    assert lp.A.toarray().tolist() == [[1, 1], [0, -1], [2, 0], [0, 1]]


def test_rows_without_variables_and_variables_without_rows(parse):
    lp = parse("min\n obj:\nst\n a: >= -2\n b: 1 <= 4\n c: 0 x = 0\nbounds\n y <= 1\nend")
    assert (lp.A.nnz, lp.col_names) == (0, ("x", "y"))
    assert (list(lp.row_lower), list(lp.row_upper)) == ([-2, -inf, 0], [inf, 3, 0])
    assert parse("max\nend").A.shape == (0, 0)


def test_the_sense_can_be_overridden(parse):
    assert_same_lp(parse(TYPED, maximize=False), replace(CLEAN_LP, maximize=False))
    assert parse(typed("Maximize", "Minimize"), maximize=True).maximize


def test_relaxed_variables(parse):
    text = "min a + b + bin + d\nbounds\n b = 1\n 2 <= d <= 5\n"
    lp = parse(text + "general\n bin\n e\nbin\n a b\nsemi\n d\nend", relax_integrality=True)
    assert (list(lp.col_lower), list(lp.col_upper)) == ([0, 1, 0, 0, 0], [1, 1, inf, 5, inf])


def test_lines_and_comments_may_be_longer_than_a_block(parse):
    n = BLOCK // 4
    terms = " + ".join(f"{j}.5 x{j}" for j in range(n))
    lp = parse(f"\\ {terms}\nmin {terms}\nst\n {terms} >= 1\nend")
    assert list(lp.c) == list(lp.A.toarray()[0]) == list(np.arange(n) + 0.5)


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ("dregs <= +Inf", "dregs <= -1", "'dregs' has a negative upper bound.*infeasible"),
        ("2 ale", "ale/2", "'ale/2' is read as a variable apart from 'ale'"),
        ("dregs <= +Inf", "0 <= dregs, extra <= 1", "'dregs,' is read as a variable"),
        (
            "Bounds\n -1 <= ale <= 8\n beer Free",
            "Bounds:\n beer >= -1",
            "line 10 .*leave out the colon",
        ),
        ("2 ale", "ale×2", "'ale×2' is read as a variable apart from 'ale', from line 4"),
        ("2 ale + 4 cider", "2 unit-1 + 4 unit-2", "line 4 has 'unit-2', which is read as a var"),
        ("2 ale", "2 ale²", "'ale²' is read as a variable apart"),
        ("2 ale", "½ale", "'½ale' is read as a variable apart"),
        ("2 ale", "wine/2", "'wine/2' is read as the name of one variable"),
        ("beer - dregs", "beer–dregs", "'beer–dregs' is read as a variable apart from 'beer'"),
        ("spare: cider", "spare: cider,ale", "'cider,ale' is read as a variable apart"),
        ("flat = 2", "flat,wine = 2", "'flat,wine' is read as a variable apart.*line 15"),
        ("beer Free", "beer <= 3\n beer Free", "line 13 frees 'beer' of the upper bound"),
        (" + 7", "\n\\* constant term = 7 *\\", "line 3 has the objective's constant only in"),
        ("End", "End\n ale >= 2", "from line 17 on, is ignored"),
    ],
)
def test_what_may_be_a_slip_is_pointed_out(parse, old, new, doubt):
    with pytest.warns(UserWarning, match=doubt):
        parse(typed(old, new))


def test_a_numbered_name_that_ends_the_objective_is_pointed_out(parse):
    with pytest.warns(UserWarning, match="line 2 has 'unit-2'"):
        parse("Minimize\n cost: unit-1 + unit-2\nSubject To\n a: unit-1 >= 10\nEnd\n")


@pytest.mark.parametrize(
    ("statement", "lower", "upper"),
    [
        ("x,y[1,2] >= 3", 3, inf),
        ("x, y[1,2] <= 3", 0, 3),
        ("x,y[1,2] free", -inf, inf),
        ("1 <= x,y[1,2] <= 3", 1, 3),
    ],
)
def test_a_bound_may_list_variables(parse, statement, lower, upper):
    lp = parse(f"min x + y[1,2] + z\nbounds\n {statement}\nend")
    assert (list(lp.col_lower), list(lp.col_upper)) == ([lower, lower, 0], [upper, upper, inf])


def test_a_list_among_the_rows_is_a_row_for_each(parse):
    lp = parse("min x + y + z\nst\n x,y, z >= 3\n c: x + y <= 9\nend")
    assert lp.A.toarray().tolist() == [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0]]
    assert list(lp.row_lower) == [3, 3, 3, -inf]


@pytest.mark.parametrize("opening", [BY_GUROBI, "\\* m *\\\n", "\\ SCIP STATISTICS\n"])
@pytest.mark.parametrize("name", ["unit-1", "a+b", "a*b", "t_00:00", "a->b", "2nd", "2–4", "a=1"])
def test_writers_that_space_their_operators_keep_any_name(parse, opening, name):
    rest = f"Subject To\nc: {name} - 2 y >= 1\nBounds\n {name} <= 6\nEnd"
    lp = parse(f"{opening}Minimize\nOBJ: 20 {name} + y\n{rest}")
    assert (lp.col_names, list(lp.c), list(lp.col_upper)) == ((name, "y"), [20, 1], [6, inf])
    assert (lp.A.toarray().tolist(), list(lp.row_lower)) == ([[1, -2]], [1])


def test_what_a_person_adds_to_such_a_file(parse):
    start = BY_GUROBI + "Minimize\n x + y\nSubject To\n"
    assert parse(start + " c: x+2y>=4\nEnd").A.toarray().tolist() == [[1, 2]]
    for row, doubt in [("x+y", r"'x\+y' is read"), ("2x", "'2x' is read"), ("x + 7", "a constant")]:
        with pytest.warns(UserWarning, match=doubt):
            parse(f"{start} c: {row} >= 4\nEnd")


def test_a_typed_file_may_begin_like_one_of_pulps(parse):
    with pytest.warns(UserWarning, match="'3x' is read as a multiple of 'x'"):
        lp = parse("\\* m *\\\nMinimize\nobj: 3x + 2y\nSubject To\nc: x+y >= 4\nEnd")
    assert lp.col_names == ("x", "y")


@pytest.mark.parametrize("names", [("1A", "2A"), ("New\xa0York", "Zone\xa01")])
def test_pulps_names_stand_whatever_its_rows_are_called(parse, names):
    terms = " + ".join(names)
    lp = parse(f"\\* A *\\\nMinimize\nOBJ: {terms}\nSubject To\nA: {terms} >= 4\nEnd")
    assert lp.col_names == names


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("Bounds\n chair <= 10", "'chair' is in no row"),
        ("#old: chairs <= 3", "row called '#old'"),
        ("//old: chairs <= 3", "row called '//old'"),
        ("Bounds: chairs >= -5", "leave out the colon"),
        ("Bounds: -5 <= chairs <= 4", "leave out the colon"),
        ("2e+4chairs <= 1", "if the e is the variable"),
    ],
)
def test_a_legal_slip_is_pointed_out(parse, lines, words):
    with pytest.warns(UserWarning, match=words):
        parse(f"max chairs + e\nst\n chairs + e <= 9\n{lines}\nend")


def test_an_unused_member_of_a_family_is_no_slip(parse):
    assert parse("min x[1]\nst\n x[1] >= 1\nbounds\n x[2] <= 1\nend").c.size == 2


def test_grouped_digits_are_no_variable(parse):
    with pytest.raises(ValueError, match="1_000x"):
        parse("max 1_000x\nst\n x <= 9\nend")


def test_pulp_does_not_indent_its_binaries(parse):
    text = "\\* m *\\\nMinimize\nOBJ: gen + x\nSubject To\nBinaries\ngen\nx\nEnd"
    assert list(parse(text, relax_integrality=True).col_upper) == [1, 1]


def test_cbc_frees_only_the_lower_bound(parse):
    lp = parse("\\Problem name: m\n\nMinimize\nobj: - x\nBounds\nx <= 3\n x Free\nEnd")
    assert (lp.col_lower[0], lp.col_upper[0]) == (-inf, 3)


def test_a_lower_bound_that_or_tools_may_have_lost_is_pointed_out(parse):
    with pytest.warns(UserWarning, match="'y' has only an upper bound"):
        parse("\\ Generated by MPModelProtoExporter\nmin x + y\nBounds\n 0 <= x <= 3\n y <= 3\nEnd")


@pytest.mark.parametrize("names", ["11 12 13 14 15 16", "1A 2.5.1 3e 010 4e1 5e1x"])
def test_highs_writes_names_that_begin_with_digits(tmp_path, names):
    lp = replace(CLEAN_LP, c=np.arange(1, 7), row_lower=CLEAN_LP.row_upper, col_names=names.split())
    lp = replace(lp, col_lower=[-1, -inf, -inf, 1, 0, 2], col_upper=[8, inf, 6, inf, 3, 2])
    highs = highs_with(lp)
    for j, name in enumerate(lp.col_names):
        highs.passColName(j, name)
    highs.writeModel(str(tmp_path / "model.lp"))
    read = read_lp(tmp_path / "model.lp")
    assert_same_lp(read, lp, names=False)
    assert read.col_names == lp.col_names


def test_a_bound_between_two_numbered_variables_is_pointed_out(parse):
    with pytest.warns(UserWarning, match="line 5 could bound the variable '1' or .* '70'"):
        lp = parse(BY_HIGHS + "min\n obj: +1 1 +1 70\nbounds\n 1 <= 70\nend")
    assert (list(lp.col_lower), list(lp.col_upper)) == ([0, 1], [inf, inf])
