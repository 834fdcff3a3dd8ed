"""The words of the LP format, and what to say of those that a linear program cannot have."""

import re
import unicodedata

from .._messages import not_linear, quoted

_SPELLINGS = {
    "minimize": "min, minimize, minimise, minimum",
    "maximize": "max, maximize, maximise, maximum",
    "rows": "subject to, such that, st, s.t., st., s.t, subjectto",
    "bounds": "bounds, bound",
    "integer": "general, generals, gen, integer, integers",
    "binary": "binary, binaries, bin",
    "semi-continuous": "semi-continuous, semi, semis",
    "end": "end",
    # These are refused by name, unless they are empty.
    "special ordered sets": "sos",
    "lazy constraints": "lazy constraints",
    "cuts for an integer model": "user cuts",
    "general constraints": "general constraints, general constraint, gencons, genconstrs",
    "a piecewise linear objective": "pwlobj",
    "piecewise linear constraints": "pwl",
}
SECTIONS = {word: name for name, words in _SPELLINGS.items() for word in words.split(", ")}
# HiGHS keeps names that begin with a digit, which the format forbids.
WRITTEN_BY_HIGHS = re.compile(r"(?i)\s*\\\s*File\s+written\s+by\s+HiGHS")

_QUADRATIC = "belongs to a quadratic term"
_FOREIGN = dict.fromkeys("[]^*", _QUADRATIC) | {"->": "belongs to an indicator constraint"}

_PLAIN = {"−": "-", "≤": "<=", "≥": ">=", "⩽": "<=", "⩾": ">="}
# A dash is a word processor's minus, except within a name such as Baden–Baden.
_TYPESET = re.compile(rf"[{''.join(_PLAIN)}]|(?<!\w)[–—]|[^\S\x00-\x7f]")
_STRAY_ENDING = re.compile(r"(.+?)([,;]|/[\d.]+)")


def in_plain_symbols(text: str) -> str:
    """Typeset signs, senses and spaces as they are typed, and one spelling of each accent."""
    text = unicodedata.normalize("NFC", text)
    return _TYPESET.sub(lambda m: _PLAIN.get(m[0]) or (" " if m[0].isspace() else "-"), text)


def surprise(wanted: str, found: str, previous_name: str) -> ValueError:
    """The likeliest cause of a token that does not fit."""
    if found in _FOREIGN:
        return not_linear(f"{quoted(found)} {_FOREIGN[found]}")
    hint = ""
    if found.endswith(";") or previous_name.endswith(";") or found[0] == "/":
        hint = "; this is the CPLEX LP format, which has no division and none of lp_solve's syntax"
    elif "(" in found and found.lstrip("0123456789.").startswith("("):
        hint = "; parentheses cannot group terms"
    elif found[0] in "0123456789." and not set(found).isdisjoint(",/"):
        hint = "; write a number as 1234.5"
    return ValueError(f"expected {wanted}, but found {quoted(found)}{hint}")


def mistyped(suspects: list[str], columns: set[str]) -> list[str]:
    """A doubt about the first name such as x/2 or "x,", which is legal, beside a variable x."""
    for name in suspects:
        if (match := _STRAY_ENDING.fullmatch(name)) and match[1] in columns:
            return [f"{quoted(name)} is read as a variable apart from {quoted(match[1])}"]
    return []
