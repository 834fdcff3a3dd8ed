"""The same questions, put to CVXPY and to both of Pyomo's interfaces."""

import dataclasses

import numpy as np
import public_lps
import pytest
from cvxpy.error import SolverError
from host_checks import (
    assert_feasible,
    assert_optimal,
    each_sense,
    every_kind_of_row,
    in_sense,
    support,
)
from host_models import HOSTS, each_host, through_classic_pyomo, through_cvxpy
from numpy import inf
from numpy.testing import assert_allclose

import dfipm_backend as dfipm
from dfipm_backend import LinearProgram, Status
from dfipm_backend.options import ALGORITHMS

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

STATUSES = {
    Status.OPTIMAL: ("optimal", "optimal", "convergenceCriteriaSatisfied"),
    Status.INFEASIBLE: ("infeasible", "infeasible", "provenInfeasible"),
    Status.UNBOUNDED: ("unbounded", "unbounded", "unbounded"),
    Status.CUTOFF: ("user_limit", "minFunctionValue", "objectiveLimit"),
    Status.TIME_LIMIT: ("user_limit", "maxTimeLimit", "maxTimeLimit"),
    Status.ITERATION_LIMIT: ("user_limit", "maxIterations", "iterationLimit"),
    Status.INTERRUPTED: ("user_limit", "userInterrupt", "interrupted"),
    Status.STALLED: (None, "solverFailure", "error"),
}
NETLIB = [
    "afiro",
    "adlittle",
    "blend",
    "boeing2",
    "bore3d",
    "capri",
    "e226",
    "israel",
    "kb2",
    "recipe",
    "share2b",
    "stair",
]


def assert_status(out, through, status):
    assert out.result.status is status
    assert out.status == STATUSES[status][list(HOSTS.values()).index(through)]
    assert out.message


def test_the_table_has_every_status():
    assert set(STATUSES) == set(Status)


@each_host
@each_sense
def test_the_whole_answer_arrives(through, maximize):
    lp, optimum = every_kind_of_row(maximize=maximize)
    out = through(lp)
    assert_status(out, through, Status.OPTIMAL)
    for name in ("x", "y", "z", "objective"):
        assert_allclose(getattr(out, name), getattr(optimum, name), atol=1e-6, err_msg=name)
    assert out.bound == pytest.approx(optimum.objective, abs=1e-4)
    assert out.iterations == out.result.iterations > 0
    assert out.time == out.result.timings["total"] > 0
    assert out.farkas is out.ray is out.point is None


@each_host
@each_sense
def test_duals_and_reduced_costs_are_finite_differences(through, maximize):
    lp, _ = every_kind_of_row(seed=1, maximize=maximize)
    out, step = through(lp), 1e-3
    for kind, derivatives in (("row", out.y), ("col", out.z)):
        for k, derivative in enumerate(derivatives):
            shift = step * (np.arange(derivatives.size) == k)
            names = f"{kind}_lower", f"{kind}_upper"
            moved = dataclasses.replace(lp, **{name: getattr(lp, name) + shift for name in names})
            slope = (through(moved).objective - out.objective) / step
            assert derivative == pytest.approx(slope, abs=2e-3), (kind, k)


@public_lps.each("netlib", NETLIB)
@each_sense
@pytest.mark.parametrize(
    "through",
    [through_cvxpy, lambda lp: through_cvxpy(lp, native_bounds=False), through_classic_pyomo],
    ids=["cvxpy", "cvxpy-bounds-as-rows", "pyomo"],
)
def test_netlib(case, through, maximize):
    lp = in_sense(dfipm.read_mps(case.path), maximize)
    out = through(lp)
    assert out.status == "optimal"
    reference = -case.objective if maximize else case.objective
    assert abs(out.objective - reference) <= 1e-7 * (1 + abs(reference))
    assert_optimal(lp, out)


@each_host
@each_sense
@pytest.mark.parametrize("cost", [[1, 1, 0], [1, 1, -1]], ids=["bounded", "dual-infeasible"])
def test_infeasible_comes_with_its_proof(through, maximize, cost):
    A = [[1, 2, 0], [3, -1, 0], [1, -1, 0]]
    lp = in_sense(LinearProgram(cost, A, [9, -inf, 0], [inf, 1, 0], 0, [5, 5, inf]), maximize)
    out = through(lp)
    assert_status(out, through, Status.INFEASIBLE)
    assert out.x is None and out.ray is None
    rows, stray_rows = support(out.farkas, lp.row_lower, lp.row_upper)
    columns, stray_columns = support(-(lp.A.T @ out.farkas), lp.col_lower, lp.col_upper)
    assert rows + columns > 0
    assert stray_rows.sum() + stray_columns.sum() <= 1e-6 * (rows + columns)


@each_host
@each_sense
def test_unbounded_comes_with_a_point_and_a_ray(through, maximize):
    lp = in_sense(LinearProgram([-1, -1, 1], [[1, -2, 0], [1, 1, 1]], [1, 4], [1, inf]), maximize)
    out = through(lp)
    assert_status(out, through, Status.UNBOUNDED)
    assert out.x is None and out.farkas is None
    assert_feasible(lp, out.point)
    assert_feasible(lp, out.point + 1e3 * out.ray / abs(out.ray).max())
    assert (lp.c @ out.ray) * (1 if maximize else -1) > 0


