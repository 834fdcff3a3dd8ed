"""Sparse LDLᵀ of a quasi-definite augmented system. Nothing here knows of LPs."""

from .._base.threads import Team
from .ldl._augmented import AugmentedSystem
from .ldl.analysis import Analysis, Orderings, analyse, analyse_within
from .lu._exact import independent_columns
from .lu._sparse_lu import SparseLU
from .ordering import TooDear

__all__ = [
    "Analysis",
    "AugmentedSystem",
    "Orderings",
    "SparseLU",
    "Team",
    "TooDear",
    "analyse",
    "analyse_within",
    "independent_columns",
]
