"""Numbers that are only round-off where zero was meant, and solving without them."""

from ._sweep import on_stored, without_dust

__all__ = ["on_stored", "without_dust"]
