from .._base.arrays import Indices, Matrix

class ScaledMatrix:
    rows: int
    columns: int
    size: int
    entries: int
    def __init__(
        self, A: Matrix, parent: ScaledMatrix | None = None, origin: Indices | None = None
    ) -> None: ...
    def is_made_from(self, A: Matrix) -> bool: ...
