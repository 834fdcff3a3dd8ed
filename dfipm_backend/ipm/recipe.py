"""The choices that recovery may change between runs, and the way a run gives up."""

from typing import NamedTuple


class Recipe(NamedTuple):
    presolve: bool = True
    scaling_passes: int = 6
    careful: bool = False  # keep to the most stable ordering
    regularisation: float = 1e-14
    refinements: int = 6  # steps for one direction, at most
    spread: float = 1.0  # times the usual distance of the start from its sides
    duals: float = 1.0  # times the usual size of the start's multipliers
    box: float = 50.0  # artificial sides start this many times a variable's size away


class Stall(Exception):
    """The algorithm makes no more progress. The message is the cause, as a clause."""
