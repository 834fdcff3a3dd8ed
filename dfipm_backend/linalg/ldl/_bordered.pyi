from collections.abc import Callable

from ..._base.arrays import Indices, Vector
from ..._base.threads import Team
from .analysis import Analysis

class BorderedFactor:
    complement: Vector
    sizes: Vector
    def __init__(
        self,
        analysis: Analysis,
        team: Team,
        border: Indices,
        solve_border: Callable[[Vector], Vector],
    ) -> None: ...

class ChangingSystem:
    def __init__(self, analysis: Analysis, team: Team) -> None: ...
    def factor(self, values: Vector, diagonal: Vector) -> None: ...
    def solve(self, rhs: Vector) -> None: ...
