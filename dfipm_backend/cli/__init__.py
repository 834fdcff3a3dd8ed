"""The `dfipm` command."""

from ._command import main

__all__ = ["main"]
