from enum import IntEnum

from .._base.minimisation import Minimisation
from .._base.threads import Team
from ._scaled import ScaledMatrix

class Outcome(IntEnum):
    GOING = 0
    OPTIMAL = 1
    UNBLOCKED = 2
    OUT_OF_PIVOTS = 3
    OUT_OF_WORK = 4
    UNSTABLE = 5

class Tableau:
    matrix: ScaledMatrix
    is_aimless: bool
    perturbation: float
    work_limit: float
    pivot_limit: float
    pivots: int
    pushes: int
    culprit: int
    def __init__(self, matrix: ScaledMatrix, model: Minimisation, team: Team) -> None: ...
    @property
    def work(self) -> float: ...
    def new_lu(self) -> None: ...
    def set_tolerance(self, tolerance: float) -> None: ...
