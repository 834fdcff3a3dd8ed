from .._base.arrays import Indices, Matrix, Vector
from .._base.minimisation import Minimisation
from .._base.threads import Team

class Form:
    rows: int
    columns: int
    slacks: int
    size: int
    offset: float
    objective_scale: float
    variables: float
    A: Matrix
    by_rows: Matrix
    P: Matrix | None
    row_of: Indices
    column_of: Indices
    def __init__(
        self, model: Minimisation, scaling_passes: int, team: Team | None = None
    ) -> None: ...
    def vectors(self) -> tuple[Vector, Vector, Vector, Vector]: ...
    def restore_x(self, x: Vector, direction: bool = False) -> Vector: ...
    def restore_y(self, y: Vector) -> Vector: ...
    def own_point(self, x: Vector, y: Vector) -> tuple[Vector, Vector]: ...
    def prices(self, x: Vector, y: Vector, weight: float) -> object: ...
