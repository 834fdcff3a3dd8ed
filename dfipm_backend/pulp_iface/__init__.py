"""The adapter for PuLP 3 and 4. Importing it makes `pulp.getSolver("DFIPM")` work."""

from ._conflict import find_conflict
from ._solver import DFIPM
from ._solver import register as _register

__all__ = ["DFIPM", "find_conflict"]

_register()
