"""From a file's bytes to text: compression, encoding, line ends and size limits."""

import codecs
import importlib
import io
import os
import re
import stat
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, NoReturn

from ._messages import FaultAt

MAX_LINE = 2**16  # characters of an MPS line, or of a word where lines may be of any length
MAX_TEXT = 2**34  # characters, once unpacked
# Past its first GROWTH_GRACE characters a packed file may grow MAX_GROWTH-fold. Models grow 5- to
# 50-fold, so this stops a file of endless filler long before MAX_TEXT would.
MAX_GROWTH = 500
GROWTH_GRACE = 2**26
BLOCK = 2**16  # characters read at a time, few enough for their lines to stay in the cache

# Imported on demand, since a Python may be built without bz2 or lzma.
_UNPACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "Zstandard", b"7z\xbc\xaf": "7z"}
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark begins it
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Bytes that are not UTF-8 arrive as lone surrogates and are read as Latin-1. Byte-order marks and
# the end-of-file mark of DOS are dropped.
_REPAIRS = {0xDC00 + byte: byte for byte in range(128, 256)} | {0xFEFF: None, 0x1A: None}
_REPAIRS[0xDC85] = ord("…")  # as Windows means it; in Latin-1 it would be white space
_DAMAGE = re.compile("[\udc80-\udcff\ufeff\x1a]+")

# Hears the bytes read so far, and the file's size unless it is a pipe.
Progress = Callable[[int, int | None], object]


class Text:
    """A file's text, which can be gone through once. `start` is its first block."""

    def __init__(self, file: io.BufferedReader, progress: Progress | None = None) -> None:
        self._source = _Meter(file, progress)
        self._line = 1  # where the blocks given out so far end
        blocks = self._checked_blocks()
        self.start = next(blocks, "")
        self._blocks = chain([self.start], blocks)

    def lines(self) -> Iterator[str]:
        """Pieces that end with a line, and then what follows the last line's end."""
        return self._pieces("\n", "the line")

    def words(self) -> Iterator[str]:
        """Pieces that end with white space, and then what follows the last of it."""
        return self._pieces("\n \t", "a word")

    def _pieces(self, ends: str, unit: str) -> Iterator[str]:
        unfinished = ""
        for block in self._blocks:
            piece = unfinished + block
            # A block is no longer than the limit, so only the first unit can be too long.
            if len(piece) > MAX_LINE and all(piece.find(end, 0, MAX_LINE + 1) < 0 for end in ends):
                self._refuse(f"{unit} is longer than the limit of {MAX_LINE} characters")
            cut = max(map(piece.rfind, ends)) + 1
            piece, unfinished = piece[:cut], piece[cut:]
            self._line += piece.count("\n")
            yield piece
        yield unfinished

    def _checked_blocks(self) -> Iterator[str]:
        size = 0
        for block in self._decoded_blocks():
            size += len(block)
            self._check_size(size)
            if size > GROWTH_GRACE + MAX_GROWTH * self._source.count:
                self._refuse(
                    f"the file unpacks to more than the limit of {MAX_GROWTH} times its size; "
                    "if it is a real model, unpack it first"
                )
            if not block.isascii() or "\x1a" in block:
                block = _DAMAGE.sub(lambda run: run[0].translate(_REPAIRS), block)
            block, zero, _ = block.partition("\0")
            yield block
            if zero:
                self._refuse("the line holds a zero byte, so this is not a text file")

    def _decoded_blocks(self) -> Iterator[str]:
        stream = io.BufferedReader(self._source)
        head = stream.peek(8)
        if archive := _by_prefix(_OTHER_ARCHIVES, head):
            self._refuse(f"this is a {archive} file: unpack it, or use gzip, bzip2 or xz")
        damage: tuple[type[Exception], ...] = ()
        if unpacker := _by_prefix(_UNPACKERS, head):
            module = importlib.import_module(unpacker)
            stream = module.open(stream)
            damage = (OSError, zlib.error, getattr(module, "LZMAError", OSError))
        elif self._source.size:
            self._check_size(self._source.size // _bytes_per_character(_encoding(head)))
        try:
            encoding = _encoding(stream.peek(4))
            errors = "surrogateescape" if encoding == "utf-8" else "replace"
            with io.TextIOWrapper(stream, encoding, errors) as text:
                while block := text.read(BLOCK):
                    yield block
        except EOFError:
            self._refuse("the compressed file is cut off at or after this line")
        except damage as error:
            self._refuse(
                f"the compressed file is damaged and cannot be read from this line on ({error})"
            )

    def _check_size(self, characters: int) -> None:
        if characters > MAX_TEXT:
            self._refuse(f"the text is longer than the limit of {MAX_TEXT} characters")

    def _refuse(self, cause: str) -> NoReturn:
        raise FaultAt(self._line, cause) from None


class _Meter(io.RawIOBase):
    """Counts the bytes taken from a file, which a pipe cannot tell, and waits for whole reads."""

    def __init__(self, file: io.BufferedReader, progress: Progress | None) -> None:
        self._file, self._progress = file, progress
        status = os.fstat(file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        taken = self._file.readinto(buffer)
        self.count += taken
        if self._progress:
            self._progress(self.count, self.size)
        return taken


def _by_prefix(table: dict[bytes, str], head: bytes) -> str | None:
    return next((value for prefix, value in table.items() if head.startswith(prefix)), None)


def _encoding(head: bytes) -> str:
    """Go by the byte-order mark, or by the zero bytes that UTF-16 puts beside ASCII."""
    zeros = tuple(byte == 0 for byte in head[:2])
    unmarked: dict[tuple[bool, ...], str] = {(False, True): "utf-16-le", (True, False): "utf-16-be"}
    return _by_prefix(_WIDE_MARKS, head) or unmarked.get(zeros, "utf-8")


def _bytes_per_character(encoding: str) -> int:
    return int(encoding.split("-")[1]) // 8
