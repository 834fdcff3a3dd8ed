"""`solve`."""

from typing import Any, overload

from ..cluster._program import BlockProgram, BlockResult
from ..options import Options
from ..problem import LinearProgram
from ..result import Result
from .model._model import solve_with
from .spread._blocks import solve_blocks


@overload
def solve(lp: LinearProgram, **options: Any) -> Result: ...
@overload
def solve(lp: BlockProgram, **options: Any) -> BlockResult: ...
def solve(lp: LinearProgram | BlockProgram, **options: Any) -> Result:
    """Solve `lp`. A verdict is returned only once `verify` has proved it on the LP's own data.

    The options are algorithm, tolerance, time_limit, iteration_limit, cutoff, threads, presolve,
    polish, verbose, callback, crossover, start, client and blocks. Raises MemoryError if the
    factorisation cannot fit.
    """
    checked = Options.from_keywords(options)
    return solve_blocks(lp, checked) if isinstance(lp, BlockProgram) else solve_with(lp, checked)
