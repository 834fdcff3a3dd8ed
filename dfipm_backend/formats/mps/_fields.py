"""The slow paths of cutting a line into fields, and the vocabulary of the format."""

import re

SENSES = dict.fromkeys(["MIN", "MINIMIZE", "MINIMISE"], False)
SENSES |= dict.fromkeys(["MAX", "MAXIMIZE", "MAXIMISE"], True)

UNSUPPORTED_SECTIONS = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "QUADS"], "quadratic terms"),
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


class Misread(ValueError):
    """The fields do not fit the section. Nothing has been stored, so another cut may be tried."""


def fixed_fields(line: str) -> list[str] | None:
    """The fields that are not blank, or None if the line does not keep to the fixed columns."""
    match = _FIXED_LAYOUT.fullmatch(line.ljust(_FIXED_WIDTH))
    if match is None or "\t" in line.rstrip():
        return None
    return [field for field in map(str.strip, match.groups()) if field]


def before_comment(fields: list[str]) -> list[str]:
    """The fields before one that starts with $, and none of a line that starts with *."""
    if fields[0].startswith("*"):
        return []
    return fields[: next((k for k, field in enumerate(fields) if field[0] == "$"), None)]
