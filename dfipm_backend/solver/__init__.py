"""From an LP to a proved result: the model, the pipeline, recovery and the judge."""

from ._ranging import Ranges, ranging
from ._solve import solve
from .model._model import Model, solve_with

__all__ = ["Model", "Ranges", "ranging", "solve", "solve_with"]
