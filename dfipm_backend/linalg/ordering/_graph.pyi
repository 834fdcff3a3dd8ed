from ..._base.arrays import Indices, Mask, Matrix
from ..._base.threads._watch import Watch

def augmented_graph(
    A: Matrix, by_rows: Matrix | None = None, linked: Matrix | None = None
) -> Matrix: ...
def eliminate(
    graph: Matrix, kept: Indices, most_entries: int, watch: Watch
) -> tuple[Indices, Indices] | None: ...
def components(
    start: Indices, neighbour: Indices, left_out: Mask, smallest: int
) -> list[tuple[Indices, Indices, Indices]]: ...
def group_by_component(
    start: Indices, neighbour: Indices, hubs: Indices, batches: int
) -> tuple[Indices, Indices, Indices] | None: ...
def subgraph(
    start: Indices, neighbour: Indices, nodes: Indices, place: Indices, hubs: int
) -> tuple[Indices, Indices]: ...
