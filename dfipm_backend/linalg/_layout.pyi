from .._base.arrays import Indices, Matrix
from ._tree import Tree

class Layout:
    size: int
    leaves: int
    panel_count: int
    tallest: int
    entries: int
    largest_product: float
    order: Indices
    def __init__(self, graph: Matrix, tree: Tree) -> None: ...
