"""The threads of one solve."""

from ._team import Team

__all__ = ["Team"]
