"""optlang's settings, and the options of a solve that they stand for."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from optlang import interface

from .._hosts.cluster import without_cluster
from ..options import Options

_TOLERANCE = 1e-7  # cobra's default
_NEAR_MISS = 10  # A point that misses a side by this many times `tolerance` may still be taken.
_LOGGED = 2  # the verbosity from which optlang asks for normal output


class Configuration(interface.MathematicalProgrammingConfiguration):
    """`options` holds any options of `solve`, and overrules the other settings.

    The integrality tolerance is only kept for the solver that a model goes to next.
    """

    __module__ = "dfipm_backend.optlang_iface"

    def __init__(
        self,
        problem: Any = None,
        presolve: bool | str = "auto",
        verbosity: int = 0,
        timeout: float | None = None,
        tolerances: Mapping[str, float] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self._tolerances = dict.fromkeys(("feasibility", "optimality", "integrality"), _TOLERANCE)
        super().__init__(problem)
        self.presolve, self.verbosity, self.timeout = presolve, verbosity, timeout
        self.options = dict(options or {})
        for name, value in (tolerances or {}).items():
            if name in self._tolerances:
                self._set_tolerance(name, value)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in ("presolve", "verbosity", "timeout")}
        return state | {"tolerances": self._tolerances, "options": without_cluster(self._options)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Configuration.__init__(self, **state)

    @property
    def presolve(self) -> bool | str:
        return self._presolve

    @presolve.setter
    def presolve(self, value: bool | str) -> None:
        if value not in (True, False, "auto"):
            raise ValueError(f"presolve must be True, False or 'auto', not {value!r}")
        self._presolve = value

    @property
    def verbosity(self) -> int:
        return self._verbosity

    @verbosity.setter
    def verbosity(self, value: int) -> None:
        if value not in range(4):
            raise ValueError(f"verbosity must be 0, 1, 2 or 3, not {value!r}")
        self._verbosity = value

    @property
    def timeout(self) -> float | None:
        """In seconds, for each solve."""
        return self._timeout

    @timeout.setter
    def timeout(self, value: float | None) -> None:
        Options.from_keywords({"time_limit": value})
        self._timeout = value

    @property
    def options(self) -> dict[str, Any]:
        return self._options

    @options.setter
    def options(self, value: Mapping[str, Any]) -> None:
        Options.from_keywords(value)
        self._options = dict(value)

    def _keywords(self) -> dict[str, Any]:
        tolerance = min(self._tolerances["feasibility"], self._tolerances["optimality"])
        return {
            "tolerance": tolerance / _NEAR_MISS,
            "time_limit": self._timeout,
            "presolve": None if self._presolve else False,
            "verbose": self._verbosity >= _LOGGED or None,
            **self._options,
        }

    def _set_tolerance(self, name: str, value: float) -> None:
        if not (0 < value < 1 or name == "integrality"):
            raise ValueError(f"the {name} tolerance must be between 0 and 1, not {value!r}")
        self._tolerances[name] = value

    def _tolerance_functions(self) -> dict[str, tuple[Any, Any]]:
        return {
            name: (partial(self._tolerances.get, name), partial(self._set_tolerance, name))
            for name in self._tolerances
        }
