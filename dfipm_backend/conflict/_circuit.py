"""Thin out a proof that Gx ≥ h is infeasible until no inequality can be spared.

A proof is λ > 0 with Gᵀλ = 0 and hᵀλ > 0. If λ spans the whole null space of Gᵀ, any proper subset
of the rows is independent and can be met with equality, so the system is irreducible (Motzkin).
Otherwise a step along another null vector takes one multiplier to zero (Carathéodory).

All the work is on diag(λ)G with unit columns. There the proof is the vector of ones, however
the LP was scaled, and a multiplier that is small but needed is as visible as any other.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._base.arrays import Matrix, Vector
from .._base.numerics.tolerances import CANCELLED
from ..linalg import SparseLU, Team

NULL = 1e-11  # singular values below this count as zero
NEGLIGIBLE = 1e-13  # a share of each sum that it enters at which an inequality is left out
VANISHED = 1e-9  # a multiplier that one step shrinks by this factor has reached zero
SETTLED = 1e-4  # a proof that projection changes by less than this is in the null space
PROBES = 16  # random vectors that look for further null directions
SPARE_ROUNDS = 10  # rounds in a row that may pass without dropping an inequality


class Proof(NamedTuple):
    """Rows of G, and their positive multipliers."""

    members: NDArray[np.intp]
    weights: Vector

    def where(self, kept: NDArray[np.bool_]) -> "Proof":
        return Proof(self.members[kept], self.weights[kept])


def irreducible_part(G: sp.csr_array, h: Vector, proof: Proof, team: Team) -> Proof | None:
    """An irreducible proof within an approximate one, or None if round-off gets in the way."""
    rng = np.random.default_rng(0)
    spare = SPARE_ROUNDS
    while spare:
        team.watch.check()
        gains = h[proof.members] * proof.weights
        if not gains.sum() > 0:
            return None
        M = _scaled(G, proof)
        matters = abs(M) @ np.ones(M.shape[1]) + np.abs(gains) / gains.sum() > NEGLIGIBLE
        if not matters.all():
            proof = proof.where(matters)
            continue
        probes = np.column_stack([np.ones(gains.size), rng.normal(size=(gains.size, PROBES))])
        if (null := _null_part(M, probes, team)) is None:
            return None
        exact, others = null[:, 0], null[:, 1:]
        if not exact.max() > 0.5:  # any null vector without negative entries would give 1
            return None
        if np.abs(exact - 1).max() > SETTLED:
            factors = exact if exact.min() >= 0 else 1 + (exact - 1) / (1 - exact.min())
        elif not gains @ exact > 0:
            return None
        else:
            # What is left of each probe keeps hᵀλ as it is.
            others -= np.outer(exact, gains @ others / (gains @ exact))
            if np.abs(others).max() < SETTLED:
                return Proof(proof.members, proof.weights * exact)
            factors = _to_boundary(exact, others)
        kept = factors > VANISHED
        spare = spare - 1 if kept.all() else SPARE_ROUNDS
        proof = Proof(proof.members, proof.weights * factors).where(kept)
    return None


def _scaled(G: sp.csr_array, proof: Proof) -> sp.csc_array:
    """diag(λ)G without its empty columns, the largest entry of each of the others made 1."""
    entries = G[proof.members].tocoo()
    used, column = np.unique(entries.col, return_inverse=True)
    values = entries.data * proof.weights[entries.row]
    largest = np.full(used.size, np.finfo(float).tiny)
    np.maximum.at(largest, column, np.abs(values))
    shape = (proof.members.size, used.size)
    return sp.csc_array((values / largest[column], (entries.row, column)), shape)


def _null_part(M: sp.csc_array, vectors: Vector, team: Team) -> Vector | None:
    """`_project`, with independent columns alone if they do: of a network, a spanning tree."""
    if M.shape[1] > M.shape[0]:
        columns = _factor(M, team, NULL).columns
        null = _project(M[:, columns[columns >= 0]], vectors, team)
        if null is not None and (abs(M.T @ null) <= CANCELLED * abs(M.T) @ abs(vectors)).all():
            return null
    return _project(M, vectors, team)


def _project(M: sp.csc_array, vectors: Vector, team: Team) -> Vector | None:
    """Project onto the null space of Mᵀ, whatever the shape and rank of M. None if the LU fails.

    A pass multiplies the part along singular value σ by NULL² / (NULL² + σ²). The LU pivots for
    stability, which the solver's own LDLᵀ does not, so it can tell σ = 1e-9 from zero.
    """
    k, n = M.shape
    if n == 0:
        return vectors
    blocks: Any = [[NULL * sp.eye_array(k), M], [M.T, -NULL * sp.eye_array(n)]]
    factor = _factor(sp.block_array(blocks, format="csc"), team)
    if factor.rank < k + n:
        return None
    padding = np.zeros_like(vectors)
    for _ in range(2):  # as corrections, so that the second also mends the first one's round-off
        vectors = vectors - factor.solve(np.vstack([padding, M.T @ vectors]))[:k]
    return vectors


def _factor(A: sp.csc_array, team: Team, least_pivot: float = 0.0) -> SparseLU:
    pattern = A.indptr.astype(np.int32), A.indices.astype(np.int32)
    return SparseLU(Matrix(*A.shape, *pattern, A.data), team, least_pivot)


def _to_boundary(point: Vector, steps: Vector) -> Vector:
    """Move a positive point within the span of the steps, taking an entry to zero with each."""
    alive = np.ones(point.size, dtype=bool)
    while (sizes := np.abs(steps).max(axis=0)).max() >= SETTLED:
        step = steps[:, sizes.argmax()]
        # Smaller multipliers for the same hᵀλ make a proof that is further from round-off.
        step = -step if step.sum() > 0 else step
        rates = np.divide(step, point, out=np.zeros(point.size), where=alive)
        first = rates.argmin()
        if not rates[first] < 0:
            break
        point = point - step / rates[first]
        alive[first] = False
        if point.min(where=alive, initial=1) <= VANISHED:  # a tie, which needs a new projection
            break
        pivot = np.abs(steps[first]).argmax()
        steps = steps - np.outer(steps[:, pivot], steps[first] / steps[first, pivot])
    return point * alive
