"""Why an LP is infeasible: an irreducible infeasible set of its rows and bounds."""

from ._search import Conflict, find_conflict

__all__ = ["Conflict", "find_conflict"]

Conflict.__module__ = __name__  # pickles name the public path
