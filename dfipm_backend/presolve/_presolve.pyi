from .._arrays import Vector
from .._model import Model
from .._watch import Watch

class Presolved:
    model: Model
    farkas: Vector | None
    ray: Vector | None
    counts: dict[str, int]
    def restore_solution(self, x: Vector, y: Vector) -> tuple[Vector, Vector]: ...
    def restore_farkas(self, y: Vector) -> Vector: ...
    def restore_ray(self, d: Vector) -> Vector: ...

def presolve(model: Model, watch: Watch) -> Presolved: ...
