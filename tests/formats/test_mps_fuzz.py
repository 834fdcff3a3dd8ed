"""Seeded fuzzing. DFIPM_FUZZ_ROUNDS=100 runs a hundred times as much."""

import bz2
import gzip
import lzma
import os
import random
import re

import numpy as np
import pytest
from highs_oracle import assert_same_lp, highs_with, read_with_highs
from mps_samples import CLEAN, CLEAN_LP

from dfipm_backend import LinearProgram, read_mps

SEEDS = range(int(os.environ.get("DFIPM_FUZZ_ROUNDS", "1")))
WORDS = [*CLEAN.split(), "'MARKER'", "'INTORG'", "BV", "SC", "OBJNAME", "inf", "-1e30", "nan"]
WORDS += ["", "*", "$", "\n", "\r", "\t", "\0", "é", "\ufeff", "a b", "9" * 400]


def mutated(rng):
    pieces = re.split(r"(\s+)", CLEAN) if rng.random() < 0.7 else CLEAN.splitlines(keepends=True)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(pieces))
        pieces[at : at + rng.randint(0, 2)] = [rng.choice(rng.choice([WORDS, pieces]))]
    content = bytearray("".join(pieces).encode(rng.choice(["utf-8", "utf-8", "utf-16"])))
    if rng.random() < 0.1:
        content = bytearray(rng.choice([gzip, bz2, lzma]).compress(content))
    if rng.random() < 0.3:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return content


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_files_are_read_or_refused_with_a_line(read, seed):
    rng = random.Random(seed)
    outcomes = set()
    for _ in range(3000):
        try:
            lp = read(mutated(rng), relax_integrality=rng.random() < 0.5)
            assert lp.A.shape == (len(set(lp.row_names)), len(set(lp.col_names)))
            outcomes.add("read")
        except ValueError as error:
            assert re.search(r"model\.mps, line [1-9]\d*: \S", str(error))
            assert len(str(error).partition("model.mps")[2]) < 600
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_no_cut_off_file_is_read(read):
    for length in range(len(CLEAN) - 1):
        with pytest.raises(ValueError, match="cut off"):
            read(CLEAN[:length])
    assert_same_lp(read(CLEAN[:-1]), CLEAN_LP)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_lps_written_by_highs(tmp_path, seed):
    rng = np.random.default_rng(seed)
    path = tmp_path / "random.mps"

    def sides(count):
        lower = rng.integers(-3, 4, count).astype(float)
        upper = lower + rng.choice([0, 1.5, np.inf], count)
        return np.where(rng.random(count) < 0.3, -np.inf, lower), upper

    for _ in range(100):
        m, n = rng.integers(1, 8, 2)
        A = rng.normal(size=(m, n)) * 10.0 ** rng.integers(-3, 9) * (rng.random((m, n)) < 0.5)
        lp = LinearProgram(
            rng.normal(size=n), A, *sides(m), *sides(n), rng.normal(), bool(rng.integers(2))
        )
        highs_with(lp).writeModel(str(path))
        assert_same_lp(read_mps(path), read_with_highs(path))
