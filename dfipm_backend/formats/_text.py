"""From a file's bytes to lines of text: compression, encoding, line ends and size limits."""

import codecs
import importlib
import io
import zlib
from collections.abc import Iterator

MAX_LINE = 2**16  # characters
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


class UnreadableText(ValueError):
    """The line after those already given out cannot be read."""


def open_lines(file: io.BufferedReader) -> Iterator[list[str]]:
    """The file's lines in batches, without their ends."""
    unfinished = ""
    for block in _blocks(file):
        if not block.isascii() or "\x1a" in block:
            block = block.translate(_REPAIRS)
        lines = (unfinished + block).split("\n")
        # A block is no longer than a line may be, so only the first line can be too long.
        if len(lines[0]) > MAX_LINE:
            raise UnreadableText(f"the line is longer than the limit of {MAX_LINE} characters")
        if "\0" in block:
            yield lines[: next(k for k, line in enumerate(lines) if "\0" in line)]
            raise UnreadableText("the line holds a zero byte, so this is not a text file")
        unfinished = lines.pop()
        yield lines
    if unfinished.strip():
        if unfinished.split()[0].upper() != "ENDATA":
            # Half a line would be refused for a misleading reason.
            unfinished = ""
        yield [unfinished]


def _blocks(file: io.BufferedReader) -> Iterator[str]:
    head = file.peek(8)
    if archive := _by_prefix(_OTHER_ARCHIVES, head):
        raise UnreadableText(f"this is a {archive} file: unpack it, or use gzip, bzip2 or xz")
    stream = file
    damage: tuple[type[Exception], ...] = ()
    if unpacker := _by_prefix(_UNPACKERS, head):
        module = importlib.import_module(unpacker)
        stream = module.open(file)
        damage = (OSError, zlib.error, getattr(module, "LZMAError", OSError))
    size = 0
    try:
        encoding = _encoding(stream.peek(4))
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        with io.TextIOWrapper(stream, encoding, errors) as text:
            while block := text.read(BLOCK):
                size += len(block)
                _check_size(size, file.tell() if file.seekable() else size)
                yield block
    except EOFError:
        raise UnreadableText("the compressed file is cut off at or after this line") from None
    except damage as error:
        cause = f"the compressed file is damaged and cannot be read from this line on ({error})"
        raise UnreadableText(cause) from None


def _by_prefix(table: dict[bytes, str], head: bytes) -> str | None:
    return next((value for prefix, value in table.items() if head.startswith(prefix)), None)


def _encoding(head: bytes) -> str:
    """Go by the byte-order mark, or by the zero bytes that UTF-16 puts beside ASCII."""
    zeros = tuple(byte == 0 for byte in head[:2])
    unmarked: dict[tuple[bool, ...], str] = {(False, True): "utf-16-le", (True, False): "utf-16-be"}
    return _by_prefix(_WIDE_MARKS, head) or unmarked.get(zeros, "utf-8")


def _check_size(unpacked: int, packed: int) -> None:
    if unpacked > MAX_TEXT:
        raise UnreadableText(f"the text is longer than the limit of {MAX_TEXT} characters")
    if unpacked > GROWTH_GRACE + MAX_GROWTH * packed:
        raise UnreadableText(
            f"the file unpacks to more than the limit of {MAX_GROWTH} times its size; "
            "if it is a real model, unpack it first"
        )
