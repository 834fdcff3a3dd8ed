"""What holds at every iteration of the paper's algorithms, checked on the dense problem."""

from itertools import islice, pairwise

import numpy as np
import pytest
from lp_families import covering, planted
from paper_reference import ALPHA, PAPER, Dense, iterates
from pytest import approx

from dfipm_backend import LinearProgram, solve
from dfipm_backend.ipm.paper._centring import Centring

INF = np.inf
both = pytest.mark.parametrize("algorithm", PAPER)

# Two rows that meet at a sharp angle, at x = (10001, 10000), far outside the first box.
FAR_CORNER = LinearProgram([0, 1], [[1, -1], [1, -1.0001]], [1, -INF], [INF, 0])
FAR_PEAK = LinearProgram([0, -1], [[1, -1], [1, -1.0001]], [-INF, 0], [1, INF], -INF)
NO_INTERIOR = LinearProgram([-1, 1, 1, -2], [[1, 1, 1, 0], [1, 0, -1, 1]], [0, -INF], [0, 4])
DEPENDENT_ROWS = LinearProgram([1, 2, 0], [[1, 1, 1], [2, 2, 2], [1, 0, -1]], [3, 6, 1], [3, 6, 1])
LPS = {
    "far corner": FAR_CORNER,
    "far peak": FAR_PEAK,
    "no interior": NO_INTERIOR,
    "dependent rows": DEPENDENT_ROWS,
    "covering": covering(0, 6, 9),
} | {f"planted {seed}": planted(seed, 4, 6) for seed in range(3)}


@both
@pytest.mark.parametrize("name", LPS)
def test_theorem_4_3(algorithm, name):
    for point in iterates(LPS[name], algorithm):
        dense = Dense.of(point)
        assert dense.x.min() > 0 and dense.s.min() > 0
        assert dense.primal_error() < 1e-10
        assert dense.dual_error() < 1e-10
        assert dense.x[-2] + dense.x[-1] == approx(dense.theta, rel=1e-9, abs=0)
        assert dense.delta() <= ALPHA
        assert point.proximity == approx(dense.delta(), abs=1e-12)


@both
@pytest.mark.parametrize("name", ["far corner", "no interior", "covering", "planted 0"])
def test_each_iteration_is_the_papers(algorithm, name):
    """From each of our iterates, the dense algorithm reaches the next, unless the box has moved."""
    states = ((Dense.of(p), p.seeks_feasibility) for p in iterates(LPS[name], algorithm))
    stride, compared = 7 if algorithm == "short-step" else 1, 0
    for (old, _), (new, seeks_feasibility) in islice(pairwise(states), 0, None, stride):
        # With a small μ, the dense test and step have too few digits to be the judge.
        if old.mu > 1e-4 and np.allclose(old.b, new.b):
            expected = old.iteration(algorithm)
            assert seeks_feasibility != old.passes_test()
            assert (new.theta, new.mu) == approx((expected.theta, expected.mu), rel=1e-5, abs=0)
            np.testing.assert_allclose(new.x, expected.x, rtol=1e-4)
            np.testing.assert_allclose(new.s, expected.s, rtol=1e-4)
            compared += 1
    assert compared >= 8


@both
@pytest.mark.parametrize("lp", [FAR_CORNER, FAR_PEAK], ids=["infeasible box", "binding box"])
def test_a_box_only_widens_and_keeps_to_the_real_sides(algorithm, lp):
    widths = []
    for point in iterates(lp, algorithm):
        below, above, _, _ = point.box()
        _, lower, upper, _ = point.form.vectors()
        noise = 1e-12 * (below + above)
        assert (point.x - below >= lower - noise).all() and (point.x + above <= upper + noise).all()
        widths.append(below + above)
    assert (np.divide(widths[1:], widths[:-1]) > 1 - 1e-9).all()
    assert (widths[-1] / widths[0]).max() > 10
    assert abs(point.objective) == approx(1e4, rel=1e-6)


@both
def test_the_history_moves_as_the_paper_says(algorithm):
    """FAR_CORNER takes both branches, and its box is widened on the way."""
    result = solve(FAR_CORNER, algorithm=algorithm, presolve=False)
    assert result.status == "optimal"
    assert {record.branch for record in result.history} == {"optimality", "feasibility"}
    assert max(record.proximity for record in result.history) <= ALPHA
    sigma = 0.1 / 3  # two columns and two slacks make n = 9
    for old, new in pairwise(result.history):
        theta, mu = new.theta / old.theta, new.mu / old.mu
        if new.branch == "feasibility":
            assert (theta, mu) == approx((1, 1 / (1 - sigma)))
        elif algorithm == "short-step":
            assert mu == approx(1 - sigma) and 1 - sigma < theta <= 1 - sigma / 4
        else:
            assert theta == approx(mu) and mu <= 1 - sigma


def test_a_predictor_shorter_than_sigma_gives_way_to_the_short_step(monkeypatch):
    class Timid:
        def __init__(self, *arguments):
            newton = Centring(*arguments)
            self.solve, self.move = newton.solve, newton.move

        def longest_step(self, radius):
            return 1e-3

    def parameters(algorithm):
        return [(p.theta, p.mu) for p in islice(iterates(LPS["covering"], algorithm), 20)]

    monkeypatch.setattr("dfipm_backend.ipm.paper.path.Centring", Timid)
    np.testing.assert_allclose(parameters("predictor-corrector"), parameters("short-step"))
