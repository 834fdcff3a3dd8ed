from .._arrays import Indices
from .._watch import Watch

def minimum_degree(
    start: Indices, neighbour: Indices, by_fill: bool, most_work: float, watch: Watch
) -> tuple[Indices | None, int]: ...
