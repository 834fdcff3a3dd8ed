"""The block of each column, for a solve on a cluster. It comes from the model's own blocks."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from numpy.typing import NDArray
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock

from .compile._compile import CompiledModel

Labels = NDArray[np.integer]

_LEAST_SHARE = 0.5  # of the columns. Blocks that hold fewer are not the model's structure.
_NEIGHBOURS = 2  # of a block in a chain, such as the stages of a plan


def column_blocks(compiled: CompiledModel, blocks: Any) -> Any:
    """The solver's option `blocks` for the user's, which may be None."""
    variables = compiled.variables
    if blocks is None:
        found = [_labels(variables, family) for family in _families(compiled.model)]
        found = [labels for labels in found if np.unique(labels[labels > 0]).size > 1]
        labels = max(found, key=np.count_nonzero, default=None)
        if labels is None or np.count_nonzero(labels) < _LEAST_SHARE * labels.size:
            return "auto"
    elif (listed := _listed(blocks)) is None:
        return blocks
    elif not (labels := _labels(variables, listed)).any():
        raise ValueError("the blocks of option 'blocks' hold none of the model's free variables")
    return _with_hubs_shared(labels, compiled.lp.A)


def _listed(blocks: Any) -> list[list[Any]] | None:
    """Each of Pyomo's blocks in the option, or None if it is of another kind."""
    if _is_block(blocks):
        blocks = [blocks]
    elif isinstance(blocks, str) and blocks != "auto":
        raise ValueError(f"option 'blocks' must be 'auto' or blocks, not their name {blocks!r}")
    elif hasattr(blocks, "ctype") and blocks.ctype is not IBlock:
        raise ValueError(f"option 'blocks' must be made of blocks, but '{blocks.name}' is none")
    elif hasattr(blocks, "children"):  # a list or a dict of the kernel's blocks
        blocks = list(blocks.children())
    if not isinstance(blocks, list | tuple) or not any(map(_is_block, blocks)):
        return None
    if not all(map(_is_block, blocks)):
        raise ValueError("option 'blocks' must be a list of blocks, but holds other things too")
    return [[member] for block in blocks for member in _members(block)]


def _is_block(thing: Any) -> bool:
    return isinstance(thing, pyo.Block | BlockData | IBlock)


def _members(block: Any) -> Iterable[Any]:
    return block.values() if isinstance(block, pyo.Block) else [block]


def _families(model: Any) -> list[list[list[Any]]]:
    """Ways to split a model: by its unindexed blocks, or by each index that its blocks have."""
    if not isinstance(model, BlockData):
        return []
    unindexed: list[list[Any]] = []
    indexed: dict[tuple[Any, ...], list[list[Any]]] = {}
    for block in model.component_objects(pyo.Block, active=True, descend_into=False):
        if block.is_indexed():
            family = indexed.setdefault(tuple(block.keys()), [[] for _ in block])
            for group, member in zip(family, block.values(), strict=True):
                group.append(member)
        else:
            unindexed.append([block])
    return [*indexed.values(), unindexed]


def _labels(variables: Sequence[Any], family: list[list[Any]]) -> Labels:
    """The number of the group of blocks that is nearest above each variable, or else 0."""
    known = {id(block): k for k, group in enumerate(family, 1) for block in group} | {id(None): 0}

    def label(block: Any) -> int:
        if id(block) not in known:
            known[id(block)] = label(_parent(block))
        return known[id(block)]

    return np.array([label(_parent(variable)) for variable in variables], np.int64)


def _parent(component: Any) -> Any:
    return component.parent_block() if hasattr(component, "parent_block") else component.parent


def _with_hubs_shared(labels: Labels, A: Any) -> Labels:
    """Share each column that rows of two blocks tie to more blocks than a chain would.

    An extensive form ties each scenario's first stage to that of the first scenario. Shared, such
    a column is one entry of the border, where its rows would be one for each scenario.
    """
    owned = np.flatnonzero(labels)
    member = sp.csr_array(
        (np.ones(owned.size), (owned, labels[owned])), (labels.size, labels.max() + 1)
    )
    pattern = (A != 0).astype(float).tocsr()
    touched = pattern @ member
    ties = np.flatnonzero(np.diff(touched.indptr) == 2)
    reached = np.diff((pattern[ties].T @ touched[ties]).tocsr().indptr)  # its own block too
    return np.where(reached > 1 + _NEIGHBOURS, 0, labels)
