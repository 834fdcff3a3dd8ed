from ..._base.arrays import Mask, Vector
from ..._base.minimisation import Minimisation

def totals(
    model: Minimisation, x: Vector, activity: Vector, terms: Vector, large: float
) -> Mask: ...
