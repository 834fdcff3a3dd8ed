from .._base.arrays import Vector
from .._base.minimisation import Minimisation
from .._base.threads import Team

class Presolved:
    model: Minimisation
    farkas: Vector | None
    ray: Vector | None
    counts: dict[str, int]
    def restore_solution(self, x: Vector, y: Vector) -> tuple[Vector, Vector]: ...
    def restore_farkas(self, y: Vector) -> Vector: ...
    def restore_ray(self, d: Vector) -> Vector: ...

def presolve(model: Minimisation, team: Team) -> Presolved: ...
