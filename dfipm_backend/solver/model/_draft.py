"""An LP under edit. Each edit is checked in full before it changes anything."""

from collections.abc import Callable, Iterable
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Indices, Matrix, Offsets, Vector
from ..._base.numerics._array_checks import first_non_finite, is_canonical, round_to_infinity
from ...problem import _INFINITE_BOUND, LinearProgram, _check_size, _indices, _real
from ._axis import Axis

Names = Iterable[str] | str | None
LOWER, UPPER, COST = range(3)  # the lines of an axis's vectors


class Entries(NamedTuple):
    rows: Offsets
    columns: Offsets
    values: Vector


class Draft:
    """The matrix is a settled one, and the entries that have been written over it since."""

    def __init__(self, lp: LinearProgram) -> None:
        self.rows = Axis(True, (lp.row_lower, lp.row_upper), lp.row_names)
        self.columns = Axis(False, (lp.col_lower, lp.col_upper, lp.c), lp.col_names)
        self._matrix = lp._matrix
        self._written: list[Entries] = []

    def add_rows(self, A: Any, lower: Any, upper: Any, names: Names) -> range:
        size, entries = _entries(A, len(self.columns), True)
        return self._add(self.rows, size, entries, [lower, upper], names)

    def add_columns(self, c: Any, A: Any, lower: Any, upper: Any, names: Names) -> range:
        size, entries = _entries(A, len(self.rows), False)
        return self._add(self.columns, size, entries, [lower, upper, c], names)

    def set_vectors(self, axis: Axis, which: Any, given: dict[int, Any]) -> None:
        slots = axis.find(which)
        checked = [
            (line, _checked(line, values, slots.size, axis.noun, lambda k: axis.label(slots[k])))
            for line, values in given.items()
        ]
        for line, values in checked:
            axis.vectors[line, slots] = values

    def set_coefficients(self, rows: Any, columns: Any, values: Any) -> None:
        parts = self.rows.find(rows), self.columns.find(columns), _real("values", values)
        sizes = {part.size for part in parts} - {1}
        if parts[2].ndim > 1 or len(sizes) > 1:
            raise ValueError(
                f"{parts[0].size} rows and {parts[1].size} columns do not pair up with values "
                f"of shape {parts[2].shape}"
            )
        size = max(sizes, default=1)
        entries = Entries._make(np.resize(part, size) for part in parts)
        _refuse_non_finite(entries, self.rows.label, self.columns.label)
        self._written.append(entries)

    def settled(
        self, offset: float, maximize: bool
    ) -> tuple["Draft", LinearProgram, Indices | None, Indices | None]:
        """The draft to go on with; the LP; and each row's and column's number in the last one: −1
        if new, None for all if they are where they were. This draft stays as it is."""
        m, n = self.rows.slots, self.columns.slots
        before, heir = self._matrix, self
        _check_size(m, n, before.row.size + sum(part.values.size for part in self._written))
        by_rows, by_columns = self.rows.settled(), self.columns.settled()
        kept = by_rows[1], by_columns[1]
        if self._written or kept[0] is not None or kept[1] is not None:
            heir = copy(self)
            heir.rows, heir.columns, heir._written = by_rows[0], by_columns[0], []
            heir._matrix = _merged(before, self._written, (m, n), *kept)
        (sides, row_names), (bounds, col_names) = heir.rows.snapshot(), heir.columns.snapshot()
        lp = LinearProgram._of(
            c=bounds[COST],
            _matrix=heir._matrix,
            row_lower=sides[LOWER],
            row_upper=sides[UPPER],
            col_lower=bounds[LOWER],
            col_upper=bounds[UPPER],
            offset=offset,
            maximize=maximize,
            row_names=row_names,
            col_names=col_names,
        )
        rows, columns = (
            None if slots is None else np.where(slots < size, slots, -1).astype(np.int32)
            for slots, size in zip(kept, before[:2], strict=True)
        )
        return heir, lp, rows, columns

    def _add(
        self, axis: Axis, size: int | None, entries: Entries, vectors: list[Any], names: Names
    ) -> range:
        """The entries' rows are the new lines, and their columns are those across."""
        if isinstance(names, Iterable) and not isinstance(names, str):
            names = tuple(names)
        if size is None:
            sized: list[Any] = [*vectors[::-1], names]
            size = next((len(one) for one in sized if np.ndim(one)), 1)
        given, first = axis.new_names(names, size), len(axis)
        across = self.columns if axis.is_row else self.rows

        def label(k: int) -> str:
            return f"{axis.noun} {given[k]!r}" if given else f"{axis.noun} {first + k}"

        checked = [_checked(*pair, size, axis.noun, label) for pair in enumerate(vectors)]
        entries = entries._replace(columns=across.slots_of(entries.columns))
        _refuse_non_finite(entries, label, across.label)
        slots, written = axis.slots, len(self._written)
        new, old, values = entries.rows + slots, entries.columns, entries.values
        try:
            self._written.append(
                Entries(new, old, values) if axis.is_row else Entries(old, new, values)
            )
            axis.append(checked, given)
        except BaseException:
            if axis.slots == slots:  # or the next lines would inherit these entries
                del self._written[written:]
            raise
        return range(first, first + size)


