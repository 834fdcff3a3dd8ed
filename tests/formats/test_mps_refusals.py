"""Files that must be refused, with the line and the cause."""

import bz2
import gzip
import lzma
import os
import threading
from contextlib import suppress

import pytest
from file_samples import CLEAN, edited

from dfipm_backend import read_mps
from dfipm_backend.formats import _text


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("NAME ", "TITLE ", 1, "expected NAME or ROWS"),
        ("NAME ", "Minimize ", 1, "LP format: use read_lp"),
        ("MAX", "BEST", 3, "MIN or MAX, not 'BEST'"),
        ("MAX", "MAX\n MIN", 4, "both MIN and MAX"),
        ("ROWS", "COLUMNS", 4, "before any ROWS"),
        ("ROWS", "OBJNAME labour\nROWS", 13, "'labour', which is not an N row"),
        (" G  demand", " X  demand", 7, "unknown row type 'X'"),
        (" G  demand", " G demand now", 7, "3 fields"),
        (" G  demand", " G  labour", 7, "'labour' is declared twice"),
        ("ale       demand", "ale       demnad", 14, "unknown row 'demnad'"),
        ("ale       demand", "ale       labour", 14, "duplicate entry in row 'labour'"),
        ("ale       demand", "ale       profit", 14, "duplicate entry in row 'profit'"),
        ("ale       demand", "demand", 14, "2 fields"),
        ("ale       profit", "          profit", 13, "4 fields"),
        ("dregs     balance", "ale       balance", 18, "'ale' appears again"),
        ("1E+3", "1,5", 15, "expected a number, but found '1,5'"),
        ("1E+3", "1_0", 15, "expected a number"),
        ("1E+3", "nan", 15, "expected a number"),
        ("1E+3", "1e999", 15, "column 'beer' in row 'balance' is infinite"),
        ("COLUMNS", "COLUMNS\n m 'MARKER' 'INTORG'", 14, "'ale' is integer.*relax_integrality"),
        ("COLUMNS", "COLUMNS\n m 'MARKER' 'SOSORG'", 13, "'SOSORG' is not supported"),
        ("-7.0", " inf", 22, "constant of the objective"),
        ("rhs       up ", "rhs       upp", 24, "unknown row 'upp'"),
        ("rhs       up    ", "rhs       labour", 24, "RHS of row 'labour' is given as 40.0 and"),
        ("RANGES", "RANGERS", 25, "'RANGERS' is neither a known section"),
        ("RANGES", "ROWS", 25, "out of place"),
        (" PL bnd       dregs", " PL bnd", 34, "names its set, 'bnd', but no column"),
        (" PL bnd       dregs", " XX bnd       dregs", 34, "unknown bound type 'XX'"),
        (" PL bnd       dregs", " UP bnd       dregs", 34, "UP bound of 'dregs' has no value"),
        (" PL bnd       dregs", " UP bnd dregs 1 2", 34, "5 fields"),
        (" PL bnd       dregs", " UP bnd dregs -1", 34, "'dregs' has a negative upper bound"),
        (" PL bnd       dregs", " UP bnd ale 9", 34, "upper bound of column 'ale' is given as"),
        (" PL bnd       dregs", " BV bnd dregs", 34, "'dregs' is integer"),
        (" PL bnd       dregs", " UI bnd dregs 3", 34, "'dregs' is integer"),
        (" PL bnd       dregs", " SC bnd dregs 3", 34, "'dregs' is semi-continuous"),
        ("ENDATA", "QCMATRIX labour\n ale ale 1\nENDATA", 36, "quadratic terms of row 'labour'"),
        ("ENDATA", "QCMATRIX 1\n ale ale 1\nENDATA", 36, "names '1', which the ROWS"),
        ("ENDATA", "CSECTION k 0 QUAD\n ale\nENDATA", 36, "cones"),
        ("ENDATA", "SOS\n S1 s\n ale 1\nENDATA", 36, "special ordered sets"),
        ("ENDATA\n", "", 35, "cut off"),
        ("ENDATA\n", " UP bn", 36, "cut off"),
        ("RANGES", "RAN\0GES", 25, "not a text file"),
        pytest.param("RANGES", "*" * 70_000, 25, "longer than the limit", id="long line"),
    ],
)
def test_faults_are_named_with_their_line(read, old, new, line, cause):
    with pytest.raises(ValueError, match=f"model.mps, line {line}: .*{cause}"):
        read(edited(old, new))


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"PK\x03\x04...", "zip file")])
def test_other_files(read, content, cause):
    with pytest.raises(ValueError, match=f"line 1: .*{cause}"):
        read(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_mps(tmp_path / "absent.mps")


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_broken_compression(read, module):
    packed = module.compress(CLEAN.encode())
    with pytest.raises(ValueError, match=r"line 1: .*cut off"):
        read(packed[:-3])
    with pytest.raises(ValueError, match=r"line 1: .*damaged"):
        read(packed[:-6] + bytes([packed[-6] ^ 255]) + packed[-5:])


def test_line_numbers_hold_across_blocks(read):
    padding = "* padding\r\n" * 20_000
    with pytest.raises(ValueError, match="line 20007: unknown row type"):
        read(padding + edited(" G ", " X "))


def test_a_file_that_unpacks_without_end_is_refused(read):
    megabyte = bz2.compress((b"*" * 1023 + b"\n") * 1024)
    with pytest.raises(ValueError, match="500 times its size"):
        read(megabyte * 10_000)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_the_growth_limit_holds_for_a_pipe(tmp_path, monkeypatch):
    def feed():
        with suppress(BrokenPipeError):
            pipe.write_bytes(bz2.compress((b"*" * 1023 + b"\n") * 1024) * 100)

    monkeypatch.setattr(_text, "GROWTH_GRACE", 0)
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=feed, daemon=True).start()
    with pytest.raises(ValueError, match="500 times its size"):
        read_mps(pipe)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_the_size_limit(read, monkeypatch, encoding):
    text = ("* padding\n" * 20_000 + CLEAN).encode(encoding)
    monkeypatch.setattr(_text, "MAX_TEXT", len(text.decode(encoding)))
    assert read(text).c.size == 6
    monkeypatch.setattr(_text, "MAX_TEXT", _text.MAX_TEXT - 1)
    with pytest.raises(ValueError, match=r"line 1: the text is longer than the limit"):
        read(text)  # its size shows that before any of it is read
    with pytest.raises(ValueError, match=r"line \d{5}: the text is longer than the limit"):
        read(gzip.compress(text))
