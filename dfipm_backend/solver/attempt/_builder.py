"""Makes what a run needs: the reduced model, its form, its system and its iterates."""

import math
from collections.abc import Iterator

import numpy as np

from ..._base.memory._heap import give_back
from ..._base.minimisation import Minimisation
from ...ipm import ALGORITHMS, Form, Point, Recipe
from ...linalg import AugmentedSystem, Orderings, Team, TooDear, analyse_within
from ...presolve import Presolved, presolve
from .._claims import Claim, Farkas, Ray

LARGE = 1e6  # entries and lines, from which spare memory counts


class Builder:
    """For one process, and for runs on `model` or on what is left of it."""

    def __init__(self, model: Minimisation, team: Team) -> None:
        self._team = team
        self._is_large = model.A.rows + model.A.columns + model.A.row.size > LARGE

    def presolve(self, model: Minimisation) -> tuple[Presolved, Minimisation, list[Claim]]:
        presolved = presolve(model, self._team)
        certificates: list[Claim] = [] if presolved.farkas is None else [Farkas(presolved.farkas)]
        certificates += [] if presolved.ray is None else [Ray(presolved.ray)]
        return presolved, presolved.model, certificates

    def form(self, model: Minimisation, recipe: Recipe) -> Form:
        return Form(model, recipe.scaling_passes, self._team)

    def system(
        self,
        form: Form,
        recipe: Recipe,
        factorisations: int,
        limit: float = math.inf,
        orderings: Orderings | None = None,
    ) -> AugmentedSystem | TooDear:
        """The ordering must repay so many factorisations, of at most `limit` nanoseconds each."""
        firm_rows = np.arange(form.rows) < form.slacks
        analysis = analyse_within(
            limit,
            form.A,
            firm_rows,
            self._team,
            recipe.careful,
            form.by_rows,
            orderings,
            form.P,
            factorisations,
        )
        if isinstance(analysis, TooDear):
            return analysis
        self.give_back()  # what presolve and the orderings have freed
        return AugmentedSystem(analysis, self._team)

    def iterates(
        self, algorithm: str, form: Form, system: AugmentedSystem, recipe: Recipe, tolerance: float
    ) -> Iterator[Point]:
        return ALGORITHMS[algorithm](form, system, recipe, tolerance)

    def give_back(self) -> None:
        if self._is_large:
            give_back()
