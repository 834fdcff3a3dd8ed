"""One small MPS file that uses every part of the format, and the LP that it stands for."""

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


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)
