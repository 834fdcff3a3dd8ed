"""Passes what an algorithm claims on to the findings."""

from collections.abc import Iterable

from ._claims import Claim, Farkas, Ray, Vertex
from ._context import Context
from ._finish import Finish
from .proof._certificates import cleaner_farkas, cleaner_ray
from .proof._findings import Findings
from .proof._frailty import is_frail
from .proof._levels import Doubt


def hear(claim: Claim, findings: Findings, context: Context) -> None:
    """A certificate is offered in ever cleaner versions, until one passes."""
    versions: Iterable[Claim] = (claim,)
    if isinstance(claim, Farkas):
        versions = map(Farkas, cleaner_farkas(findings.judge.model, claim.y, context.team))
    elif isinstance(claim, Ray):
        versions = map(Ray, cleaner_ray(findings.judge.model, claim.d, context.team))
    any(map(findings.hear, versions))
    if findings.untried is not None:
        result, report, _ = findings.untried
        blur = report.errors["margin"].value
        findings.hear_frailty(is_frail(findings.judge.model, result, blur, context.team))
    context.progress.prove(findings.bound)
    context.progress.lap("check")


def hear_simplex(
    claims: Iterable[Claim], finish: Finish, findings: Findings, context: Context
) -> None:
    """Until the LP is settled, or a result is in a doubt that a tighter tolerance won't lift."""
    progress, tableau, doubts = context.progress, finish.simplex.tableau, findings.doubts
    try:
        for claim in claims:
            progress.lap("simplex")
            if findings.doubts > doubts and not isinstance(claim, Vertex):
                break  # So tight a tolerance finds certificates in the data's round-off.
            hear(claim, findings, context)
            doubted = findings.doubted if findings.doubts > doubts else None
            if not findings.is_open or (doubted and doubted.doubt > Doubt.INEXACT):
                break
    finally:
        progress.lap("simplex")
        progress.pivots += tableau.pivots
    context.log.note(f"Simplex: {tableau.pivots} pivots; {finish.ending.value}")


def hear_refinement(finish: Finish, findings: Findings, context: Context) -> None:
    """Go on from where the simplex method has ended, within the same limit of work."""
    is_well_conditioned = findings.doubted is not None and findings.doubted.doubt == Doubt.INEXACT
    try:
        truth = finish.simplex.refine(to_the_last_bit=not is_well_conditioned)
    finally:
        context.progress.lap("simplex")
    context.log.note(f"Refinement: {'done' if truth else 'it used up its budget'}")
    if truth is not None:
        hear(truth, findings, context)
