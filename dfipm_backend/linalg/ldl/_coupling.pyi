from ..._base.arrays import Matrix

class Coupling:
    A: Matrix
    by_rows: Matrix
    columns: int
    size: int
    entries: int
    def __init__(self, A: Matrix, by_rows: Matrix | None = None) -> None: ...
