from ..._base.arrays import Vector
from .._tableau import Tableau

def guess_basis(t: Tableau, x: Vector, y: Vector, z: Vector, trust: float) -> None: ...
