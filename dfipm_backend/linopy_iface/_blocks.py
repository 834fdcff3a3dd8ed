"""The block of each column, for a solve on a cluster. It comes from the model's dimensions."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ._compile import Axis

Labels = NDArray[np.integer]

_TIME, _SCENARIO = "snapshot", "scenario"  # PyPSA's names
_MAX_BLOCKS = 256  # The solver groups consecutive blocks, so these serve any number of workers.
_ENOUGH_SCENARIOS = 16  # Fewer may not share out evenly, so each is also cut by time.


def column_blocks(model: Any, columns: Axis, blocks: Any) -> Any:
    """The solver's option `blocks` for the user's, which may be None."""
    variables = {name: variable.labels for name, variable in model.variables.items()}
    dimensions = dict.fromkeys(dim for labels in variables.values() for dim in labels.dims)
    if blocks is None:
        blocks = model.blocks
    if blocks is None:
        return _by_scenario_and_time(variables, columns)
    is_name = isinstance(blocks, str)
    if not (is_name or isinstance(blocks, xr.DataArray)) or (is_name and blocks == "auto"):
        return blocks
    if not is_name and (blocks.ndim != 1 or blocks.dtype.kind not in "iu"):
        raise ValueError("a DataArray of blocks must hold whole numbers along one dimension")
    if (dimension := blocks if is_name else blocks.dims[0]) not in dimensions:
        raise ValueError(
            f"the blocks are along {dimension!r}, but no variable has that dimension. "
            f"They have {', '.join(map(repr, dimensions)) or 'none'}"
        )
    if is_name:
        return _stretches(variables, columns, dimension, _MAX_BLOCKS)
    return _spread(variables, columns, dimension, blocks.get_index(dimension), blocks.values)


def _by_scenario_and_time(variables: dict[str, Any], columns: Axis) -> Labels | str:
    scenario = _stretches(variables, columns, _SCENARIO, _MAX_BLOCKS)
    if (scenarios := int(scenario.max(initial=0))) >= _ENOUGH_SCENARIOS:
        return scenario
    time = _stretches(variables, columns, _TIME, _MAX_BLOCKS // max(scenarios, 1))
    if (stretches := int(time.max(initial=0))) < 2:
        return scenario if scenarios >= 2 else "auto"
    if scenarios < 2:
        return time
    return np.where((scenario > 0) & (time > 0), (scenario - 1) * stretches + time, 0)


def _stretches(variables: dict[str, Any], columns: Axis, dimension: str, most: int) -> Labels:
    """Blocks 1, 2, ... of about equal length, in the order of the dimension."""
    indexes = [own.get_index(dimension) for own in variables.values() if dimension in own.dims]
    if not indexes:
        return np.zeros(columns.labels.size, np.int64)
    whole = max(indexes, key=len).unique()
    for index in indexes:
        if not (index.equals(whole) or index.isin(whole).all()):
            whole = whole.union(index.unique())  # sorted, if it can be
    numbers = 1 + np.arange(len(whole)) * min(most, len(whole)) // max(len(whole), 1)
    return _spread(variables, columns, dimension, whole, numbers)


def _spread(
    variables: dict[str, Any], columns: Axis, dimension: Any, index: Any, numbers: Labels
) -> Labels:
    """Give each column the number of its coordinate. One that has none is shared."""
    by_label = np.zeros(int(columns.labels.max(initial=-1)) + 2, np.int64)  # −1 is masked
    for name, labels in variables.items():
        if dimension in labels.dims:
            own = labels.get_index(dimension)
            if own.equals(index):
                at = np.arange(len(own))
            elif (at := index.get_indexer(own)).size and at.min() < 0:
                raise ValueError(f"the blocks lack {dimension} {own[at.argmin()]} of {name!r}")
            by_label[np.moveaxis(labels.values, labels.dims.index(dimension), -1)] = numbers[at]
    return by_label[columns.labels]
