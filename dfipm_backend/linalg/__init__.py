"""Sparse LDLᵀ of a quasi-definite augmented system. Nothing here knows of LPs."""

from .._base.team import Team
from ._augmented import AugmentedSystem
from .analysis import Analysis, analyse

__all__ = ["Analysis", "AugmentedSystem", "Team", "analyse"]
