"""Seeded fuzzing. DFIPM_FUZZ_ROUNDS=100 runs a hundred times as much."""

import bz2
import gzip
import lzma
import os
import random
import re

import numpy as np
import pytest
from file_samples import CLEAN, CLEAN_LP, TYPED, random_lp
from highs_oracle import assert_same_lp, highs_with, read_with_highs

from dfipm_backend import read_lp, read_mps

SEEDS = range(int(os.environ.get("DFIPM_FUZZ_ROUNDS", "1")))
ODD_WORDS = [
    "inf",
    "-1e30",
    "nan",
    "",
    "*",
    "\n",
    "\r",
    "\t",
    "\0",
    "é",
    "\ufeff",
    "a b",
    "9" * 400,
]
MPS_WORDS = ["'MARKER'", "'INTORG'", "BV", "SC", "OBJNAME", "$"]
LP_WORDS = ["/*", "*/", "ale,beer", "ale,", "2ale–beer", "2×"]
LP_WORDS += [*"\\[]()^:<;≤−7.", "->", "x[-1", "2e", "7a", "\nbin\n", "\nsemi-continuous", "\nsos\n"]


def mutated(rng, text, words):
    words = [*text.split(), *words, *ODD_WORDS]
    pieces = re.split(r"(\s+)", text) if rng.random() < 0.7 else text.splitlines(keepends=True)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(pieces))
        pieces[at : at + rng.randint(0, 2)] = [rng.choice(rng.choice([words, pieces]))]
    content = bytearray("".join(pieces).encode(rng.choice(["utf-8", "utf-8", "utf-16"])))
    if rng.random() < 0.1:
        content = bytearray(rng.choice([gzip, bz2, lzma]).compress(content))
    if rng.random() < 0.3:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return content


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("reader", "text", "words"),
    [
        ("read", CLEAN, MPS_WORDS),
        ("parse", TYPED, LP_WORDS),
        ("parse", "\\ File written by HiGHS\n" + TYPED.replace(" ale", " 7"), LP_WORDS),
        ("parse", "\\ SCIP STATISTICS\n" + TYPED.replace(" ale", " a-1"), LP_WORDS),
    ],
    ids=["MPS", "LP", "LP by HiGHS", "LP by SCIP"],
)
def test_damaged_files_are_read_or_refused_with_a_line(request, reader, text, words, seed):
    read = request.getfixturevalue(reader)
    rng = random.Random(seed)
    outcomes = set()
    for _ in range(2000):
        try:
            lp = read(mutated(rng, text, words), relax_integrality=rng.random() < 0.5)
            assert lp.A.shape == (len(lp.row_names), len(set(lp.col_names)))
            outcomes.add("read")
        except ValueError as error:
            assert re.search(r"model\.\w+, line [1-9]\d*: \S", str(error))
            assert len(str(error).partition(", line ")[2]) < 600
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_no_cut_off_file_is_read(read):
    for length in range(len(CLEAN) - 1):
        with pytest.raises(ValueError, match="cut off"):
            read(CLEAN[:length])
    assert_same_lp(read(CLEAN[:-1]), CLEAN_LP)


def test_no_cut_off_lp_file_is_read(parse):
    for length in range(len(TYPED) - 1):
        with pytest.raises(
            ValueError, match="cut off" if TYPED[:length].endswith("\n") else "line"
        ):
            parse(TYPED[:length])
    assert_same_lp(parse(TYPED[:-1]), CLEAN_LP)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("suffix", "reader"), [("mps", read_mps), ("lp", read_lp)])
def test_random_lps_written_by_highs(tmp_path, seed, suffix, reader):
    rng = np.random.default_rng(seed)
    path = tmp_path / f"random.{suffix}"
    for _ in range(100):
        highs_with(random_lp(rng)).writeModel(str(path))
        assert_same_lp(reader(path), read_with_highs(path))
