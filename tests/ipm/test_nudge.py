"""Residuals go down to round-off without a vertex, on and off the optimal face."""

import lp_families
import numpy as np
import public_lps
import pytest
from energy_models import capacity_expansion, with_bounds_as_rows, with_rising_costs
from promises import assert_optimum, highs_optimum, proved

from dfipm_backend import read_mps, solve
from dfipm_backend._base.threads import Team
from dfipm_backend._base.threads._watch import Watch
from dfipm_backend.ipm import Form, nudge
from dfipm_backend.linalg import AugmentedSystem, analyse

ROUND_OFF = 3e-14
PROGRAMS = {
    "planted": lambda seed: lp_families.planted(seed, 40, 70),
    "covering": lp_families.covering,
    "energy": lambda seed: capacity_expansion(seed, penalty=1e3),
    "free columns": lambda seed: with_bounds_as_rows(capacity_expansion(seed, penalty=1e3)),
    "quadratic": lambda seed: with_rising_costs(capacity_expansion(seed, penalty=1e3), 1e-3),
}


def worst_residual(model, x, y):
    """Of the rows, the bounds and the duals' signs, each beside one and its terms."""
    A = model.A.sparse()
    P = 0 * A.T @ A if model.P is None else model.P.sparse()
    value, terms = np.r_[A @ x, x], np.r_[abs(A) @ abs(x), abs(x)]
    dual = np.r_[y, model.c + P @ x - A.T @ y]
    sizes = np.r_[abs(y), abs(model.c) + abs(P) @ abs(x) + abs(A.T) @ abs(y)]
    lower, upper = model.sides()
    strays = abs(dual) * np.isinf(np.where(dual > 0, lower, upper)) / (1 + sizes)
    return max((np.maximum(lower - value, value - upper) / (1 + terms)).max(), strays.max())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", PROGRAMS)
def test_noise_on_an_optimum_is_taken_off(name, seed):
    lp, rng = PROGRAMS[name](seed), np.random.default_rng(seed)
    model, result, sense = lp._minimization(), solve(lp), -1 if lp.maximize else 1
    x, y = (v + 1e-10 * rng.normal(size=v.size) for v in (result.x, sense * result.y))
    assert worst_residual(model, x, y) > 1e3 * ROUND_OFF
    form = Form(model, 20, team := Team(1, Watch(None)))
    analysis = analyse(form.A, np.arange(form.rows) < form.slacks, team, H=form.P)
    point, is_exact = nudge(form, *form.own_point(x, y), AugmentedSystem(analysis, team))
    x, y = form.restore_x(point.x), form.restore_y(point.y)
    assert is_exact and worst_residual(model, x, y) < ROUND_OFF
    assert sense * model.objective(x) == pytest.approx(result.objective, rel=1e-6)


@pytest.mark.parametrize("name", PROGRAMS)
def test_an_optimum_off_the_face_needs_no_recovery(name, capsys):
    lp = PROGRAMS[name](0)
    result = proved(lp, polish=False, verbose=True)
    assert "Recovery" not in capsys.readouterr().out
    assert_optimum(result, solve(lp).objective)


@pytest.mark.parametrize("seed", range(3))
def test_the_round_off_of_a_paid_penalty_does_not_stay_in_small_columns(seed):
    lp = capacity_expansion(seed, penalty=1e9)
    upper = np.r_[np.full(lp.c.size - 16, np.inf), np.full(16, 80.0)]
    lp = with_bounds_as_rows(type(lp)(lp.c, lp.A, lp.row_lower, lp.row_upper, col_upper=upper))
    result = proved(with_rising_costs(lp, 1e-8))
    assert result.message.endswith(("optimal.", "face.")) and "simplex" not in result.timings
    assert_optimum(result, highs_optimum(lp))


@public_lps.each("netlib", ["dfl001", "fffff800"])
def test_a_degenerate_public_lp_needs_no_vertex(case):
    result = proved(read_mps(case.path), threads=1)
    assert_optimum(result, case.objective)
    assert "crossover" not in result.timings
