from ..._base._watch import Watch
from ..._base.arrays import Indices, Matrix

def augmented_graph(A: Matrix) -> Matrix: ...
def eliminate(
    graph: Matrix, kept: Indices, most_entries: int, watch: Watch
) -> tuple[Indices, Indices] | None: ...
