from ..._base.arrays import Indices
from ._coupling import Coupling
from ._tree import Tree

class Layout:
    coupling: Coupling
    size: int
    leaf_count: int
    inner_count: int
    panel_count: int
    tallest: int
    entries: int
    nanoseconds: float
    def __init__(self, coupling: Coupling, tree: Tree) -> None: ...
    @property
    def order(self) -> Indices: ...
