"""What people and their word processors put in an LP file, and the names that may be slips."""

import re
import unicodedata
from difflib import get_close_matches
from itertools import islice

from .._messages import quoted

_DASHES = "\u2010-\u2015\x96\x97"  # the last two as Windows stores them
_TIMES = "×·⋅∗"
_SIGNS = {"−": "-"} | dict.fromkeys("≤⩽≦", "<=") | dict.fromkeys("≥⩾≧", ">=")
_SIGNS |= dict.fromkeys("\u200b\u200e\u200f\u2060\xad", "")  # invisible
_WIDE = dict(zip("－＋＝＜＞：", "-+=<>:", strict=True))
_PLAIN = _SIGNS | _WIDE | {"∞": "inf"} | dict.fromkeys(_TIMES, "*")

# Within a name such as Baden–Baden or size2×4, a dash or a cross is a letter.
_TYPESET = re.compile(
    rf"[^\x00-\x7f](?:(?<=[\s{''.join(_SIGNS)}])|(?<=(?<!\w)[{_DASHES}])|(?<=(?<!\S)[{_TIMES}]|(?<!\w)∞))"
)
_SPACE_IN_NAME = re.compile(r"(?<=\w)\xa0(?=\w)")  # PuLP replaces only plain spaces
_WIDE_SIGN = re.compile(f"[{''.join(_WIDE)}]")
_OPERATOR = re.compile(f"[{_DASHES}{_TIMES}{''.join(_WIDE)}]")
_AFTER_NUMBER = re.compile(rf"(?<![\w.(\[,])([\d.]+(?:[eE][-+]?\d*)?)([{_DASHES}{_TIMES}])")
_DASH = re.compile(f"[{_DASHES}]")
_SIGN_OF_TYPING = re.compile(rf"\s(?:[{_DASHES}]|[-+]?[\d.]+(?![eE][-+]?\d)[^\W\d])")
_WORD = re.compile(rf"[\w.{_DASHES}]+")
_COMMENT = re.compile(r"\\.*")
_COEFFICIENT = "0123456789."

_INDEX = r"\[[^\]]{,255}\]|\([^)]{,255}\)"
_ITEM = re.compile(rf"(?:{_INDEX}|[^,])+")
_OPERAND = re.compile(rf"(?:{_INDEX}|[^-+*^<>=,;/÷²³¼-¾{_DASHES}{_TIMES}])+")
_NAME_AND_SIGN = re.compile(r"[^\W\d][\w-]*[-+]\Z")
_FAMILY = re.compile(r"(?<=.)[\d\[(_].*")  # removes what tells x1, x[a] or x_a from its kin
_MOST_STRAYS = 10  # unused names that are compared with all others
_ALIKE = 0.8  # the share of their letters that two names have in common
_LABEL = re.compile(r"^\w+:")
_ARITHMETIC = re.compile(rf"[/÷{_DASHES}{_TIMES}][\d.]|^[¼-¾]")


def in_plain_symbols(text: str, by_program: bool) -> str:
    """Typeset signs, senses and spaces as they are typed, and one spelling of each accent."""
    text = unicodedata.normalize("NFC", text)
    if not by_program and _OPERATOR.search(text):
        text = _WIDE_SIGN.sub(lambda m: _plain(m[0]), text)
        text = _AFTER_NUMBER.sub(lambda m: m[1] + _plain(m[2]), _with_minus_signs(text))
    keeps_spaces = by_program and text.count(" ") > text.count("\xa0") > 0
    parts = _SPACE_IN_NAME.split(text) if keeps_spaces else [text]
    return "\xa0".join(_TYPESET.sub(lambda m: _plain(m[0]), part) for part in parts)


def _plain(sign: str) -> str:
    return _PLAIN.get(sign, " " if sign.isspace() else "-")


def _with_minus_signs(text: str) -> str:
    """Where terms are typed as 2x or x – 1, the dash of x–y is a minus if x or y stands alone."""
    bare = _COMMENT.sub("", text)
    if not _SIGN_OF_TYPING.search(bare):
        return text
    names = {word.lstrip(_COEFFICIENT) for word in _WORD.findall(bare)} - {""}

    def mended(word: re.Match[str]) -> str:
        terms = _DASH.split(word[0])
        is_sum = any(term.lstrip(_COEFFICIENT) in names for term in terms)
        return "-".join(terms) if is_sum else word[0]

    return _WORD.sub(mended, text)


def items_of(word: str) -> list[str]:
    """The names between the commas of x,y or x[1,2],y."""
    return _ITEM.findall(word)


def numbered_name(before: str, number: str) -> str | None:
    """The word that a number ends, if that could be a name such as unit-2."""
    match = _NAME_AND_SIGN.search(before)
    return match[0] + number if match else None


def mistyped(suspects: dict[str, int], columns: set[str], by_program: bool) -> list[str]:
    """A doubt about the first name, such as x/2 or x,y, that is legal but looks like more.

    `suspects` has the names that hold a symbol or start with a digit, and their first lines.
    """
    for name, line in suspects.items():
        operands = _OPERAND.findall(_LABEL.sub("", name))
        others = [other for operand in operands if (other := operand.lstrip(_COEFFICIENT))]
        known = [other for other in others if other in columns and other != name]
        if known and (len(known) == len(others) or not by_program):
            cause = f"a variable apart from {quoted(known[0])}"
        elif not by_program and _ARITHMETIC.search(name):
            cause = "the name of one variable"
        else:
            continue
        return [
            f"{quoted(name)} is read as {cause}, from line {line} on; "
            "if it is no name, write terms as in '0.5 x - y', and bound one variable at a time"
        ]
    return []


def misspelt(unused: list[str], used: list[str]) -> list[str]:
    """A doubt about a name that is in no term, and is nearly that of a family that is."""
    families = {_FAMILY.sub("", name): name for name in used} if unused else {}
    lowered = {family.lower(): name for family, name in families.items()}
    strays = (name for name in unused if _FAMILY.sub("", name) not in families)
    for name in islice(strays, _MOST_STRAYS):
        for like in get_close_matches(_FAMILY.sub("", name).lower(), lowered, 1, _ALIKE):
            return [
                f"column {quoted(name)} is in no row and not in the objective; it is read as an "
                f"unused variable, but may be a misspelling of one like {quoted(lowered[like])}"
            ]
    return []