@each_host
@pytest.mark.parametrize(
    ("status", "options"),
    [
        (Status.TIME_LIMIT, {"time_limit": 0}),
        (Status.ITERATION_LIMIT, {"iteration_limit": 2}),
        (Status.INTERRUPTED, {"callback": lambda record: record.iteration >= 2}),
    ],
)
def test_a_limit_keeps_the_point_so_far(through, status, options):
    lp, optimum = every_kind_of_row()
    out = through(lp, **options)
    assert_status(out, through, status)
    assert out.x.shape == (9,) and np.isfinite(out.x).all()
    assert out.bound <= optimum.objective + 1e-6


@each_host
@each_sense
def test_cutoff_bound_and_callback_are_in_the_users_sense(through, maximize):
    lp, optimum = every_kind_of_row(maximize=maximize)
    better = 1 if maximize else -1
    records = []
    out = through(lp, cutoff=optimum.objective + better, callback=records.append)
    assert_status(out, through, Status.CUTOFF)
    assert -1e-6 <= better * (out.bound - optimum.objective) <= 1
    assert records[-1].bound == pytest.approx(optimum.objective, abs=1)
    assert_status(through(lp, cutoff=optimum.objective - better), through, Status.OPTIMAL)


@each_host
def test_stalled_gives_the_cause_and_the_best_point(through, monkeypatch):
    def stall(_restarts, lp, *_, **__):
        result = dfipm.solver.solve(lp, iteration_limit=2)
        return dataclasses.replace(result, status=Status.STALLED, message="No way on.")

    monkeypatch.setattr("dfipm_backend._hosts.restarts.Restarts.solve", stall)
    lp, _ = every_kind_of_row()
    if through is through_cvxpy:
        with pytest.raises(SolverError, match=r"stalled\. No way on") as caught:
            through(lp)
        assert caught.value.extra_stats["result"].x.shape == (9,)
    else:
        out = through(lp)
        assert_status(out, through, Status.STALLED)
        assert out.message == "No way on." and out.x is not None


@each_host
@pytest.mark.parametrize(
    ("lp", "x"),
    [
        (LinearProgram([1, -1], None, col_lower=1, col_upper=2), [1, 2]),
        (LinearProgram([1, 1], [[1, 1], [1, -1]], [3, 1], [3, 1], -inf), [2, 1]),
        (LinearProgram([1, 1], [[1, 2], [2, 1]], 3, inf, -inf), [1, 1]),
        (LinearProgram([1, 1], [[0, 0], [1, 2]], [-1, 4], [1, inf]), [0, 2]),
    ],
    ids=["no-rows", "no-inequalities", "no-equalities", "empty-row"],
)
def test_an_empty_block_is_ordinary(through, lp, x):
    out = through(lp)
    assert_allclose(out.x, x, atol=1e-7)
    assert_optimal(lp, out)


@each_host
def test_an_empty_row_can_be_infeasible(through):
    out = through(LinearProgram([1, 1], [[0, 0], [1, 2]], [1, 4], inf))
    assert_status(out, through, Status.INFEASIBLE)
    assert out.farkas[0] > 0


@each_host
def test_options_take_integers_and_strings(through):
    lp, _ = every_kind_of_row()
    out = through(lp, time_limit=60, tolerance="1e-7", iteration_limit="2", presolve="off")
    assert out.iterations == 2


@each_host
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tolerence": 1e-7}, "unknown option 'tolerence'. Did you mean 'tolerance'"),
        ({"algorithm": "simplex"}, "option 'algorithm' must be one of"),
        ({"time_limit": -1}, "option 'time_limit'"),
    ],
)
def test_a_bad_option_is_refused_by_name(through, options, words):
    with pytest.raises(ValueError, match=words):
        through(every_kind_of_row()[0], **options)


@each_host
def test_nothing_is_printed_unless_asked(through, capfd, caplog):
    lp, _ = every_kind_of_row()
    through(lp)
    assert capfd.readouterr() == ("", "") and not caplog.records


@each_host
def test_the_log_is_live(through, capsys):
    printed = []
    lp, _ = every_kind_of_row()
    out = through(lp, verbose=True, callback=lambda _: printed.append(capsys.readouterr().out))
    assert len(printed) >= out.iterations > 2
    assert all(printed[1:])


@each_host
@each_sense
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_algorithm(through, maximize, algorithm):
    lp, optimum = every_kind_of_row(maximize=maximize)
    out = through(lp, algorithm=algorithm)
    assert_status(out, through, Status.OPTIMAL)
    assert_optimal(lp, out)
    assert_allclose(out.x, optimum.x, atol=1e-5)
    # Only the paper's algorithms have a θ, so this shows which one ran.
    assert (out.result.history[-1].theta is None) == (algorithm == "long-step")
