from .._base.arrays import Vector
from ..linalg import AugmentedSystem
from ._form import Form
from ._point import Point

def nudge(form: Form, x: Vector, y: Vector, system: AugmentedSystem) -> tuple[Point, bool]: ...
