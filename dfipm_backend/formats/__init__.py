"""Model files. Each format has a package, whose `Parser` turns a `Text` into an LP."""

from ._reading import read_lp, read_model, read_mps
from ._writing import format_by_name
from .lp import write_lp
from .mps import read_basis, write_basis, write_mps

__all__ = [
    "format_by_name",
    "read_basis",
    "read_lp",
    "read_model",
    "read_mps",
    "write_basis",
    "write_lp",
    "write_mps",
]
