from .._base.arrays import Vector
from .._base.minimisation import Model
from .._base.threads import Team

class Presolved:
    model: Model
    farkas: Vector | None
    ray: Vector | None
    counts: dict[str, int]
    def restore_solution(self, x: Vector, y: Vector) -> tuple[Vector, Vector]: ...
    def restore_farkas(self, y: Vector) -> Vector: ...
    def restore_ray(self, d: Vector) -> Vector: ...

def presolve(model: Model, team: Team) -> Presolved: ...
