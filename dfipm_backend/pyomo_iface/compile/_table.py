"""Every row that has been read from a model, packed in arrays, with what each was read from."""

from array import array
from collections.abc import Collection
from typing import Any

import numpy as np

from ..._base.arrays import Vector
from ._linear import Form
from ._quadratic import QuadraticForm


class Table:
    """Rows are only appended. One that is read again gets a new place, and the old lies unused."""

    def __init__(self) -> None:
        self.components: list[Any] = []
        self.hessians: dict[int, Any] = {}  # of the quadratic objectives, by place
        self._place_of: dict[int, int] = {}
        self._expressions: list[Any] = []
        self._numbers = array("d")
        self._starts, self._slots, self._values = array("q", [0]), array("q"), array("d")
        self._input_starts, self._inputs = array("q", [0]), array("Q")

    def __len__(self) -> int:
        return len(self.components) + len(self._slots) + sum(P.nnz for P in self.hessians.values())

    def find(self, component: Any) -> int | None:
        """The place of its row, if that holds. Pyomo replaces an expression, and never edits it."""
        place = self._place_of.get(id(component))
        return place if place is not None and self._expressions[place] is component.expr else None

    def append(
        self, component: Any, expression: Any, form: Form, lower: float, upper: float
    ) -> int:
        place = self._place_of[id(component)] = len(self.components)
        self.components.append(component)
        self._expressions.append(expression)
        self._numbers.fromlist([lower, upper, form.constant, form.size])
        self._slots.fromlist(form.slots)
        self._values.fromlist(form.values)
        self._inputs.fromlist(form.inputs)
        self._starts.append(len(self._slots))
        self._input_starts.append(len(self._inputs))
        if form.__class__ is QuadraticForm:
            self.hessians[place] = form.hessian
        return place

    def forget(self, inputs: Collection[int], slots: Collection[int]) -> None:
        """Forget the rows that were read from any of these inputs, or use any of these slots."""
        for wanted, entries, starts in (
            (inputs, self._inputs, self._input_starts),
            (slots, self._slots, self._starts),
        ):
            hits = np.isin(entries, np.fromiter(wanted, entries.typecode)).nonzero()[0]
            for place in np.unique(np.searchsorted(starts, hits, "right") - 1).tolist():
                if self._place_of.get(key := id(self.components[place])) == place:
                    del self._place_of[key]

    def entries(self, places: Any) -> tuple[Vector, Any, Any]:
        """These rows, compressed: the values, their slots, and where each row starts."""
        all_starts = np.array(self._starts)
        lengths = np.diff(all_starts)[places]
        starts = np.concatenate([[0], np.cumsum(lengths)])
        at = np.arange(starts[-1]) + np.repeat(all_starts[places] - starts[:-1], lengths)
        return np.array(self._values)[at], np.array(self._slots)[at], starts

    def numbers(self, places: Any) -> Vector:
        """Of these rows: the lower sides, the upper sides, the constants and their sizes."""
        return np.array(self._numbers).reshape(-1, 4)[places].T
