"""The linopy adapter. Importing it makes `model.solve("dfipm")` work, and so PyPSA's `optimize`."""

import linopy as _linopy

if tuple(map(int, _linopy.__version__.split(".")[:2])) < (0, 9):
    raise ImportError(f"dfipm_backend needs linopy 0.9 or later, not {_linopy.__version__}")

from ._conflict import find_conflict
from ._registry import register as _register
from ._solver import DFIPM

__all__ = ["DFIPM", "find_conflict"]

_register()
