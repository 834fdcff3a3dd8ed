"""The MPS format, fixed and free."""

from ._basis import read_basis, write_basis
from ._parser import Parser
from ._writer import write_mps

__all__ = ["Parser", "read_basis", "write_basis", "write_mps"]
