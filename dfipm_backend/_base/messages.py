"""Text that knows which rows and columns it names, so that a host can name them in its own way."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self


class Mention(NamedTuple):
    is_row: bool
    number: int
    label: str  # as the LP itself calls it


class Message(str):
    """Its parts, joined. `+` keeps the mentions; an f-string, a copy or a pickle is plain text."""

    parts: tuple[str | Mention, ...]

    def __new__(cls, *parts: str | Mention) -> Self:
        flat = tuple(own for part in parts for own in getattr(part, "parts", (part,)))
        text = super().__new__(cls, "".join(p if isinstance(p, str) else p.label for p in flat))
        text.parts = flat
        return text

    def __add__(self, other: str) -> "Message":
        return Message(self, other) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Message":
        return Message(other, self) if isinstance(other, str) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def label(is_row: bool, number: int, names: Sequence[str] | None) -> Message:
    """Such as "row 3", or "column 'x'"."""
    name = str(number) if names is None else repr(names[number])
    return Message(Mention(is_row, int(number), f"{'row' if is_row else 'column'} {name}"))


def in_model_terms(text: str, row: Callable[[int], str], column: Callable[[int], str]) -> str:
    """The text, with each row and column that it mentions named by these functions."""
    return "".join(
        part if isinstance(part, str) else (row if part.is_row else column)(part.number)
        for part in getattr(text, "parts", (text,))
    )


def message_of(error: Exception) -> str:
    """As `str(error)`, but with its mentions."""
    return error.args[0] if error.args and isinstance(error.args[0], Message) else str(error)
