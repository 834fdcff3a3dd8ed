"""What a solve raises when its cluster fails it."""

from .._base.arrays import Vector


class ClusterError(ConnectionError):
    """`x` is the best point that had reached this process, or None."""

    __module__ = "dfipm_backend"

    def __init__(self, message: str, x: Vector | None = None) -> None:
        super().__init__(message)
        self.x = x


class Unbuilt(Exception):
    """The time limit or Ctrl-C came before all the blocks of a program were built."""
