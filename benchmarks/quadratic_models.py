"""Generated QPs, after the families of Stellato, Banjac, Goulart, Bemporad and Boyd (2020).

Run this file to write them as MPS files, for race.py.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from dfipm_backend import QuadraticProgram, write_mps

DENSITY = 0.15  # of a data matrix
SAMPLES_PER_FEATURE = 100


def _data(entries: float, rng: np.random.Generator) -> sp.csc_array:
    n = max(round((entries / DENSITY / SAMPLES_PER_FEATURE) ** 0.5), 1)
    shape = SAMPLES_PER_FEATURE * n, n
    return sp.csc_array(rng.normal(size=shape) * (rng.random(shape) < DENSITY))


def _diagonal(*parts: np.ndarray) -> sp.dia_array:
    return sp.diags_array(np.concatenate(parts))


def lasso(entries: float, rng: np.random.Generator) -> QuadraticProgram:
    """‖r‖² + λ Σ t, with r = Ax − b and −t ≤ x ≤ t."""
    m, n = (A := _data(entries, rng)).shape
    b = A @ (rng.normal(size=n) * (rng.random(n) < 0.5) / n**0.5) + rng.normal(size=m)
    one = sp.eye_array(n)
    rows = sp.block_array([[A, -sp.eye_array(m), None], [one, None, one], [-one, None, one]])
    P = _diagonal(np.zeros(n), np.full(m, 2.0), np.zeros(n))
    c = np.r_[np.zeros(n + m), np.full(n, abs(A.T @ b).max() / 5)]
    sides = np.r_[b, np.zeros(2 * n)], np.r_[b, np.full(2 * n, np.inf)]
    return QuadraticProgram(P, c, rows, *sides, -np.inf)


def huber(entries: float, rng: np.random.Generator) -> QuadraticProgram:
    """‖u‖² + 2 Σ (r + s), with Ax − b = u + r − s, and one outlier in twenty."""
    m, n = (A := _data(entries, rng)).shape
    noise = np.where(rng.random(m) < 0.95, rng.normal(0, 0.5, m), rng.uniform(0, 10, m))
    b, one = A @ rng.normal(size=n) / n**0.5 + noise, sp.eye_array(m)
    P = _diagonal(np.zeros(n), np.full(m, 2.0), np.zeros(2 * m))
    c, lower = np.repeat([0, 2], [n + m, 2 * m]), np.repeat([-np.inf, 0], [n + m, 2 * m])
    return QuadraticProgram(P, c, sp.hstack([A, -one, -one, one]), b, b, lower)


def svm(entries: float, rng: np.random.Generator) -> QuadraticProgram:
    """‖x‖² + Σ t, with label × (Ax) + t ≥ 1."""
    m, n = (A := _data(entries, rng)).shape
    labels = rng.choice([-1.0, 1.0], m)
    A.data = A.data / n**0.5 + labels[A.indices] / n
    rows = sp.hstack([sp.diags_array(labels) @ A, sp.eye_array(m)])
    P, c = _diagonal(np.full(n, 2.0), np.zeros(m)), np.repeat([0, 1], [n, m])
    return QuadraticProgram(P, c, rows, 1, np.inf, np.repeat([-np.inf, 0], [n, m]))


def portfolio(entries: float, rng: np.random.Generator) -> QuadraticProgram:
    """xᵀDx + ‖f‖² − μᵀx, with exposures f = Fᵀx, no short sales, and Σ x = 1."""
    k = max(round((entries / 50) ** 0.5), 1)
    n = 100 * k
    F = sp.csc_array(rng.normal(size=(k, n)) * (rng.random((k, n)) < 0.5))
    rows = sp.block_array([[F, -sp.eye_array(k)], [np.ones((1, n)), None]])
    P, b = 2 * _diagonal(rng.uniform(0, k**0.5, n), np.ones(k)), np.r_[np.zeros(k), 1]
    c = np.r_[-rng.normal(size=n), np.zeros(k)]
    return QuadraticProgram(P, c, rows, b, b, np.repeat([0, -np.inf], [n, k]))


def control(entries: float, rng: np.random.Generator, steps: int = 10) -> QuadraticProgram:
    """Steer stable linear dynamics to rest, with bounded states and inputs."""
    k = max(round((entries / steps / 6) ** 0.5), 1)
    n = 2 * k
    A, B = np.eye(n) + rng.normal(0, 0.1, (n, n)), rng.normal(size=(n, k))
    A /= abs(np.linalg.eigvals(A)).max()
    weights = rng.uniform(0, 10, n) * (rng.random(n) < 0.7)
    last = np.diag(weights) + A.T @ (weights[:, None] * A)
    P = sp.block_diag([_diagonal(*[weights] * steps), last, 0.1 * sp.eye_array(steps * k)])
    earlier = sp.eye_array(steps + 1, k=-1, format="csc")
    states = sp.kron(earlier, A, "csc") - sp.eye_array((steps + 1) * n)
    rows = sp.hstack([states, sp.kron(earlier[:, :steps], B, "csc")])
    reach = rng.uniform(1, 2, n)
    b = np.r_[rng.uniform(-0.25, 0.25, n) * reach, np.zeros(steps * n)]
    limits = np.r_[np.tile(reach, steps + 1), np.tile(rng.uniform(0, 0.1, k), steps)]
    return QuadraticProgram(2 * P, np.zeros(limits.size), rows, b, b, -limits, limits)


FAMILIES: dict[str, Callable[[float, np.random.Generator], QuadraticProgram]] = {
    family.__name__: family for family in (lasso, huber, svm, portfolio, control)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--entries", type=int, nargs="+", default=[100_000, 300_000, 1_000_000])
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, family in FAMILIES.items():
        for entries in arguments.entries:
            qp = family(entries, np.random.default_rng(0))
            write_mps(qp, arguments.folder / f"{name}-{entries}.mps")


if __name__ == "__main__":
    main()
