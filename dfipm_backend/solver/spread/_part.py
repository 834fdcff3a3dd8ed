"""A builder, a judge and a case for one part of an LP. Every part runs them in step."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..._base.arrays import Vector
from ..._base.memory._heap import give_back
from ..._base.minimisation import Minimisation
from ...cluster.part._border import Border
from ...cluster.part._cohort import Cohort
from ...cluster.part._part_form import PartForm
from ...cluster.part._part_system import PartSystem
from ...cluster.part._schur import BorderedSystem
from ...ipm import Form, Point, Recipe
from ...linalg import AugmentedSystem, Orderings, Team
from ...presolve import Presolved, presolve
from ...result import Result
from ...verify import Error, Report
from .._claims import Claim, Farkas, Ray
from ..attempt._attempt import Attempt
from ..attempt._builder import Builder
from ..proof._findings import Findings
from ..proof._judge import Judge, Measured
from ..proof.allowance._leeway import Leeway, leeway
from ..recovery._case import Case, Remedy, Run
from ..recovery._remedies import REMEDIES

_BORDER_LEEWAY = 1e-2  # of the usual, since no one part can tell what multiplies a miss there
# Near the end, more steps of refinement stand in for the factor in twice the precision.
_NEAR, _REFINEMENTS = 1e-6, 20
_NEARLY_SOLVED = 1e-4  # the error of a point from which a few pivots should finish
_BY_ITERATING = "promise", "feasibility", "least violation", "ray"
_WITHOUT_ROOM = "careful run", "wide run"  # The client has pivots, and a factor in more digits.


def border_of(model: Minimisation) -> Border:
    assert isinstance(model.whole, Border)
    return model.whole


class PartBuilder(Builder):
    def __init__(self, model: Minimisation, team: Team) -> None:
        super().__init__(model, team)
        self._peers = border_of(model).peers

    def presolve(self, model: Minimisation) -> tuple[Presolved, Minimisation, list[Claim]]:
        """Each part reduces its own lines. The first that finds a certificate gives it."""
        border, peers = border_of(model), self._peers
        presolved = presolve(model._replace(offset=0.0), self._team)
        own = presolved.farkas is not None, presolved.ray is not None, presolved.model.offset
        farkas, ray, offsets, counts = zip(*peers.gather((*own, presolved.counts)), strict=True)
        presolved.counts.update(sum(map(Counter, counts), Counter()))
        claims: list[Claim] = []
        for kind, found, vector, size in (
            (Farkas, farkas, presolved.farkas, model.A.rows),
            (Ray, ray, presolved.ray, model.A.columns),
        ):
            if any(found):
                is_mine = found.index(True) == peers.rank and vector is not None
                claims.append(kind(vector if is_mine else np.zeros(size)))  # type: ignore[arg-type]
        if claims:
            return presolved, model, claims
        if border.rows.length:
            border = border.among(*presolved.kept_lines())
        reduced = presolved.model._replace(offset=model.offset + sum(offsets))
        return presolved, border.adopt(reduced), claims

    def form(self, model: Minimisation, recipe: Recipe) -> Form:
        return PartForm(model, recipe.scaling_passes, Cohort(self._team, self._peers))

    def system(
        self,
        form: Form,
        recipe: Recipe,
        factorisations: int,
        limit: float = np.inf,
        orderings: Orderings | None = None,
    ) -> AugmentedSystem:
        assert isinstance(form, PartForm)
        firm_rows, careful = np.arange(form.A.rows) < form.slacks, recipe.careful
        system = BorderedSystem(form.A, form.by_rows, form.rim.edge, firm_rows, careful, self._team)
        give_back()  # what presolve and the orderings have freed
        return PartSystem(system, form.rim, form.cohort)

    def iterates(
        self, algorithm: str, form: Form, system: AugmentedSystem, recipe: Recipe, tolerance: float
    ) -> Iterator[Point]:
        try:
            for point in super().iterates(algorithm, form, system, recipe, tolerance):
                self._peers.check()
                if point.error < _NEAR:
                    system.most_refinements = max(system.most_refinements, _REFINEMENTS)
                yield point
        except Exception:
            self._peers.check()
            raise


@dataclass(frozen=True)
class PartJudge(Judge):
    def measure(self, result: Result) -> Measured:
        measured = super().measure(result)
        offers = border_of(self.model).peers.gather(measured.report.errors)
        errors = {name: max((own[name] for own in offers), key=_size) for name in offers[0]}
        return measured._replace(report=Report(result.status, errors))

    @cached_property
    def leeway(self) -> Leeway:
        model, at = self.model, self.model.whole.border_rows
        lower, upper = model.row_lower.copy(), model.row_upper.copy()
        lower[at], upper[at] = -np.inf, np.inf
        found = leeway(model._replace(row_lower=lower, row_upper=upper), self.allowance)
        for room, side in zip(found, (model.row_lower[at], model.row_upper[at]), strict=True):
            room[at] = _BORDER_LEEWAY * (1 + np.where(np.isinf(side), 0, np.abs(side)))
        return found

    def least_move(self, y: Vector) -> float:
        """A margin that might be thin is left to whoever can hold the whole LP."""
        return 0.0

    def has_absurd_duals(self, measured: Measured) -> bool:
        return False


def _size(error: Error) -> float:
    return error.value if error.value >= 0 else np.inf


class PartCase(Case):
    latest: Attempt | None = None  # if it is at the LP itself

    def _attempt(self, run: Run, auxiliary: bool) -> Attempt:
        builder = PartBuilder(run.model, self.context.team)
        attempt = Attempt(run.model, run.recipe, auxiliary, self.context, builder)
        self.latest = None if auxiliary else attempt
        return attempt

    def _salvage(self, attempt: Attempt, run: Run, auxiliary: bool) -> None:
        border_of(run.model).peers.regroup()
        super()._salvage(attempt, run, auxiliary)


def part_remedies(client_has_room: bool) -> tuple[Remedy, ...]:
    """Those that only iterate, until the client's simplex method would do better."""

    def occasion(remedy: Remedy, findings: Findings) -> Hashable:
        if findings.doubted is not None:
            goes_on = remedy.name == "feasibility" and findings.has_rough_point
        else:
            is_nearly_solved = findings.ray is None and findings.best_error < _NEARLY_SOLVED
            goes_on = remedy.name == "promise" or not (client_has_room and is_nearly_solved)
        return goes_on and remedy.occasion(findings)

    return tuple(
        remedy._replace(occasion=partial(occasion, remedy))
        for remedy in REMEDIES
        if remedy.name in _BY_ITERATING or (remedy.name in _WITHOUT_ROOM and not client_has_room)
    )
