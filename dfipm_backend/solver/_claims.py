"""What an attempt can offer to the judge, in the rows and columns of some model."""

from typing import NamedTuple

from .._base.arrays import Vector
from ..result import Basis
from ..simplex import Truth


class Solution(NamedTuple):
    """`polished` says that x and y are meant to be exactly complementary."""

    x: Vector
    y: Vector
    polished: bool


class Stubborn(Solution):
    """A projection could not take its residuals down to round-off, as if lines were dependent."""


class Vertex(NamedTuple):
    """A basic solution, in fresh arrays: x is inside its bounds, and the zeros of z are exact."""

    x: Vector
    y: Vector
    z: Vector
    basis: Basis


class Bound(NamedTuple):
    """y is meant to be dual feasible. x says how large a solution is."""

    x: Vector
    y: Vector


class Farkas(NamedTuple):
    y: Vector


class Ray(NamedTuple):
    d: Vector


Claim = Solution | Vertex | Bound | Farkas | Ray | Truth
