"""A solver of LPs and convex QPs that proves every verdict on the user's own data."""

from ._base import checkout as _checkout

__version__ = "0.1.0"

__all__ = [
    "Basis",
    "Block",
    "BlockProgram",
    "BlockResult",
    "ClusterError",
    "Conflict",
    "LinearProgram",
    "Model",
    "QuadraticProgram",
    "Ranges",
    "Record",
    "Result",
    "Status",
    "find_conflict",
    "linprog",
    "ranging",
    "read_lp",
    "read_mps",
    "register",
    "solve",
    "solve_many",
    "verify",
    "write_lp",
    "write_mps",
]

if _checkout.is_built():
    from ._hosts.hook import register
    from ._hosts.hook import watch as _watch_hosts
    from .cluster._errors import ClusterError
    from .cluster._program import Block, BlockProgram, BlockResult
    from .conflict import Conflict, find_conflict
    from .formats import read_lp, write_lp
    from .many import solve_many
    from .mps import read_mps, write_mps
    from .problem import LinearProgram
    from .quadratic import QuadraticProgram
    from .result import Basis, Record, Result, Status
    from .scipy_iface import linprog
    from .solver import Model, Ranges, ranging, solve
    from .verify import verify

    # Last, because a host that is already loaded brings in its adapter, which needs those names.
    _watch_hosts()
else:
    _checkout.hand_over()
