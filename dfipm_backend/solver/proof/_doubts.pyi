from ..._base.arrays import Mask, Matrix, Vector
from ..._base.minimisation import Minimisation
from ._levels import Doubt

def primal_doubt(
    model: Minimisation,
    activity: Vector,
    terms: Vector,
    y: Vector | None,
    size: float,
    x: Vector | None = None,
    is_total: Mask | None = None,
) -> Doubt: ...
def curve_doubt(model: Minimisation, x: Vector, priced: Vector, objective: float) -> Doubt: ...
def dual_doubt(
    model: Minimisation, y: Vector, priced: Vector, sizes: Vector, size: float
) -> Doubt: ...
def is_multiplied(A: Matrix, misses: Vector, terms: Vector, largest: float) -> bool: ...
