from ..._base.arrays import Indices, Vector
from ..._base.minimisation import Minimisation
from ..._base.threads._watch import Watch

class Fold:
    def unfold_x(self, x: Vector) -> Vector: ...
    def unfold_y(self, y: Vector) -> Vector: ...

def fold(
    model: Minimisation, classes: Indices, watch: Watch
) -> tuple[Minimisation, Fold] | None: ...
