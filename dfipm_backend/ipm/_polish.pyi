from .._base.arrays import Vector
from ..linalg import AugmentedSystem
from ._form import Form
from ._point import Point

def polish(
    form: Form,
    last: tuple[Vector, Vector],
    earlier: tuple[Vector, Vector],
    system: AugmentedSystem,
    tolerance: float,
) -> tuple[Point, bool] | None: ...
