"""The paper's claims on seeded points, and counterexamples to those that fail as printed."""

import math
from dataclasses import replace

import numpy as np
import pytest
from lp_families import covering
from paper_reference import ALPHA, Dense, iterates, prepared
from pytest import approx

from dfipm_backend import LinearProgram
from dfipm_backend.ipm import Recipe
from dfipm_backend.ipm.paper._centring import Centring
from dfipm_backend.ipm.paper.path import Path

GOLDEN = (1 + math.sqrt(5)) / 2
seeds = pytest.mark.parametrize("seed", range(40))


def centre(seed):
    """The product's point and system, exactly centred some way along the path of a random LP."""
    rng = np.random.default_rng(seed)
    form, system = prepared(covering(seed, rng.integers(2, 7), rng.integers(7, 12)))
    path = Path(form, system, Recipe())
    for _ in range(rng.integers(0, 9)):
        path.newton.solve(nu=0, gamma=0)
        step = path.newton.longest_step(2 * ALPHA)
        path.newton.move(step)
        path.point.theta *= 1 - step
        path.point.mu *= 1 - step
        path.newton_step()
    for _ in range(4):
        path.newton_step()
    return path.point, system


def off_centre(dense, delta, seed):
    """A feasible point at about this δ. Odd seeds put most of it into a few products."""
    noise = np.random.default_rng(seed).normal(size=dense.n + 1) ** (5 if seed % 2 else 1)
    change = delta * np.sqrt(dense.weights) * noise / np.linalg.norm(noise)
    return dense.moved(dense.direction(1, dense.mu * (dense.weights + change)))


def put(dense, point):
    """Move the product's point to the dense one."""
    below, above, z_lower, z_upper = point.box()
    point.x[:] += dense.x[: below.size] - below
    point.y[:] = dense.y[: point.y.size]
    below[:], above[:] = dense.x[:-2].reshape(2, -1)
    z_lower[:], z_upper[:] = dense.s[:-2].reshape(2, -1)
    (point.x_n, point.x_cap), (point.s_n, point.s_cap) = dense.x[-2:], dense.s[-2:]
    point.evaluate()


def feasibility_proximity(dense):
    """Map a point as Lemma 3.1 does, check that it solves (P₁) and (D₁)'s equations; return δ."""
    n, t = dense.n, dense.s[-1]
    theta_c = dense.c @ dense.x[:-1] + n * dense.mu
    x, s, y = np.r_[dense.x[:-1], n * dense.mu], np.r_[dense.s[:-1], 1] / t, dense.y / t
    assert dense.primal_error() < 1e-12
    dual = dense.A.T @ y - dense.c * s[-1] + s[:-1]
    assert (abs(dual - dense.xi) <= 1e-10 * (abs(dense.A.T) @ abs(y) + s[:-1])).all()
    # The test of both algorithms: xₙ less the gap of (P₁) is not positive.
    assert x[-2] - x @ s == approx((dense.b @ dense.y - theta_c) / t, rel=1e-6)
    return replace(dense, x=x, s=s, mu=dense.x[-1] / n).delta()


@seeds
def test_lemma_3_2_bounds_our_newton_step(seed):
    point, system = centre(seed)
    before = off_centre(Dense.of(point), np.linspace(0.02, 0.6, 40)[seed], seed)
    delta = before.delta()
    assert 0.01 < delta <= 0.7
    put(before, point)
    newton = Centring(point, system, Recipe().regularisation)
    newton.solve(nu=1, gamma=1)
    newton.move(1)
    after = Dense.of(point)
    assert after.delta() <= delta**2 / (math.sqrt(8) * (1 - delta))
    assert after.primal_error() < 1e-10 and after.dual_error() < 1e-10
    np.testing.assert_allclose(after.x, before.newton_step().x, rtol=1e-6)


def test_lemma_3_2_does_not_hold_when_theta_moves():
    dense = Dense.of(centre(0)[0])
    moved = dense.moved(dense.direction(0.9, dense.mu * dense.weights), theta=0.9 * dense.theta)
    assert dense.delta() < 1e-9 and moved.delta() > 0.01


@seeds
def test_lemma_3_1_maps_centres_to_centres_and_near_points_near(seed):
    dense = Dense.of(centre(seed)[0])
    assert feasibility_proximity(dense) < 1e-8
    near = off_centre(dense, 0.24, seed)
    delta = near.delta()
    assert feasibility_proximity(near) <= GOLDEN * delta / (1 - delta / math.sqrt(dense.n))


def test_lemma_3_1_does_not_keep_alpha():
    dense = Dense.of(centre(0)[0])
    near = dense.with_theta(dense.theta - 0.249 * dense.x[-1] / math.sqrt(dense.n))
    assert near.delta() <= ALPHA
    assert feasibility_proximity(near) > math.sqrt(2) * 0.249


@pytest.mark.parametrize("as_printed", [True, False])
def test_the_printed_reset_breaks_theorem_4_3(as_printed):
    lp = LinearProgram(np.ones(40), np.ones((1, 40)), 0, 0)
    dense = Dense.of(next(iterates(lp, "predictor-corrector")))
    deltas = []
    while len(deltas) < 16 and dense.delta() <= ALPHA:
        dense = dense.iteration("predictor-corrector", as_printed)
        deltas.append(dense.delta())
    assert (max(deltas) > ALPHA) == as_printed
