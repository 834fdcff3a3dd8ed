"""What an attempt can offer to the judge, in the rows and columns of some model."""

from typing import NamedTuple

from .._base.arrays import Vector


class Solution(NamedTuple):
    """`polished` says that x and y are meant to be exactly complementary."""

    x: Vector
    y: Vector
    polished: bool


class Farkas(NamedTuple):
    y: Vector


class Ray(NamedTuple):
    d: Vector


Claim = Solution | Farkas | Ray
