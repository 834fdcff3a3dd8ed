"""In a checkout, the source folder hides the installed package, but has no compiled modules."""

import filecmp
import sys
import warnings
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path

_PACKAGE = "dfipm_backend"
_HERE = Path(__file__).parents[1]


def is_built(folder: Path = _HERE) -> bool:
    """Whether a copy of the package is compiled for this interpreter."""
    return any(
        (folder / "_base" / f"_cyutility{suffix}").is_file() for suffix in EXTENSION_SUFFIXES
    )


def hand_over() -> None:
    """Put the first compiled copy in this one's place, so that the running import returns it."""
    for spec in _copies():
        if spec and spec.loader and spec.origin and is_built(folder := Path(spec.origin).parent):
            _warn_if_edited(folder)
            del (
                sys.modules[__name__],
                sys.modules[__package__],
            )  # that copy must ask its own is_built
            sys.modules[_PACKAGE] = module = module_from_spec(spec)
            spec.loader.exec_module(module)
            return
    raise ImportError(
        f"{_HERE} is not compiled for this Python, and no compiled copy is installed. In "
        f"{_HERE.parent}, run `python -m pip install .`, or `python -m pip install -e .` to work "
        "on the source.",
        name=_PACKAGE,
    )


def _copies() -> Iterator[ModuleSpec | None]:
    for finder in sys.meta_path:
        if finder is PathFinder:
            yield from (PathFinder.find_spec(_PACKAGE, [entry]) for entry in sys.path)
        elif hasattr(finder, "find_spec"):  # such as that of another checkout's editable install
            yield finder.find_spec(_PACKAGE, None)


def _warn_if_edited(installed: Path) -> None:
    names = sorted(str(path.relative_to(_HERE)) for path in _HERE.rglob("*.py"))
    _, changed, missing = filecmp.cmpfiles(_HERE, installed, names, shallow=False)
    if edited := changed + missing:
        warnings.warn(
            f"Using the installed {installed}, whose {edited[0]} differs from this checkout's. "
            "Run `python -m pip install -e .` to use the checkout.",
            stacklevel=4,
        )
