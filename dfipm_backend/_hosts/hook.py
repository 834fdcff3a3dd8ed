"""Register with each host in either import order, without importing a host that is unused.

Each adapter registers itself when it is imported, so all that happens here is that import.
`autoload` copies this file into site-packages: keep it cheap and free of relative imports.
"""

from __future__ import annotations

import sys
from importlib import import_module

TYPE_CHECKING = False  # importing `typing` would slow every start of the interpreter
if TYPE_CHECKING:
    from collections.abc import Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

# The module whose import means that a host is in use, and that host's adapter.
_ADAPTERS = {
    "cvxpy": "dfipm_backend.cvxpy_iface",
    "pyomo.environ": "dfipm_backend.pyomo_iface",
    "linopy": "dfipm_backend.linopy_iface",
    "pulp": "dfipm_backend.pulp_iface",
    "optlang": "dfipm_backend.optlang_iface",
    "cobra": "dfipm_backend.optlang_iface._cobra",
}


def register(*hosts: str) -> tuple[str, ...]:
    """Import the hosts that are named, or else whichever are installed, and register with them.

    The hosts are "cvxpy", "pyomo", "linopy", "pulp", "optlang" and "cobra". Returns the names of
    those that were taken: one that is too old raises if it was named, and is otherwise left out
    with a warning.
    `import dfipm_backend` is enough, except in a program that imports `pyomo.opt` and never
    `pyomo.environ`.
    """
    from importlib.util import find_spec

    modules = {module.partition(".")[0]: module for module in _ADAPTERS}
    for host in hosts:
        if host not in modules:
            raise ValueError(f"unknown host {host!r}. The hosts are {', '.join(modules)}")
        import_module(_ADAPTERS[modules[host]])
        import_module(host)
    return hosts or tuple(host for host in modules if find_spec(host) and _attach(modules[host]))


def watch() -> None:
    """Register with each host that is loaded now, and with the others when they load."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
    for host in _ADAPTERS:
        if sys.modules.get(host) is not None:
            _attach(host)


def warn_unregistered(host: str, error: Exception, advice: str = "") -> None:
    """Log it: a filter could turn a `warnings` warning into an error in the host's import."""
    import logging

    logging.getLogger("dfipm_backend").warning(
        "dfipm_backend could not register with %s: %r%s", host, error, advice and f". {advice}"
    )


def _attach(host: str) -> bool:
    try:
        import_module(_ADAPTERS[host])
    except Exception as error:
        warn_unregistered(host, error)
        return False
    return True


class _Finder:
    """Lets the other finders find a host, then wraps its loader."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _ADAPTERS:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if spec.loader is not None:
                    spec.loader = _Loader(spec)  # type: ignore[assignment]
                return spec
        return None


class _Loader:
    """Stands in for a host's loader until the host runs, and leaves no trace on it."""

    def __init__(self, spec: ModuleSpec) -> None:
        self._spec = spec
        self._loader: Any = spec.loader

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_loader"), name)

    def exec_module(self, module: ModuleType) -> None:
        module.__loader__ = self._spec.loader = self._loader
        self._loader.exec_module(module)
        _attach(self._spec.name)
