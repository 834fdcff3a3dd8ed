"""Sparse LDLᵀ of a quasi-definite augmented system. Nothing here knows of LPs."""

from .._base.team import Team
from ._augmented import AugmentedSystem
from ._sparse_lu import SparseLU
from .analysis import Analysis, analyse

__all__ = ["Analysis", "AugmentedSystem", "SparseLU", "Team", "analyse"]
