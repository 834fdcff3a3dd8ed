import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Matrix, Vector

def twin_distances(
    A: Matrix, chosen: NDArray[np.uint8], rows: NDArray[np.uint8] | None, kindred: float
) -> Vector: ...
