"""From an optimal point to an optimal basis."""

from ..._base.arrays import Vector
from .._tableau import Tableau
from ._guess import guess_basis
from ._pushes import push_all


def cross_over(t: Tableau, x: Vector, y: Vector, z: Vector, trust: float) -> None:
    guess_basis(t, x, y, z, trust)
    push_all(t)
