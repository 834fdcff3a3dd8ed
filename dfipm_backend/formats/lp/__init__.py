"""The CPLEX LP format."""

from ._parser import Parser
from ._writer import write_lp

__all__ = ["Parser", "write_lp"]
