from ._arrays import Vector
from ._model import Model

def tidy(
    model: Model, x: Vector, y: Vector, polished: bool, sense: float
) -> tuple[Vector, Vector, Vector, float]: ...
