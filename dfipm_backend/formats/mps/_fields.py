"""The slow paths of cutting a line into fields, and the vocabulary of the format."""

import re

SENSES = dict.fromkeys(["MIN", "MINIMIZE", "MINIMISE"], False)
SENSES |= dict.fromkeys(["MAX", "MAXIMIZE", "MAXIMISE"], True)

UNSUPPORTED_SECTIONS = {
    **dict.fromkeys(["SOS", "SETS"], "special ordered sets"),
    **dict.fromkeys(["LAZYCONS", "DELAYEDROWS"], "lazy constraints"),
    **dict.fromkeys(["USERCUTS", "MODELCUTS"], "cuts for an integer model"),
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise linear objective",
}

# The six fields start in columns 2, 5, 15, 25, 40 and 50. A number may overrun its twelve.
_FIXED_LAYOUT = re.compile(r" (..) (.{8})  (.{8})  (.{14}) (.{8})  (.*)")
_FIXED_WIDTH = 61
_CARD, _CARD_WITH_NUMBER = 72, 80
_COMMENT_COLUMNS = 14, 39

WRITTEN_BY_GLPK = re.compile(r"\* Problem:.*\n\* Class:.*\n\* Rows:")
WRITTEN_BY_PYOMO = re.compile(r"\* Source: +Pyomo MPS Writer")
# Both write 13 digits, and PuLP 3 pads the exponent. One below -9 tells nothing.
_BY_PULP_4 = re.compile(r"-?\d\.\d{12}e(\d+|-\d)")
_BY_EITHER_PULP = re.compile(r"-?\d\.\d{12}e-[1-9]\d+")


class Misread(ValueError):
    """The fields do not fit the section. Nothing has been stored, so another cut may be tried."""


def fixed_fields(line: str) -> list[str] | None:
    """The fields that are not blank, or None if the line does not keep to the fixed columns."""
    match = _FIXED_LAYOUT.fullmatch(without_card_number(line).ljust(_FIXED_WIDTH))
    if match is None or "\t" in line.rstrip():
        return None
    return [field for field in map(str.strip, match.groups()) if field]


def between_plain_spaces(line: str) -> list[str]:
    """The fields, where a name may hold a no-break space."""
    return re.findall(r"\S(?:[^ \t]*\S)?", line)


def without_card_number(line: str) -> str:
    """Columns 73 to 80 may number the line, unless they hold the value that its last row lacks."""
    if not _CARD < len(line.rstrip()) <= _CARD_WITH_NUMBER or line[_CARD - 1] != " ":
        return line
    lacks_value = line[0] == " " and not line[39:47].isspace() and line[49:_CARD].isspace()
    return line if lacks_value else line[:_CARD]


def before_fixed_comment(line: str) -> str:
    """A comment may take the place of the third or the fifth field."""
    return line[: next((at for at in _COMMENT_COLUMNS if line[at - 1 : at + 1] == " $"), None)]


def is_by_pulp_4(number: str) -> bool | None:
    """None if the number's spelling cannot tell."""
    return None if _BY_EITHER_PULP.fullmatch(number) else bool(_BY_PULP_4.fullmatch(number))


def before_comment(fields: list[str]) -> list[str]:
    """The fields before one that starts with $, and none of a line that starts with *."""
    if fields[0].startswith("*"):
        return []
    return fields[: next((k for k, field in enumerate(fields) if field[0] == "$"), None)]
