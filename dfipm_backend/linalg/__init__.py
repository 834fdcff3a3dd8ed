"""Sparse LDLᵀ of a quasi-definite augmented system. Nothing here knows of LPs."""

from .._base.threads import Team
from .ldl._augmented import AugmentedSystem
from .lu._sparse_lu import SparseLU
from .ldl.analysis import Analysis, analyse

__all__ = ["Analysis", "AugmentedSystem", "SparseLU", "Team", "analyse"]
