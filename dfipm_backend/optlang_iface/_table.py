"""A model's variables, or its constraints, in the order of the LP's columns or rows."""

from collections.abc import Collection, Iterable
from typing import Any

from optlang.container import Container
from optlang.exceptions import ContainerAlreadyContains


class Table(Container):
    """Elements are found by name, as in optlang's own interfaces."""

    def __init__(self, noun: str) -> None:
        super().__init__()
        self._noun = noun

    def __reduce__(self) -> tuple[Any, ...]:
        return Container, (self.values(),)

    def fromkeys(self, keys: Iterable[Any]) -> Container:
        return Container(self[key] for key in keys)

    def _position(self, element: Any) -> int:
        try:
            return self._indices[element.name]
        except KeyError:
            raise LookupError(f"the model has no {self._noun} {element.name!r}") from None

    def _own_position(self, element: Any) -> int:
        """Of that very element, and not of a later one that has taken its name."""
        if self._object_list[position := self._position(element)] is not element:
            raise LookupError(f"the model's {self._noun} {element.name!r} is another one")
        return position

    def _refuse_taken(self, name: str, others: Collection[str] = ()) -> None:
        if name in self._dict or name in others:
            raise ContainerAlreadyContains(f"the model already has a {self._noun} {name!r}")

    def _delete(self, positions: Collection[int]) -> None:
        """In one pass, over only the elements that move."""
        first, doomed = min(positions), set(positions)
        tail = self._object_list[first:]
        del self._object_list[first:]
        for position, element in enumerate(tail, first):
            if position in doomed:
                del self._dict[element.name], self._indices[element.name]
            else:
                self._indices[element.name] = len(self._object_list)
                self._object_list.append(element)
