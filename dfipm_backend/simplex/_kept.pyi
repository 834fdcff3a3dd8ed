import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Indices
from ._scaled import ScaledMatrix
from ._tableau import Tableau

class Kept:
    matrix: ScaledMatrix
    def __init__(self, t: Tableau) -> None: ...

def start(t: Tableau, status: NDArray[np.int8], kept: Kept | None, origin: Indices) -> None: ...
