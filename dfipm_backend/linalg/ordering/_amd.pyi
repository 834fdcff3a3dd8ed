import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Indices
from ..._base.threads._watch import Watch

def minimum_degree(
    start: Indices,
    neighbour: Indices,
    by_fill: bool,
    most_work: float,
    watch: Watch,
    stage: NDArray[np.uint8] | None = None,
    halo: int = 0,
) -> tuple[Indices | None, int]: ...
