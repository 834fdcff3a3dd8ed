"""What all parts of one solve share."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..linalg import Orderings, Team
from ..options import Options
from ._log import Log
from ._progress import Progress
from .warm._start import BasisStart


class Context(NamedTuple):
    options: Options
    team: Team
    progress: Progress
    log: Log
    orderings: Orderings | None  # the model's, if it may be solved again
    first_run: Callable[[Any], None] | None = None  # given the `Case`, if not in this process
    start: BasisStart | None = None  # that was given up for a cold solve
