"""The options `client` and `blocks`, which hosts keep among their settings."""

from collections.abc import Mapping
from typing import Any

_OPTIONS = ("client", "blocks")


def without_cluster(options: Mapping[str, Any]) -> dict[str, Any]:
    """For a copy, a pickle or a file: a client is a live connection, and cannot go along."""
    return {name: value for name, value in options.items() if name not in _OPTIONS}
