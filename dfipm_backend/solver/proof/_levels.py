"""How far an answer may be trusted once it has passed the check."""

from enum import IntEnum


class Doubt(IntEnum):
    """Small residuals prove a verdict only if the LP is well conditioned where it was reached."""

    NONE = 0  # the residuals are round-off, and nothing hints at ill-conditioning
    BLURRED = 1  # they exceed round-off, and could hide nearly dependent rows or columns
    ILL = 2  # huge terms cancel, or two lines are nearly parallel: even round-off could hide that
    LEANING = 3  # it leans on the round-off of huge terms, or its residuals do hide such lines
