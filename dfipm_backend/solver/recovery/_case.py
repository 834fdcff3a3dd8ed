"""A cold solve under way: its findings, the one budget of its work, and the ways to spend that."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ..._base.minimisation import Minimisation
from ..._base.threads._watch import TimeLimit
from ...ipm import Recipe
from ...problem import LinearProgram
from ...result import Result
from .._claims import Claim, Farkas, Ray, Solution
from .._context import Context
from .._hearing import hear
from .._progress import Stop
from ..attempt._attempt import Attempt
from ..attempt._builder import Builder
from ..proof._findings import Findings
from ..proof._judge import Judge

# In nanoseconds: all recovery may do this many times the work of the first run, and this much.
_BUDGET, _LEAST_BUDGET = 40.0, 3e10
_PER_ENTRY = 2000.0  # what a first run counts as, at the least
ILL = "the problem may be so ill conditioned that small residuals prove nothing"
# After so many refused certificates, a run pauses for a remedy, and gives this cause.
_PAUSES: dict[type, tuple[int, str, str]] = {
    Ray: (2, "ray", "x keeps growing"),
    Farkas: (1, "least violation", "y keeps growing"),
}


class Remedy(NamedTuple):
    """It is applied once for each true value of `occasion`."""

    name: str
    occasion: Callable[[Findings], Hashable]
    apply: Callable[["Case"], None]


def _as_it_is(claim: Claim) -> Iterator[Claim]:
    yield claim


def _has_ray(findings: Findings) -> bool:
    return findings.ray is not None


class Run(NamedTuple):
    """A model to run, how to read its claims as claims on the LP, and when to leave it."""

    model: Minimisation
    recipe: Recipe = Recipe()
    translate: Callable[[Claim], Iterator[Claim]] = _as_it_is
    is_spent: Callable[[Findings], bool] = _has_ray
    auxiliary: bool = False  # its objective is not the user's


class Case:
    def __init__(self, findings: Findings, context: Context, remedies: Sequence[Remedy]) -> None:
        self.findings, self.context, self.remedies = findings, context, remedies
        self.causes: list[str] = []
        self._applied: set[tuple[str, Hashable]] = set()
        self.first_work = _PER_ENTRY * sum(findings.judge.model.counts())

    def begin(self) -> None:
        self.run("solving again", Run(self.findings.judge.model))

    def solve(self, first_run: Callable[["Case"], None] | None = None) -> None:
        """Run the algorithm. Then take the first remedy that is due, for as long as one is."""
        findings, progress = self.findings, self.context.progress
        (first_run or Case.begin)(self)
        if not progress.budget < float("inf"):
            self.first_work = max(self.first_work, progress.work)
            progress.grant(_BUDGET * self.first_work + _LEAST_BUDGET)
        while findings.verdict is None and progress.budget > 0:
            for name, occasion, apply in self.remedies:
                if (now := occasion(findings)) and (name, now) not in self._applied:
                    self._applied.add((name, now))
                    apply(self)
                    break
            else:
                break

    def announce(self, action: str) -> None:
        if self.causes:
            self.context.log.note(f"Recovery: {self.causes[-1]}; {action}")
        self.context.team.watch.check()

    def run(self, action: str, run: Run) -> None:
        findings = self.findings
        doubts, was_open = findings.doubts, findings.is_open
        self.announce(action)
        # A judge that only verifies has another LP's model, whose bounds are not the user's.
        auxiliary = run.auxiliary or findings.judge.only_verifies
        attempt, refused = self._attempt(run, auxiliary), Counter[type]()
        try:
            for claim in attempt.claims():
                self._relay(claim, run)
                if not auxiliary and self._may_yet_hold(claim, attempt):
                    refused[type(claim)] += 1
                    refusals, remedy, cause = _PAUSES[type(claim)]
                    if refused[type(claim)] == refusals:
                        self._pause_for(remedy, cause)
                        if isinstance(claim, Farkas):  # Going on is cheaper than a second opinion.
                            findings.drop_doubt()
                            doubts = findings.doubts
                is_over = findings.verdict is not None or findings.is_open != was_open
                if is_over or run.is_spent(findings) or self._needs_more(doubts):
                    break
            else:
                if findings.doubts == doubts:
                    self._relay(attempt.best_solution(), run)
                self._relay(attempt.best_bound(), run)
        except (Stop, TimeLimit, KeyboardInterrupt):
            self._salvage(attempt, run, auxiliary)
            raise
        if findings.doubts > doubts:
            self.causes.append(ILL)
        elif findings.ray is not None:
            self.causes.append("a ray needs a feasible point")
        else:
            self.causes.append("that gave no verdict" if run.auxiliary else attempt.cause)

    def solve_other(self, action: str, lp: LinearProgram) -> Result | None:
        """The verdict on a well-conditioned LP that is made from this one, by `verify` alone."""
        self.announce(action)
        context, options = self.context, replace(self.context.options, polish=True)
        inner = Findings(Judge(lp, lp._minimization(), options.tolerance, only_verifies=True))
        Case(
            inner, context._replace(options=options, orderings=None, start=None), self.remedies
        ).solve()
        return inner.verdict

    def _attempt(self, run: Run, auxiliary: bool) -> Attempt:
        builder = Builder(run.model, self.context.team)
        return Attempt(run.model, run.recipe, auxiliary, self.context, builder)

    def _may_yet_hold(self, claim: Claim, attempt: Attempt) -> bool:
        """Whether it is a certificate that was refused, and another LP might show a better one."""
        findings = self.findings
        if isinstance(claim, Ray):
            return findings.ray is None and attempt.may_be_unbounded()
        is_unknown = findings.is_open and findings.feasible is None and findings.doubted is None
        return isinstance(claim, Farkas) and is_unknown and attempt.may_be_infeasible

    def _pause_for(self, remedy: str, cause: str) -> None:
        """A certificate shows in the iterates only once it has outgrown all the others' digits."""
        for name, _, apply in self.remedies:
            if name == remedy and (name, True) not in self._applied:
                self._applied.add((name, True))
                causes, self.causes = self.causes, [cause]
                apply(self)
                self.causes = causes

    def _salvage(self, attempt: Attempt, run: Run, auxiliary: bool) -> None:
        """Keep the best point and bound of a run that has been stopped."""
        if not auxiliary and (best := attempt.best_solution()):
            for claim in run.translate(best):
                if isinstance(claim, Solution):
                    self.findings.keep(claim)
        with suppress(TimeLimit, KeyboardInterrupt):
            self._relay(attempt.best_bound(), run)

    def _needs_more(self, doubts_before: int) -> bool:
        """Whether a result is in a doubt that the run's nudge would not lift, or has not."""
        new = self.findings.doubts - doubts_before
        return new > (1 if self.findings.is_inexact else 0)

    def _relay(self, claim: Claim | None, run: Run) -> None:
        for translated in run.translate(claim) if claim else ():
            hear(translated, self.findings, self.context)
