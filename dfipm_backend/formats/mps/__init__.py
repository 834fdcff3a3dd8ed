"""The MPS format, fixed and free."""

from ._parser import Parser
from ._writer import write_mps

__all__ = ["Parser", "write_mps"]
