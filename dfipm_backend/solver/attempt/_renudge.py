"""A nudge with no presolve, whose undoing passes large lines' round-off on to small ones."""

from contextlib import nullcontext, suppress

import numpy as np

from ..._base.minimisation import Minimisation
from ...ipm import Recipe, nudge
from ...linalg import AugmentedSystem
from .._claims import Solution, Stubborn
from .._progress import Progress
from .._variants import without_idle_rows
from ._builder import Builder

_FACTORISATIONS = 5  # in a typical nudge
_ANY_FACTOR = 3e8  # nanoseconds: it may always afford that
_STILL = 1e-14  # a nudge that moves x less leaves it on the face


def renudged(
    model: Minimisation, solution: Solution, builder: Builder, progress: Progress
) -> Solution | None:
    """None if its factor does not fit, or is dearer than the run, which a fold may have spared."""
    form, system = builder.form(without_idle_rows(model, solution.x, solution.y), Recipe()), None
    with suppress(MemoryError) if model.whole.parts == 1 else nullcontext():
        system = builder.system(form, Recipe(), _FACTORISATIONS)
    progress.lap("analysis")
    if not isinstance(system, AugmentedSystem):
        return None
    if system.analysis.nanoseconds > max(progress.work, _ANY_FACTOR):
        return None
    progress.spend(_FACTORISATIONS * system.analysis.nanoseconds)
    point, is_exact = nudge(form, *form.own_point(solution.x, solution.y), system)
    progress.lap("polish")
    x, y = form.restore_x(point.x), form.restore_y(point.y)
    has_moved = model.whole.anywhere(not np.allclose(x, solution.x, _STILL, _STILL))
    return (Solution if is_exact else Stubborn)(x, y, solution.polished and not has_moved)
