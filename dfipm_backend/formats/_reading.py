"""What reading any format takes: open the file, choose a parser, and say where it failed."""

import os
import re
import warnings
from types import ModuleType

import numpy as np

from ..problem import LinearProgram
from . import lp, mps
from ._messages import FaultAt
from ._text import Progress, Text

_Path = str | os.PathLike[str]

# The first comment or keyword of a file. lp_solve's comments count as LP, which refuses them.
_OPENINGS = {
    lp: re.compile(r"(?i)\s*(\\|/[*/]|(min|max)(imi[sz]e|imum)?\b|subject\s+to\b)"),
    mps: re.compile(r"(?i)\s*(\*|(name|rows|objsense?|objname)\s)"),
}
_ADVICE = {lp: "in the LP format: use read_lp", mps: "in the MPS format: use read_mps"}


def read_mps(
    path: _Path, relax_integrality: bool = False, *, maximize: bool | None = None
) -> LinearProgram:
    """Read an MPS file: fixed or free format; plain, gzip, bzip2 or xz.

    A file with a quadratic objective gives a `QuadraticProgram`.
    Integer and semi-continuous variables are refused unless `relax_integrality` asks for the
    continuous relaxation. `maximize`, if given, overrides the file's sense. A fault in the file
    raises ValueError with its line number and cause.
    """
    return _read(path, mps, relax_integrality, maximize)


def read_lp(
    path: _Path, relax_integrality: bool = False, *, maximize: bool | None = None
) -> LinearProgram:
    """Read a file in the CPLEX LP format. The arguments and errors are those of `read_mps`."""
    return _read(path, lp, relax_integrality, maximize)


def read_model(
    path: _Path, relax_integrality: bool, maximize: bool | None, progress: Progress | None
) -> LinearProgram:
    """Read either format, as the content says."""
    return _read(path, None, relax_integrality, maximize, progress)


def _read(
    path: _Path,
    wanted: ModuleType | None,
    relax_integrality: bool,
    maximize: bool | None,
    progress: Progress | None = None,
) -> LinearProgram:
    if maximize is not None and not (
        isinstance(maximize, int | np.bool_) and maximize in (False, True)
    ):
        raise TypeError(f"maximize must be True, False or None, not {maximize!r}")
    name = os.fsdecode(path)
    parser = None
    with open(name, "rb") as file:
        try:
            text = Text(file, progress)
            parser = _format_of(text, name, wanted).Parser(bool(relax_integrality), maximize)
            model: LinearProgram = parser.read(text)
        except FaultAt as error:
            raise ValueError(f"{name}, line {error.line}: {error}") from None
        except ValueError as error:
            line = max(parser.line, 1) if parser else 1
            raise ValueError(f"{name}, line {line}: {error}") from None
    for doubt in parser.doubts:
        warnings.warn(f"{name}: {doubt}", stacklevel=3)
    return model


def _format_of(text: Text, name: str, wanted: ModuleType | None) -> ModuleType:
    found = next((kind for kind, opening in _OPENINGS.items() if opening.match(text.start)), None)
    if wanted and found and found is not wanted:
        raise ValueError(f"this file begins like one {_ADVICE[found]}")
    # A file that begins like neither is faulty, and its name says whose message will help.
    return wanted or found or (lp if re.search(r"(?i)\.lp(\.\w+)?$", name) else mps)
