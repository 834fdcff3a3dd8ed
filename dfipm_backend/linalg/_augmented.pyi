from .._arrays import Vector
from .analysis import Analysis
from .team import Team

class AugmentedSystem:
    analysis: Analysis
    size: int
    solves: int
    most_refinements: int
    noise: float
    lift: float
    early_floor: float
    def __init__(self, analysis: Analysis, team: Team) -> None: ...
    def take_seconds(self) -> tuple[float, float]: ...
    def factor(self, magnitudes: Vector) -> int: ...
    def solve(self, rhs: Vector) -> Vector: ...
    def refine(self, rhs: Vector, x: Vector, weight: Vector) -> float: ...
