from .._arrays import Indices, Matrix
from .._watch import Watch

def augmented_graph(A: Matrix) -> Matrix: ...
def eliminate(
    graph: Matrix, kept: Indices, most_entries: int, watch: Watch
) -> tuple[Indices, Indices] | None: ...