def carried_hessian(P: Matrix, columns: Indices | None) -> Matrix:
    """P for the columns that `settled` gave. New ones come last, and have no entries."""
    if columns is None:
        return P
    slots = columns.astype(np.int64)
    new = slots < 0
    slots[new] = P.columns + np.arange(new.sum())
    size = P.columns + int(new.sum())
    return _merged(P, [], (size, size), slots, slots)


def _checked(line: int, given: Any, size: int, noun: str, label: Callable[[int], str]) -> Vector:
    name = ("lower", "upper", "c")[line]
    if given is None and line != COST:
        given = np.inf if line == UPPER else -np.inf
    values = _real(name, given)
    if values.shape in ((), (1,)):
        values = np.full(size, values.item())
    elif values.shape != (size,):
        raise ValueError(f"{name} has shape {values.shape}, but there are {size} {noun}s")
    if line == COST:
        if (k := first_non_finite(values)) >= 0:
            raise ValueError(f"the cost of {label(k)} is {values[k]}; costs must be finite")
    elif (k := round_to_infinity(values, _INFINITE_BOUND)) >= 0:
        raise ValueError(f"{name} is nan for {label(k)}; write a missing side as -inf or inf")
    return values


def _refuse_non_finite(
    entries: Entries, first: Callable[[int], str], second: Callable[[int], str]
) -> None:
    if (k := first_non_finite(entries.values)) >= 0:
        raise ValueError(
            f"the coefficient in {first(entries.rows[k])} and {second(entries.columns[k])} "
            f"is {entries.values[k]}; coefficients must be finite"
        )


def _entries(A: Any, length: int, by_rows: bool) -> tuple[int | None, Entries]:
    """The number of rows or columns in A, and its entries by line and place. 1-D is one line."""
    if A is None:
        return None, Entries(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    sparse = bool(sp.issparse(A))
    if not sparse:
        A = _real("A", A)
    if A.ndim == 1:
        A = A.reshape((1, -1) if by_rows else (-1, 1)) if A.shape[0] else None
    if A is None and not length:
        return _entries(None, length, by_rows)
    if A is None or A.ndim != 2 or A.shape[int(by_rows)] != length:
        shape, noun = "(0,)" if A is None else A.shape, "columns" if by_rows else "rows"
        raise ValueError(f"A has shape {shape}, but the model has {length} {noun}")
    if sparse:
        rows, columns, values = _sparse_entries(A)
    else:
        rows, columns = A.nonzero()
        values = A[rows, columns]
    lines, places = (rows, columns) if by_rows else (columns, rows)
    entries = Entries(lines.astype(np.int64), places.astype(np.int64), values)
    return int(A.shape[not by_rows]), entries


def _sparse_entries(A: Any) -> tuple[Any, Any, Vector]:
    """With repeated ones summed. The time does not depend on the length of a line."""
    if A.dtype.kind not in "biuf":
        raise TypeError(f"A must hold real numbers: its type is {A.dtype}")
    try:
        if A.format in ("csr", "csc"):
            start, index = _indices("indptr", A.indptr), _indices("indices", A.indices)
            values, step = np.array(A.data, np.float64), 1 if A.format == "csr" else -1
            if is_canonical(start, index, values, *A.shape[::step]):
                line = np.arange(start.size - 1).repeat(start[1:] - start[:-1])
                index, values = index[: line.size], values[: line.size]
                return (line, index, values) if step > 0 else (index, line, values)
        elif A.format == "bsr":
            A = A.copy()
            A.check_format(full_check=True)
        A = A.tocoo()
        A = sp.coo_array((A.data.astype(np.float64), (A.row, A.col)), A.shape, copy=True)
    except ValueError as error:
        raise ValueError(f"A is not a valid sparse matrix: {error}") from None
    A.sum_duplicates()
    return A.row, A.col, A.data


def _merged(
    A: Matrix,
    written: list[Entries],
    slots: tuple[int, int],
    kept_rows: Offsets | None,
    kept_columns: Offsets | None,
) -> Matrix:
    """The last value written to a place wins. Zeros and deleted lines are left out."""
    m, n = slots
    row, value = A.row, A.value
    column = np.arange(A.columns).repeat(A.start[1:] - A.start[:-1])
    if written:
        rows, columns, values = (np.concatenate(part)[::-1] for part in zip(*written, strict=True))
        places, last = np.unique(columns * m + rows, return_index=True)
        old_places = column * m + row
        at = old_places.searchsorted(places)
        value = np.append(value, 0)
        value[at[np.append(old_places, -1)[at] == places]] = 0
        row, column = np.insert(row, at, rows[last]), np.insert(column, at, columns[last])
        value = np.insert(value[:-1], at, values[last])
    (m, row), (n, column) = _renumbered(row, m, kept_rows), _renumbered(column, n, kept_columns)
    stays = (value != 0) & (row >= 0) & (column >= 0)
    start = column[stays].searchsorted(np.arange(n + 1)).astype(np.int32)
    merged = Matrix(m, n, start, row[stays], value[stays])
    for array in merged[2:]:
        array.setflags(write=False)
    return merged


def _renumbered(index: Any, slots: int, kept: Offsets | None) -> tuple[int, Any]:
    if kept is None or kept.size == slots:
        return slots, index
    number = np.full(slots, -1, index.dtype)
    number[kept] = np.arange(kept.size)
    return kept.size, number[index]
