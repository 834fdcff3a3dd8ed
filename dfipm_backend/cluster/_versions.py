"""Makes sure that every worker would run the same code as this process."""

from collections.abc import Mapping
from typing import Any

_PACKAGE = __name__.partition(".")[0]


def require_same_version(client: Any) -> None:
    """A worker that dies or leaves meanwhile is not this check's concern."""

    def version() -> str:  # Local, so that it travels whole to a worker that lacks the package.
        from importlib import import_module

        try:
            return str(import_module(package).__version__)
        except ImportError as error:
            return f"none ({error})"

    package = _PACKAGE
    _compare(version(), client.run(version, on_error="ignore"))


def _compare(own: str, workers: Mapping[str, str]) -> None:
    for address, found in workers.items():
        if found != own:
            raise RuntimeError(
                f"this process has version {own} of {_PACKAGE}, but the worker at {address} has "
                f"{found}; install the same version on every worker"
            )
