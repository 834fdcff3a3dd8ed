from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation

def tidy(
    model: Minimisation, x: Vector, y: Vector, polished: bool, sense: float
) -> tuple[Vector, Vector, Vector, float]: ...
def slack_columns(model: Minimisation) -> memoryview: ...
