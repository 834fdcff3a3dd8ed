from ..._base.arrays import Vector
from ..._base.minimisation import Model

def tidy(
    model: Model, x: Vector, y: Vector, polished: bool, sense: float
) -> tuple[Vector, Vector, Vector, float]: ...
