"""How far an answer may be trusted once it has passed the check."""

from enum import IntEnum


class Doubt(IntEnum):
    """Small residuals prove a verdict only if the LP is well conditioned where it was reached."""

    NONE = 0  # the residuals are round-off, and nothing hints at ill-conditioning
    INEXACT = 1  # they exceed round-off, and could hide nearly dependent rows or columns
    ILL_CONDITIONED = 2  # huge terms cancel, or lines are nearly parallel: round-off could hide it
    UNSOUND = 3  # it rests on the round-off of huge terms, or its residuals do lie on such lines
