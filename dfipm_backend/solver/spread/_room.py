"""Whether this process could work on the whole of an LP that a cluster has solved."""

from ..._base.memory import guard

# What crossover and its factors take, with the LP itself:
_BYTES_PER_LINE, _BYTES_PER_ENTRY = 500, 250


def needed_bytes(counts: tuple[int, int, int]) -> int:
    rows, columns, entries = counts
    return _BYTES_PER_LINE * (rows + columns) + _BYTES_PER_ENTRY * entries


def lack_of_room(counts: tuple[int, int, int]) -> str | None:
    if (needed := needed_bytes(counts)) <= (available := guard.available_bytes()):
        return None
    return (
        f"it needs the whole LP in this process, or about {needed / 2**30:.2g} GiB, "
        f"and {available / 2**30:.2g} GiB is available"
    )
