"""Sparse LDLᵀ of a quasi-definite augmented system. Nothing here knows of LPs."""

from ._augmented import AugmentedSystem
from .analysis import Analysis, analyse
from .team import Team

__all__ = ["Analysis", "AugmentedSystem", "Team", "analyse"]
