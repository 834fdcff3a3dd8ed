from ..._base.arrays import Indices, Matrix

class Tree:
    size: int
    supernodes: int
    nonzeros: float
    flops: float
    nanoseconds: float
    def __init__(self, graph: Matrix, order: Indices, stored: int = 0) -> None: ...
    @property
    def order(self) -> Indices: ...
