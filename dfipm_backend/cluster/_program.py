"""An LP that is given as blocks, each of which is built where it is solved."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base.arrays import Offsets, Vector
from .._base.numerics._array_checks import first_non_finite
from .._base.threads._watch import TimeLimit, Watch
from ..problem import LinearProgram, _matrix
from ..result import Result
from ._errors import Unbuilt

_BRIEF = 1.0  # seconds of building that no limit cuts short, so that its result has a point


@dataclass(frozen=True, eq=False)
class Block:
    """A block's own columns and rows, and how they meet those of the shared LP.

    `shared` has the entries of the shared columns in this block's rows. `linking` has those of
    this block's columns in the shared rows. Either may be None.
    """

    __module__ = "dfipm_backend"

    lp: LinearProgram
    shared: Any = None
    linking: Any = None


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BlockProgram:
    """A `shared` LP, and functions of no arguments that each return a `Block`.

    The whole LP has the columns and rows of `shared`, then those of each block in turn. It
    optimises the sum of the objectives. A function may be called more than once, in any process,
    and must always return the same block. Blocks that share a row should be near each other.
    """

    __module__ = "dfipm_backend"

    shared: LinearProgram
    blocks: tuple[Callable[[], Block], ...]

    def __init__(self, shared: LinearProgram, blocks: Iterable[Callable[[], Block]]) -> None:
        if not isinstance(shared, LinearProgram) or shared._is_curved():
            raise TypeError(f"shared must be a LinearProgram, not {type(shared).__name__}")
        if not isinstance(blocks, Iterable):
            raise TypeError(f"blocks must be a list of functions, not {type(blocks).__name__}")
        vars(self).update(shared=shared, blocks=tuple(blocks))
        if not self.blocks:
            raise ValueError("a BlockProgram needs at least one block")
        for k, function in enumerate(self.blocks):
            if not callable(function):
                raise TypeError(
                    f"blocks[{k}] must be a function that returns a Block, "
                    f"not {type(function).__name__}"
                )

    def __repr__(self) -> str:
        m, n = self.shared._matrix[:2]
        return f"<BlockProgram: {len(self.blocks)} blocks, {m} shared rows, {n} shared columns>"

    def assemble(self) -> LinearProgram:
        """The whole LP, in this process."""
        return assembled(self.shared, build(self.shared, self.blocks, 0))


class BlockSolution(NamedTuple):
    """The stretch of each of a result's vectors that belongs to one block."""

    x: Vector
    y: Vector
    z: Vector
    farkas: Vector | None
    ray: Vector | None


class BlockResult(Result):
    """A `Result` for the whole of a `BlockProgram`."""

    __module__ = "dfipm_backend"

    _ends: Offsets  # of the rows and of the columns: none, the shared ones, and each block's

    @classmethod
    def _of(cls, result: Result, shared: LinearProgram, shapes: Offsets) -> "BlockResult":
        own = cls(**{field.name: getattr(result, field.name) for field in fields(Result)})
        own._ends = np.vstack([(0, 0), shared._matrix[:2], shapes]).cumsum(axis=0)
        return own

    @property
    def shared(self) -> BlockSolution:
        return self._between(*self._ends[:2])

    def block(self, k: int) -> BlockSolution:
        """For the function `blocks[k]`."""
        count = len(self._ends) - 2
        if not -count <= k < count:
            raise IndexError(f"there is no block {k}: the program has {count}")
        return self._between(*self._ends[k % count + 1 :][:2])

    def _between(self, first: Offsets, end: Offsets) -> BlockSolution:
        rows, columns = map(slice, first, end)
        return BlockSolution(
            self.x[columns],
            self.y[rows],
            self.z[columns],
            None if self.farkas is None else self.farkas[rows],
            None if self.ray is None else self.ray[columns],
        )


class Stack(NamedTuple):
    """Consecutive blocks as one. `shapes` has each one's numbers of rows and columns."""

    vectors: dict[str, Any]  # by the names of `VECTORS`
    offset: float
    own: sp.csc_array
    shared: sp.csc_array
    linking: sp.csc_array
    shapes: Offsets


