"""The options of a solve, spelled and checked the same way for every host."""

import difflib
import math
import numbers
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .result import Basis, Record, Result

ALGORITHMS = ("long-step", "predictor-corrector", "short-step")

_WORDS = {"true": True, "yes": True, "on": True, "1": True}
_WORDS |= {"false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Options:
    """Checked options. None means no limit, or a value that the solver chooses."""

    algorithm: str = "long-step"
    tolerance: float = 1e-8
    time_limit: float | None = None
    iteration_limit: int | None = None
    cutoff: float | None = None
    threads: int | None = None
    presolve: bool = True
    polish: bool = True
    verbose: bool = False
    callback: Callable[[Record], object] | None = None
    crossover: bool | None = None  # None: on if the start has a basis
    start: Result | Basis | None = None
    client: Any = None  # of a Dask cluster
    blocks: NDArray[np.int64] | None = None  # a label for each column; None is "auto"
    # A host's default: where `crossover` is None, cross over, unless that proves dear.
    prefers_vertex: bool = False

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """Check each value. Strings from a command line are parsed, and None is the default."""
        for name in keywords:
            if name not in _FIELDS:
                close = difflib.get_close_matches(str(name).lower(), _CHECKS, n=1)
                hint = f"Did you mean {close[0]!r}? " if close else ""
                raise ValueError(
                    f"unknown option {name!r}. {hint}The options are {', '.join(_CHECKS)}"
                )
        return cls(**{k: _FIELDS[k](k, v) for k, v in keywords.items() if v is not None})

    def check_labels(self, columns: int) -> None:
        if self.blocks is not None and self.blocks.size != columns:
            raise ValueError(
                f"blocks has {self.blocks.size} labels, but the LP has {columns} columns"
            )


def _refusal(name: str, wanted: str, value: Any) -> ValueError:
    return ValueError(f"option {name!r} must be {wanted}, not {value!r}")


def _algorithm(name: str, value: Any) -> str:
    if not isinstance(value, str) or value not in ALGORITHMS:
        raise _refusal(name, "one of " + ", ".join(map(repr, ALGORITHMS)), value)
    return value


def _number(
    wanted: str, accepts: Callable[[float], bool], kind: Callable[[float], Any] = float
) -> Callable[[str, Any], Any]:
    def check(name: str, value: Any) -> Any:
        if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
            raise _refusal(name, wanted, value)
        try:
            number = float(value)
        except (ValueError, OverflowError):
            raise _refusal(name, wanted, value) from None
        if not accepts(number):
            raise _refusal(name, wanted, value)
        return kind(number)

    return check


def _switch(name: str, value: Any) -> bool:
    if isinstance(value, str) and value.lower() in _WORDS:
        return _WORDS[value.lower()]
    if isinstance(value, numbers.Integral | np.bool_) and value in (0, 1):
        return bool(value)
    raise _refusal(name, "True or False", value)


def _function(name: str, value: Any) -> Any:
    if not callable(value):
        raise _refusal(name, "a function of one history record", value)
    return value


def _start(name: str, value: Any) -> Result | Basis:
    if not isinstance(value, Result | Basis):
        raise TypeError(f"option {name!r} must be a Result or a Basis, not {type(value).__name__}")
    return value


def _client(name: str, value: Any) -> Any:
    distributed = sys.modules.get("distributed")
    if distributed is None or not isinstance(value, distributed.Client):
        raise TypeError(
            f"option {name!r} must be a dask.distributed.Client, not {type(value).__name__}"
        )
    if value.asynchronous:
        raise ValueError(f"option {name!r} must be a client that is not asynchronous")
    return value


def _labels(name: str, value: Any) -> NDArray[np.int64] | None:
    if isinstance(value, str):
        if value != "auto":
            raise _refusal(name, "'auto', or a label for each column", value)
        return None
    labels = np.asarray(value)
    if labels.ndim != 1 or labels.dtype.kind not in "iuf":
        raise ValueError(
            f"option {name!r} must hold one whole number for each column, "
            f"but has shape {labels.shape} and type {labels.dtype}"
        )
    if not (fit := (labels >= 0) & (labels < 2**63) & (labels == np.floor(labels))).all():
        k = fit.argmin()
        raise ValueError(
            f"{name}[{k}] is {labels[k]}; a label is 0 for a shared column, and otherwise "
            "the positive whole number of its block"
        )
    if labels.size and not labels.any():
        raise ValueError(
            f"every label in {name} is 0, which is for shared columns: none is a block's"
        )
    return labels.astype(np.int64)


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "algorithm": _algorithm,
    "tolerance": _number("a number between 0 and 1", lambda v: 0 < v < 1),
    "time_limit": _number("a number of seconds, 0 or more", lambda v: v >= 0),
    "iteration_limit": _number("a whole number, 0 or more", lambda v: v >= 0 and v % 1 == 0, int),
    "cutoff": _number("a number", lambda v: not math.isnan(v)),
    "threads": _number("a whole number, 1 or more", lambda v: v >= 1 and v % 1 == 0, int),
    "presolve": _switch,
    "polish": _switch,
    "verbose": _switch,
    "callback": _function,
    "crossover": _switch,
    "start": _start,
    "client": _client,
    "blocks": _labels,
}
# With one that is for hosts, and is not offered to users.
_FIELDS: dict[str, Callable[[str, Any], Any]] = {**_CHECKS, "prefers_vertex": _switch}
