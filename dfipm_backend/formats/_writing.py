"""What writing any format takes: names that it can hold, warnings, and compression."""

import importlib
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, ClassVar

from ..problem import LinearProgram
from ._messages import and_others, quoted

INFINITY = 1e30  # not every reader knows "inf"
ROOM_FOR_SUFFIX = 12  # characters, which tell a mended name from its like
_PACKERS: dict[str, tuple[str, dict[str, Any]]] = {
    ".gz": ("gzip", {"compresslevel": 6}),  # Python's 9 is several times as slow, for 2%
    ".bz2": ("bz2", {}),
    ".xz": ("lzma", {}),
}
_SUFFIX = re.compile(r"(?i)\.(lp|mps|qps)(\.gz|\.bz2|\.xz)?$")


class Writer:
    """Names an LP's rows and columns. `doubts` lists what the format made it change."""

    format: ClassVar[str]

    def __init__(self, lp: LinearProgram) -> None:
        self.lp = lp
        self.doubts: list[str] = []
        self.taken: set[str] = set()
        self.row_names = self._names(lp.row_names, lp.row_lower.size, "row")
        self.col_names = self._names(lp.col_names, lp.c.size, "column")

    def fits(self, name: str) -> bool:
        raise NotImplementedError

    def mended(self, name: str) -> str:
        """A name like this one that fits, and still does with a suffix."""
        raise NotImplementedError

    def lines(self) -> Iterator[str]:
        raise NotImplementedError

    def unused(self, name: str) -> str:
        """A name for something that only the file has."""
        return _unused(name, self.taken)

    def _names(self, given: Sequence[str] | None, count: int, noun: str) -> list[str]:
        names = [f"{noun[0].upper()}{k}" for k in range(count)] if given is None else list(given)
        taken: set[str] = set()
        unfit = []
        for k, name in enumerate(names):
            if name in taken or not self.fits(name):
                unfit.append(k)
            else:
                taken.add(name)
        for k in unfit:
            mended = self.mended(names[k])
            names[k] = _unused(f"{mended}_{k}" if mended in taken else mended, taken)
        if given and unfit:
            self.doubts.append(
                f"the {self.format} format cannot hold the {noun} name {quoted(given[unfit[0]])}"
                f"{and_others(len(unfit))}, so it is written as {quoted(names[unfit[0]])}"
            )
        self.taken |= taken
        return names


def write(
    lp: LinearProgram, path: str | os.PathLike[str], writer_of: Callable[[LinearProgram], Writer]
) -> None:
    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
    name = os.fsdecode(path)
    writer = writer_of(lp)
    if (promised := format_by_name(name)) not in (None, writer.format):
        writer.doubts.append(
            f"this file is in the {writer.format} format, but other programs go by its name; "
            f"write_{str(promised).lower()} writes the {promised} format"
        )
    for doubt in writer.doubts:
        warnings.warn(f"{name}: {doubt}", stacklevel=3)
    with _created(name) as file:
        file.writelines(writer.lines())


def format_by_name(name: str) -> str | None:
    """Either "LP" or "MPS", if the name's ending says so."""
    match = _SUFFIX.search(name)
    return None if match is None else "LP" if match[1].upper() == "LP" else "MPS"


def side_text(value: float) -> str:
    return repr(max(-INFINITY, min(value, INFINITY)))


def _created(name: str) -> IO[str]:
    if packer := _PACKERS.get(os.path.splitext(name)[1].lower()):
        module, options = packer
        return importlib.import_module(module).open(
            name, "wt", encoding="utf-8", newline="\n", **options
        )
    return open(name, "w", encoding="utf-8", newline="\n")


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name
