"""Sparse LDLᵀ of a quasi-definite augmented system. Nothing here knows of LPs."""

from .._base.threads import Team
from .ldl._augmented import AugmentedSystem
from .ldl.analysis import Analysis, analyse
from .lu._sparse_lu import SparseLU

__all__ = ["Analysis", "AugmentedSystem", "SparseLU", "Team", "analyse"]
