"""Ill-conditioned LPs: when to doubt an answer that passes the check, and how to settle it."""

from ._doubts import dual_doubt, primal_doubt
from .levels import Doubt
from .stretch import stretched
from .tableau import Truth, settle_precisely

__all__ = ["Doubt", "Truth", "dual_doubt", "primal_doubt", "settle_precisely", "stretched"]
