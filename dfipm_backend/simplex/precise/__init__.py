"""From any basis to the answer of the LP as stored, however ill conditioned that is."""

from ._refinement import Truth, refine

__all__ = ["Truth", "refine"]
