"""Cuts a stream of LPs into batches. The cuts depend on the LPs alone, so the results do too."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..problem import LinearProgram

# A size counts entries, rows and columns, and this for what any solve costs.
_SIZE_OF_ANY = 500
_LEAST_SIZE = 20_000  # tens of milliseconds, which repay sending a batch
_MOST_SIZE = 500_000
_MOST_LPS = 64
# Long batches have fewer cold starts, but the last one keeps the other cores waiting. The stream's
# length is unknown, so a batch may hold one LP for so many that came before it.
_GROWTH = 8


class Batch(NamedTuple):
    places: list[int]  # in the list of results
    lps: list[LinearProgram]


def batches(stream: Iterable[tuple[int, LinearProgram]]) -> Iterator[Batch]:
    batch, size = Batch([], []), 0
    for place, lp in stream:
        own = _size(lp)
        if batch.lps and size + own > _MOST_SIZE:
            yield batch
            batch, size = Batch([], []), 0
        batch.places.append(place)
        batch.lps.append(lp)
        size += own
        is_enough = size >= _LEAST_SIZE and len(batch.lps) * _GROWTH > batch.places[0]
        if is_enough or len(batch.lps) == _MOST_LPS:
            yield batch
            batch, size = Batch([], []), 0
    if batch.lps:
        yield batch


def _size(lp: LinearProgram) -> int:
    A, P = lp._matrix, lp._hessian
    return _SIZE_OF_ANY + A.rows + A.columns + A.row.size + (0 if P is None else P.row.size)