VECTORS = ("c", "row_lower", "row_upper", "col_lower", "col_upper")


def build(
    shared: LinearProgram,
    functions: Sequence[Callable[[], Block]],
    first: int,
    watch: Watch | None = None,
) -> Stack:
    """Call the functions, the first of which is block `first`."""
    stacks, brief = [], Watch(_BRIEF)
    for k, function in enumerate(functions, first):
        try:
            if watch is not None and not brief.seconds_left():
                watch.check()
        except TimeLimit:
            raise Unbuilt from None
        try:
            block = function()
        except MemoryError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise RuntimeError(f"the function of block {k} raised {cause}") from error
        stacks.append(_checked(block, shared, k))
    return stacked(stacks)


def stacked(stacks: Sequence[Stack]) -> Stack:
    shapes = np.vstack([stack.shapes for stack in stacks])
    first_rows = np.cumsum([0] + [stack.own.shape[0] for stack in stacks])
    own = [stack.own for stack in stacks]
    rows = np.concatenate([A.indices + first for A, first in zip(own, first_rows, strict=False)])
    start = np.concatenate([[0], *(np.diff(A.indptr) for A in own)]).cumsum()
    return Stack(
        {name: np.concatenate([stack.vectors[name] for stack in stacks]) for name in VECTORS},
        offset=sum(stack.offset for stack in stacks),
        own=sp.csc_array(
            (np.concatenate([A.data for A in own]), rows, start), tuple(shapes.sum(0))
        ),
        shared=sp.csc_array(sp.vstack([stack.shared.tocsr() for stack in stacks], "csr")),
        linking=sp.csc_array(sp.hstack([stack.linking for stack in stacks], "csc")),
        shapes=shapes,
    )


def assembled(shared: LinearProgram, stack: Stack) -> LinearProgram:
    vectors = {name: np.r_[getattr(shared, name), stack.vectors[name]] for name in VECTORS}
    A = sp.block_array([[shared.A, stack.linking], [stack.shared, stack.own]], format="csc")
    offset = shared.offset + stack.offset
    return LinearProgram(A=A, **vectors, offset=offset, maximize=shared.maximize)


def _checked(block: Any, shared: LinearProgram, k: int) -> Stack:
    if isinstance(block, LinearProgram):
        block = Block(block)
    if not isinstance(block, Block) or not isinstance(block.lp, LinearProgram):
        found = type(block.lp if isinstance(block, Block) else block).__name__
        raise TypeError(f"the function of block {k} must return a Block of an LP, not {found}")
    lp = block.lp
    if lp._is_curved():
        raise ValueError(f"block {k} has a quadratic objective, and a BlockProgram is linear")
    if lp.maximize != shared.maximize:
        raise ValueError(
            f"block {k} has maximize={lp.maximize}, but the shared LP has {shared.maximize}"
        )
    (m, n), (links, common) = lp._matrix[:2], shared._matrix[:2]
    return Stack(
        {name: getattr(lp, name) for name in VECTORS},
        offset=lp.offset,
        own=lp.A,
        shared=_coupling(block.shared, (m, common), f"`shared` of block {k}"),
        linking=_coupling(block.linking, (links, n), f"`linking` of block {k}"),
        shapes=np.array([[m, n]]),
    )


def _coupling(given: Any, shape: tuple[int, int], name: str) -> sp.csc_array:
    if given is None:
        return sp.csc_array(shape)
    try:
        found = np.shape(given)
    except ValueError:
        raise ValueError(f"the rows of {name} differ in length") from None
    if found != shape:
        raise ValueError(f"{name} has shape {found}, but must have {shape}")
    *_, start, row, value = _matrix(given, shape[1], name)
    if (at := first_non_finite(value)) >= 0:
        raise ValueError(f"{name} holds {value[at]}; coefficients must be finite")
    return sp.csc_array((value, row, start), shape)
