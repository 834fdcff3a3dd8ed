from ..._base.arrays import Matrix, Vector

class Coupling:
    A: Matrix
    by_rows: Matrix
    linked: Matrix | None
    diagonal: Vector | None
    columns: int
    size: int
    entries: int
    def __init__(
        self, A: Matrix, by_rows: Matrix | None = None, H: Matrix | None = None
    ) -> None: ...
