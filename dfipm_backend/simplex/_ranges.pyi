from .._base.arrays import Vector
from ._tableau import Tableau

def ranges(t: Tableau) -> tuple[Vector, Vector]: ...
