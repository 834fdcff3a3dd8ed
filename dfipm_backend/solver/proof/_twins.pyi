import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Matrix

def twin_distances(A: Matrix, chosen: NDArray[np.uint8], by_rows: bool) -> memoryview: ...
