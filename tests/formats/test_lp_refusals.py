"""LP-format files that must be refused, with the line and the cause."""

import gzip

import pytest
from file_samples import CLEAN, TYPED, typed


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("Maximize", "Improve", 1, "expected Minimize or Maximize.*'Improve'"),
        ("Maximize", "/* lp_solve */ max:", 1, "lp_solve"),
        ("Maximize", "Maximize multi-objectives", 1, "several objectives"),
        ("+ 7", "+ 7;", 2, "'7;'.*lp_solve"),
        ("+ 7", "+ 1e999 + 7", 2, "constant term is infinite"),
        ("+ 7", "+ 7 8", 2, "expected \\+, - or a section.*'8'"),
        ("- 2 beer", "2 beer", 2, "expected \\+, - or a section.*'2'"),
        ("Subject To\n", "", 3, "Subject To, but found 'labour'"),
        ("30 <= 2", "30 >= 2", 4, "both <= or both >="),
        ("30 <= 2 ", "30 <= 2\n", 5, "could continue the row above or begin a new one"),
        ("1E+3 beer", "ale * beer", 6, "quadratic term"),
        ("1E+3 beer", "beer^2", 6, "quadratic term"),
        ("1E+3 beer", "[ 2 x1 * beer ]", 6, "quadratic term of row 'balance'"),
        ("1E+3 beer", "beer * 2", 6, "found '\\*'; a term is one number and then"),
        ("1E+3 beer", "10^2 beer", 6, "found '\\^'; a term is one number and then"),
        ("1E+3 beer", "[2 * beer + ale]", 6, "brackets cannot group"),
        ("1E+3 beer", "beer [1]", 6, "an index such as"),
        ("1E+3 beer", "2 17", 6, "save the model as MPS"),
        ("1E+3 beer", "a->b", 6, "but found '->'"),
        ("1E+3 beer", "beer /* so", 6, "the comment that line 6 opens has no"),
        ("1E+3 beer", "1,5beer", 6, "'1,5beer'; write a number as"),
        ("1E+3 beer", "1/2 beer", 6, "'1/2'; write a number as"),
        ("1E+3 beer", "1.2.3 beer", 6, "'1.2.3'"),
        ("1E+3 beer", "1e999 beer", 6, "coefficient of 'beer' is infinite"),
        ("1E+3 beer", "2 (ale + beer)", 6, "parentheses cannot group"),
        ("1E+3 beer", "2(ale+beer)", 6, "parentheses cannot group"),
        ("1E+3 beer", "light beer", 6, "expected \\+, -, <=, >= or =, but found 'beer'"),
        ("dregs = 3", "= 3", 6, "expected a variable, but found '='"),
        ("dregs = 3", "dregs", 7, "expected \\+, -, <=, >= or =, but found 'up'"),
        ("dregs = 3", "dregs = ale", 6, "variables on the left, but found 'ale'"),
        ("dregs = 3", "dregs = 3 ale", 6, "variables on the left, but found 'ale'"),
        ("dregs = 3", "dregs = 3 + 1", 6, "end with one number"),
        ("dregs = 3", "dregs = nan", 6, "expected a number"),
        ("dregs = 3", "dregs = 1 -> ale >= 1", 6, "indicator constraint"),
        ("beer Free", "beer Fre", 12, "or free .*'Fre'"),
        ("beer Free", "ale + beer <= 4", 12, "the one variable of a bound"),
        ("beer Free", "2 beer <= 4", 12, "after a bound, but found 'beer'"),
        ("End", "General\n ale\nEnd", 17, "'ale' is integer.*relax_integrality"),
        ("End", "int\n ale\nEnd", 17, "'ale' is integer"),
        ("End", "Binaries\n ale\nEnd", 17, "'ale' is binary"),
        ("End", "Semi-Continuous\n ale\nEnd", 17, "'ale' is semi-continuous"),
        ("End", "SOS\n s: S1:: ale:1 beer:2\nEnd", 17, "special ordered sets"),
        ("End", "Lazy Constraints\n ale <= 1\nEnd", 17, "lazy constraints"),
        ("End", "General Constraints\n g: ale = ABS ( beer )\nEnd", 17, "general constraints"),
        ("End", "Minimize\n ale\nEnd", 17, "second objective"),
        ("End\n", "", 15, "without End"),
        ("Bounds", "Bou\0nds", 10, "not a text file"),
        pytest.param("Free", "e" * 70_000, 12, "word is longer than the limit", id="long word"),
    ],
)
def test_faults_are_named_with_their_line(parse, old, new, line, cause):
    with pytest.raises(ValueError, match=f"model.lp, line {line}: .*{cause}"):
        parse(typed(old, new))


@pytest.mark.parametrize(("content", "cause"), [("", "empty"), (CLEAN, "use read_mps")])
def test_other_files(parse, content, cause):
    with pytest.raises(ValueError, match=f"line 1: .*{cause}"):
        parse(content)


def test_an_unspaced_term_is_not_taken_for_one_of_highs_names(parse):
    with pytest.raises(ValueError, match=r"line 3: .*a space before a variable.*'2y'"):
        parse("\\ File written by HiGHS\nmin\n obj: +1 x + 2y\nend")


def test_damage_after_the_end_is_noticed(parse):
    packed = gzip.compress((TYPED + "notes follow\n" * 20_000).encode())
    with pytest.raises(ValueError, match="damaged"):
        parse(packed[:-6] + bytes([packed[-6] ^ 255]) + packed[-5:])


def test_line_numbers_hold_across_blocks(parse):
    with pytest.raises(ValueError, match=r"line 20012: .*'Fre'"):
        parse("\\ padding\r\n" * 20_000 + typed("Free", "Fre"))
