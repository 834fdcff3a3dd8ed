from collections.abc import Callable

from .._base.arrays import Mask, Vector
from .._base.minimisation import Minimisation
from .._base.threads import Team

class Presolved:
    model: Minimisation
    farkas: Vector | None
    ray: Vector | None
    counts: dict[str, int]
    def kept_lines(self) -> tuple[Mask, Mask]: ...
    def give_up_model(self, pricer: Callable[[Vector, Vector, float], object]) -> None: ...
    def restore_solution(
        self, x: Vector, y: Vector, is_on_face: bool = True
    ) -> tuple[Vector, Vector]: ...
    def restore_farkas(self, y: Vector) -> Vector: ...
    def restore_ray(self, d: Vector) -> Vector: ...

def presolve(model: Minimisation, team: Team) -> Presolved: ...
