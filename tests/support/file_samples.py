"""One small LP in each format, using every part of it, random LPs to write, and CBC."""

import shutil
import subprocess

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import inf

from dfipm_backend import LinearProgram

CLEAN = """\
NAME          BLEND
OBJSENSE
    MAX
ROWS
 N  profit
 L  labour
 G  demand
 E  balance
 E  up
 E  down
 L  spare
COLUMNS
    ale       profit             1.5   labour             2.0
    ale       demand             1.0
    beer      profit            -2.0   balance           1E+3
    beer      up                 1.0   down              -0.5
    cider     labour             4.0   spare              1.0
    dregs     balance           -1.0
    extra     demand             3.0
    flat      profit            0.25
RHS
    rhs       profit            -7.0   labour            40.0
    rhs       demand             2.0   balance            3.0
    rhs       up                 1.0   down               1.0
RANGES
    rng       labour           -10.0   demand             5.0
    rng       up                 2.0   down              -2.0
BOUNDS
 UP bnd       ale                8.0
 LO bnd       ale               -1.0
 FR bnd       beer
 MI bnd       cider
 UP bnd       cider              6.0
 PL bnd       dregs
 FX bnd       flat               2.0
ENDATA
"""

TYPED = """\
Maximize
 profit: 1.5 ale - 2 beer + 0 cider + 0 dregs + 0 extra + 0.25 flat + 7
Subject To
 labour: 30 <= 2 ale + 4 cider <= 40
 demand: 7 >= ale + 3 extra >= 2
 balance: 1E+3 beer - dregs = 3
 up: 1 <= beer <= 3
 down: -1 <= -0.5 beer <= 1
 spare: cider <= 0
Bounds
 -1 <= ale <= 8
 beer Free
 -Infinity <= cider <= 6
 dregs <= +Inf
 flat = 2
End
"""

CLEAN_LP = LinearProgram(
    c=[1.5, -2, 0, 0, 0, 0.25],
    A=[
        [2, 0, 4, 0, 0, 0],
        [1, 0, 0, 0, 3, 0],
        [0, 1000, 0, -1, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, -0.5, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0],
    ],
    row_lower=[30, 2, 3, 1, -1, -inf],
    row_upper=[40, 7, 3, 3, 1, 0],
    col_lower=[-1, -inf, -inf, 0, 0, 2],
    col_upper=[8, inf, 6, inf, inf, 2],
    offset=7,
    maximize=True,
    row_names=["labour", "demand", "balance", "up", "down", "spare"],
    col_names=["ale", "beer", "cider", "dregs", "extra", "flat"],
)


def edited(old, new, text=CLEAN):
    assert old in text
    return text.replace(old, new)


def typed(old, new):
    return edited(old, new, TYPED)


def as_in_lp_format(lp):
    """With a further row for each second side, and a further column for the constant."""
    lower, upper = lp.row_lower, lp.row_upper
    two = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    one = np.ones(int(lp.offset != 0))
    A = sp.vstack([lp.A, lp.A.tocsr()[np.flatnonzero(two)]])
    return LinearProgram(
        np.r_[lp.c, lp.offset * one],
        sp.hstack([A, sp.csr_array((A.shape[0], one.size))]),
        np.r_[lower, np.full(two.sum(), -inf)],
        np.r_[np.where(two, inf, upper), upper[two]],
        np.r_[lp.col_lower, one],
        np.r_[lp.col_upper, one],
        maximize=lp.maximize,
    )


def random_lp(rng):
    """Small, with every kind of side."""

    def sides(count):
        lower = rng.integers(-3, 4, count).astype(float)
        upper = lower + rng.choice([0, 1.5, inf], count)
        return np.where(rng.random(count) < 0.3, -inf, lower), upper

    m, n = rng.integers(1, 8, 2)
    A = rng.normal(size=(m, n)) * 10.0 ** rng.integers(-3, 9) * (rng.random((m, n)) < 0.5)
    maximize = bool(rng.integers(2))
    return LinearProgram(rng.normal(size=n), A, *sides(m), *sides(n), rng.normal(), maximize)


def run_cbc(*words):
    """Its log. PuLP 3 brings a CBC."""
    brought = getattr(
        getattr(pytest.importorskip("pulp"), "PULP_CBC_CMD", None), "pulp_cbc_path", ""
    )
    if not (cbc := shutil.which("cbc") or shutil.which(brought)):
        pytest.skip("needs CBC")
    done = subprocess.run([cbc, *words], capture_output=True, stdin=subprocess.DEVNULL, timeout=60)
    return done.stdout.decode(errors="replace")
