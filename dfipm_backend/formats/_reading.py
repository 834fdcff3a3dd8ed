"""Read LPs from MPS files."""

import os
import warnings

from ..problem import LinearProgram
from ._parser import Parser
from ._text import UnreadableText, open_lines

__all__ = ["read_mps"]


def read_mps(path: str | os.PathLike[str], relax_integrality: bool = False) -> LinearProgram:
    """Read an MPS file: fixed or free format; plain, gzip, bzip2 or xz.

    Integer and semi-continuous variables are refused unless `relax_integrality` asks for the
    continuous relaxation. A fault in the file raises ValueError with its line number and cause.
    """
    name = os.fsdecode(path)
    parser = Parser(bool(relax_integrality))
    with open(name, "rb") as file:
        try:
            for lines in open_lines(file):
                parser.read(lines)
            lp = parser.finish()
        except ValueError as error:
            line = parser.line + 1 if isinstance(error, UnreadableText) else max(parser.line, 1)
            raise ValueError(f"{name}, line {line}: {error}") from None
    for doubt in parser.doubts:
        warnings.warn(f"{name}: {doubt}", stacklevel=2)
    return lp
