from ..linalg import AugmentedSystem
from ._point import Point

def polish(point: Point, system: AugmentedSystem, tolerance: float) -> Point | None: ...
