"""Model files. Each format has a package, whose `Parser` turns a `Text` into an LP."""

from ._reading import read_lp, read_model, read_mps
from .mps import write_mps

__all__ = ["read_lp", "read_model", "read_mps", "write_mps"]
