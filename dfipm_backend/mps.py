"""Read and write MPS files."""

from .formats import read_mps, write_mps

__all__ = ["read_mps", "write_mps"]
