from ..._base._watch import Watch
from ..._base.arrays import Indices, Mask, Matrix

def augmented_graph(A: Matrix) -> Matrix: ...
def eliminate(
    graph: Matrix, kept: Indices, most_entries: int, watch: Watch
) -> tuple[Indices, Indices] | None: ...
def components(
    start: Indices, neighbour: Indices, left_out: Mask, smallest: int
) -> list[tuple[Indices, Indices, Indices]]: ...
