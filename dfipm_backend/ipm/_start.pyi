from ..linalg import AugmentedSystem
from ._form import Form
from ._point import Point

def mehrotra_start(form: Form, system: AugmentedSystem, spread: float, box: float) -> Point: ...
