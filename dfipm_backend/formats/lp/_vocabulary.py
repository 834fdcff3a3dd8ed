"""The words of the LP format, and what to say of those that cannot be read."""

import re

from .._messages import quoted, unsupported

_SPELLINGS = {
    "minimize": "min, minimize, minimise, minimum",
    "maximize": "max, maximize, maximise, maximum",
    "rows": "subject to, such that, st, s.t., st., s.t, subjectto",
    "bounds": "bounds, bound",
    "integer": "general, generals, gen, integer, integers, int",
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
LP_SOLVE = re.compile(r"(?is)\s*/\*.*?\*/\s*(min|max)\w*:")
FORM = "quadratic terms are written as in '+ [ 2 x ^ 2 - 4 x * y ] / 2'"

_AFTER_VARIABLE = re.compile(r"(?:[^\W\d]\w*|[\])])\s*$")
_PRODUCT = re.compile(r"\*\s*[^\W\d]|(\^|\*\*)\s*2(?![\d.])")
_BRACKETED_PRODUCT = re.compile(
    r"\[(\[[^\]]*\]|[^\[\]])*?(\^\s*2|(?<![-+\[\s\d.])\d*\s*\*\s*[^\W\d])"
)
_AFTER_CONDITION = re.compile(r"=\s*[01]\s*$")


def surprise(
    wanted: str, found: str, before: str, after: str, previous_name: str, row: str | None
) -> ValueError:
    """The likeliest cause of a token that does not fit. The text `after` begins with it.

    `row` is the latest row's label, which may be empty, or None before the first row.
    """
    if _BRACKETED_PRODUCT.match(after) or (
        _AFTER_VARIABLE.search(before) and _PRODUCT.match(after)
    ):
        if row is None:
            return ValueError(f"{quoted(found)} belongs to a quadratic term; {FORM}")
        owner = f"row {quoted(row)}" if row else "a row"
        return unsupported(f"{quoted(found)} belongs to a quadratic term of {owner}")
    if found == "->" and _AFTER_CONDITION.search(before):
        return unsupported(f"{quoted(found)} belongs to an indicator constraint")
    hint = ""
    if found.endswith(";") or previous_name.endswith(";") or found[0] == "/":
        hint = "; this is the CPLEX LP format, which has no division and none of lp_solve's syntax"
    elif found in ("*", "^"):
        hint = "; a term is one number and then one variable, whose name holds no * or ^"
    elif found in ("[", "]"):
        hint = "; brackets cannot group terms, and an index such as x[1,2] holds no space"
    elif "(" in found and found.lstrip("0123456789.").startswith("("):
        hint = "; parentheses cannot group terms"
    elif found[0] in "0123456789." and not set(found).isdisjoint(",/"):
        hint = "; write a number as 1234.5"
    elif found[0] in "0123456789." and re.search(r"\s[-+]?[\d.]+ $", before):
        hint = "; if this is a variable, save the model as MPS, where a name may start with a digit"
    return ValueError(f"expected {wanted}, but found {quoted(found)}{hint}")
