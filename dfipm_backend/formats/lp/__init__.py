"""The CPLEX LP format."""

from ._parser import Parser

__all__ = ["Parser"]
