"""Crossover and the simplex method, which finish an interior solve or start from a basis."""

from ._kept import Kept
from ._method import Ending, Simplex
from .precise import Truth

__all__ = ["Ending", "Kept", "Simplex", "Truth"]
