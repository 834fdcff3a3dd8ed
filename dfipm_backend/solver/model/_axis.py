"""The rows, or the columns, of a model under edit: their numbers, names and vectors.

Each has a slot, which it keeps until the next `settled`. A deleted one only marks its slot, so no
edit moves what it does not touch. Ctrl-C or a lack of memory may cut any method short. So each
takes effect in its last statement, and sets the index of names aside while that is out of step.
"""

from bisect import bisect_right, insort
from collections.abc import Iterable, Sequence
from copy import copy
from itertools import compress, count, islice
from typing import Any, Self

import numpy as np

from ..._base.arrays import Offsets, Vector
from ..._base.messages import label
from ...problem import _names

_AMBIGUOUS = -1  # the slot of a name that several have
_BISECTION = 30  # steps of a pass over the deleted slots that one search among them costs


class Axis:
    """`vectors` has a line for each of the given ones, by slot."""

    def __init__(
        self, is_row: bool, vectors: Sequence[Vector], names: tuple[str, ...] | None
    ) -> None:
        self.is_row, self.noun = is_row, "row" if is_row else "column"
        self.vectors = np.array(vectors)
        self.slots = self._settled_slots = self.vectors.shape[1]
        self._deleted: list[int] = []  # in rising order
        self._settled_names = names
        self._names = None if names is None else list(names)  # Any beyond the slots are void.
        self._slot_of: dict[str, int] | None = None
        self._serials = count()

    def __len__(self) -> int:
        return self.slots - len(self._deleted)

    def find(self, which: Any) -> Offsets:
        """The slots of an index or a name, or of many, or of a slice or a mask."""
        if type(which) is int or isinstance(which, str):
            return np.array([self._find_one(which)])
        if isinstance(which, slice):
            return self.slots_of(np.arange(*which.indices(len(self))))
        if isinstance(which, Iterable) and not hasattr(which, "dtype"):
            which = list(which)
            if any(isinstance(one, str) for one in which):
                return np.array([self._find_one(one) for one in which], np.int64)
        if hasattr(which, "mask") and np.ma.is_masked(which):
            raise ValueError(f"the {self.noun}s have masked entries")
        numbers = np.atleast_1d(which)
        if numbers.ndim > 1:
            raise ValueError(f"the {self.noun}s must be 1-D, but have shape {numbers.shape}")
        if numbers.dtype.kind == "b":
            if numbers.size != len(self):
                raise ValueError(f"a mask has {numbers.size} entries for {len(self)} {self.noun}s")
            return self.slots_of(np.flatnonzero(numbers))
        if numbers.dtype.kind not in "iu" or not numbers.size:
            return np.array([self._find_one(one) for one in numbers.tolist()], np.int64)
        self._find_one(numbers.min())
        self._find_one(numbers.max())
        return self.slots_of(numbers.astype(np.int64) % len(self))

    def slots_of(self, numbers: Offsets) -> Offsets:
        """For numbers that are known to exist."""
        if not self._deleted:
            return numbers
        if _BISECTION * numbers.size < len(self._deleted):
            return np.array([self._slot(number) for number in numbers.tolist()], np.int64)
        living_before = np.array(self._deleted) - np.arange(len(self._deleted))
        return numbers + living_before.searchsorted(numbers, "right")

    def label(self, slot: int) -> str:
        if self._names is not None:
            return label(self.is_row, slot, self._names)
        return label(self.is_row, slot - bisect_right(self._deleted, slot), None)

    def new_names(self, names: Iterable[str] | str | None, size: int) -> tuple[str, ...] | None:
        """Checked, for `append`."""
        given = _names("names", [names] if isinstance(names, str) else names, size, f"{self.noun}s")
        seen: set[str] = set()
        for name in given or ():
            if name in seen or name in self._index():
                raise ValueError(f"there is already a {self.noun} {name!r}")
            seen.add(name)
        return given

    def append(self, vectors: Sequence[Vector], names: tuple[str, ...] | None) -> None:
        first, end = self.slots, self.slots + vectors[0].size
        if end > self.vectors.shape[1]:
            self.vectors = np.pad(self.vectors[:, :first], ((0, 0), (0, 2 * end - first)))
        self.vectors[:, first:end] = vectors
        listed, index = self._names, None
        if listed is not None:
            index, self._slot_of = self._index(), None
        elif names:  # An LP names all or none.
            listed = self._made_up_names(first, set(names))
            index = dict(zip(listed, range(first), strict=True))
        if listed is not None and index is not None:
            listed[first:] = names or self._made_up_names(end - first, index)
            index.update(zip(listed[first:], range(first, end), strict=True))
        self.slots, self._names, self._slot_of = end, listed, index

    def delete(self, slots: Offsets) -> None:
        doomed, index, self._slot_of = set(slots.tolist()), self._slot_of, None
        if _BISECTION * len(doomed) < len(self._deleted):
            for slot in doomed:
                insort(self._deleted, slot)
        else:
            self._deleted = sorted([*self._deleted, *doomed])
        if self._names is not None and index is not None:
            found = [index.pop(self._names[slot], None) for slot in doomed]
            self._slot_of = None if _AMBIGUOUS in found else index

    def settled(self) -> tuple[Self, Offsets | None]:
        """Its heir without gaps, and the old slot of each number; None if none came or went."""
        if self.slots == self._settled_slots and not self._deleted:
            return self, None
        living = np.ones(self.slots, bool)
        living[self._deleted] = False
        heir, kept = copy(self), np.flatnonzero(living)
        if self._deleted:
            heir.vectors, heir._deleted, heir._slot_of = self.vectors.take(kept, 1), [], None
            heir._names = self._names and list(compress(self._names, living.tolist()))
        heir.slots = heir._settled_slots = kept.size
        heir._settled_names = None if heir._names is None else tuple(heir._names[: kept.size])
        return heir, kept

    def snapshot(self) -> tuple[Vector, tuple[str, ...] | None]:
        """Read-only copies of the vectors, and the names. Only once it is settled."""
        vectors = self.vectors[:, : self.slots].copy()
        vectors.setflags(write=False)
        return vectors, self._settled_names

    def _find_one(self, which: Any) -> int:
        if isinstance(which, str):
            if (slot := self._index().get(which)) is None:
                raise NoSuchName(f"there is no {self.noun} {which!r}")
            if slot == _AMBIGUOUS:
                raise ValueError(f"several {self.noun}s are called {which!r}; give an index")
            return slot
        if isinstance(which, bool) or not isinstance(which, int | np.integer):
            raise TypeError(f"a {self.noun} is given by an index or a name, not by {which!r}")
        if not -len(self) <= which < len(self):
            raise NoSuchIndex(f"there is no {self.noun} {which}: the model has {len(self)}")
        return self._slot(int(which) % len(self))

    def _slot(self, number: int) -> int:
        deleted = self._deleted
        return number + bisect_right(range(len(deleted)), number, key=lambda k: deleted[k] - k)

    def _index(self) -> dict[str, int]:
        if self._slot_of is None:
            deleted, index = set(self._deleted), {}
            for slot, name in enumerate(islice(self._names or (), self.slots)):
                if slot not in deleted:
                    index[name] = _AMBIGUOUS if name in index else slot
            self._slot_of = index
        return self._slot_of

    def _made_up_names(self, size: int, taken: set[str] | dict[str, int]) -> list[str]:
        names: list[str] = []
        while len(names) < size:
            if (name := f"_{self.noun[0]}{next(self._serials)}") not in taken:
                names.append(name)
        return names


class NoSuchIndex(IndexError, ValueError):
    """Caught as any other bad edit is, or as a list's error."""


class NoSuchName(KeyError, ValueError):
    """Caught as any other bad edit is, or as a dict's error."""

    __str__ = ValueError.__str__  # without a key's quotes
