"""`verify` accepts answers worked out on paper, and rejects each way of spoiling them."""

from dataclasses import replace

import numpy as np
import pytest

from dfipm_backend import Basis, LinearProgram, Result, Status, verify

INF = np.inf
NAMES = {"row_names": ["demand", "limit"], "col_names": ["a", "b"]}
SOLVABLE = LinearProgram([1, 2], [[1, 1], [1, -1]], [2, -INF], [INF, 5], offset=1, **NAMES)
INFEASIBLE = LinearProgram([1, 2], [[1, 1], [1, 2]], [2, -INF], [INF, 1], **NAMES)
UNBOUNDED = replace(SOLVABLE, c=[-1, 0])


def answer(status="optimal", x=(2, 0), y=(1, 0), z=(0, 1), objective=3, **certificate):
    vectors = {k: np.array(v, float) for k, v in {"x": x, "y": y, "z": z, **certificate}.items()}
    return Result(status=Status(status), message="", objective=objective, bound=-INF, **vectors)


def failures(lp, result):
    report = verify(lp, result)
    failed = {name: e.where for name, e in report.errors.items() if not e.value <= e.limit}
    assert bool(report) == (not failed)
    assert str(report).count("FAILS") == len(failed)
    assert all(where in str(report) for where in failed.values() if where)
    return failed


def test_true_answers_are_proved():
    assert not failures(SOLVABLE, answer())
    assert not failures(INFEASIBLE, answer("infeasible", farkas=[1, -1]))
    assert not failures(UNBOUNDED, answer("unbounded", ray=[1, 1]))


def test_maximising_turns_the_duals_but_not_the_certificates():
    def mirrored(lp):
        return replace(lp, c=-lp.c, offset=-lp.offset, maximize=True)

    assert verify(mirrored(SOLVABLE), answer(y=[-1, 0], z=[0, -1], objective=-3))
    assert not verify(mirrored(SOLVABLE), answer(y=[1, 0], z=[-2, -3], objective=-3))
    assert verify(mirrored(INFEASIBLE), answer("infeasible", farkas=[1, -1]))
    assert verify(mirrored(UNBOUNDED), answer("unbounded", ray=[1, 1]))


@pytest.mark.parametrize(
    ("spoiled", "error", "where"),
    [
        ({"x": [2 - 1e-4, 0]}, "rows", "row 'demand'"),
        ({"x": [6, 0]}, "rows", "row 'limit'"),
        ({"x": [2.1, -1e-5]}, "bounds", "column 'b'"),
        ({"y": [1, 1e-5]}, "dual signs", "row 'limit'"),
        ({"y": [1.001, 0]}, "dual signs", "column 'a'"),
        ({"x": [2.0001, 0], "objective": 3.0001}, "gap", None),
        ({"y": [0, 0], "z": [1, 2]}, "gap", None),
        ({"z": [0, 1.001]}, "reported z", "column 'b'"),
        ({"objective": 2}, "reported objective", None),
    ],
)
def test_spoiled_optimum_is_rejected_at_its_place(spoiled, error, where):
    assert failures(SOLVABLE, answer(**spoiled))[error] == where


def test_errors_inside_the_promise_pass():
    assert verify(SOLVABLE, answer(x=[2 - 1e-7, -1e-7], y=[1 + 1e-7, 1e-7]))


def test_places_are_numbered_without_names():
    lp = replace(SOLVABLE, row_names=None, col_names=None)
    failed = failures(lp, answer(x=[6, -1]))
    assert (failed["rows"], failed["bounds"]) == ("row 1", "column 1")


@pytest.mark.parametrize(
    ("farkas", "error", "where"),
    [
        ([0, 0], "margin", None),
        ([-1, 1], "margin", None),
        ([1, -2], "margin", None),
        ([1, -0.999], "cancellation", "column 'a'"),
        ([1, -0.999], "stray terms", None),
    ],
)
def test_spoiled_farkas_vector_is_rejected(farkas, error, where):
    assert failures(INFEASIBLE, answer("infeasible", farkas=farkas))[error] == where


@pytest.mark.parametrize(
    ("spoiled", "error", "where"),
    [
        ({"ray": [0, 1]}, "margin", None),
        ({"ray": [0, 0]}, "margin", None),
        ({"ray": [1, 0.999]}, "cancellation", "row 'limit'"),
        ({"ray": [1, 1], "x": [0, 0]}, "rows", "row 'demand'"),
    ],
)
def test_spoiled_ray_is_rejected(spoiled, error, where):
    assert failures(UNBOUNDED, answer("unbounded", **spoiled))[error] == where


def test_ray_may_not_leave_a_bound():
    lp = replace(UNBOUNDED, col_upper=[INF, 1e19])
    assert failures(lp, answer("unbounded", ray=[1, 1]))["cancellation"] == "column 'b'"


@pytest.mark.parametrize("vector", [None, [], [1, 1, 1], [np.nan, 0], [INF, -INF], [INF, INF]])
def test_missing_or_broken_vectors_prove_nothing(vector):
    for field in ("x", "y", "z"):
        assert not verify(SOLVABLE, replace(answer(), **{field: vector}))
    assert not verify(INFEASIBLE, replace(answer("infeasible"), farkas=vector))
    assert not verify(UNBOUNDED, replace(answer("unbounded"), ray=vector))


@pytest.mark.parametrize("status", list(Status)[3:])
def test_only_a_verdict_can_be_proved(status):
    report = verify(SOLVABLE, answer(status))
    assert not report
    assert "not proved" in str(report)


@pytest.mark.parametrize("size", [1e6, 1e9, 1e15, 1e19])
def test_a_huge_x_does_not_make_a_row_pass(size):
    lp = LinearProgram([0, 0], [[1, -1], [1, -1]], [1, -INF], [INF, 0])
    result = answer(x=[size, size], y=[0, 0], z=[0, 0], objective=0)
    assert failures(lp, result) == {"rows": "row 0"}


@pytest.mark.parametrize("small", [1e-7, 1e-12])
def test_an_optimum_far_away_does_not_pass_for_a_certificate(small):
    assert not verify(LinearProgram([1, 1], [[small, 0]], 1), answer("infeasible", farkas=[1]))
    capped = LinearProgram([-1, 0], [[small, 0]], row_upper=1)
    assert not verify(capped, answer("unbounded", ray=[1, 0]))


def test_large_terms_excuse_only_round_off():
    """A minimax line through three collinear points at Unix times, whose true error is 0."""
    X, b = np.c_[np.ones(3), 1.7e9 + np.arange(3)], np.array([1.0, 3, 5])
    lp = LinearProgram([0, 0, 1], np.c_[np.r_[X, -X], np.ones(6)], np.r_[b, -b], col_lower=-INF)
    flat = answer(x=[3, 0, 2], y=[0, 0, 0.5, 0.5, 0, 0], z=[0, -1, 0], objective=2)
    assert failures(lp, flat)["dual signs"] == "column 1"
    true = answer(x=[1 - 3.4e9, 2, 0], y=[0, 0.5, 0, 0, 0.5, 0], z=[0, 0, 0], objective=0)
    assert not failures(lp, true)
    assert "rows" in failures(lp, replace(true, x=true.x + np.array([0.01, 0, 0])))


@pytest.mark.parametrize(
    ("rows", "columns", "failed"),
    [
        ([0, 1], [1, 0], {}),
        ([0, 2], [1, 1], {"basis": "column 'b'"}),
        ([1, 1], [0, 0], {"basis": "column 'a'"}),
        ([0, 1], [1, 3], {"basis": "column 'b'"}),
        ([0, 2], [1, 0], {"basis": "row 'limit'", "basis size": None}),
        ([0], [1, 0], {"basis size": None}),
    ],
)
def test_a_basis_must_describe_the_point(rows, columns, failed):
    assert failures(SOLVABLE, replace(answer(), basis=Basis(rows, columns))) == failed


def test_round_off_is_no_margin():
    lp = LinearProgram([0, 0], [[1, 1], [1, 1]], [0.1 + 0.2, -INF], [INF, 0.3])
    assert "margin" in failures(lp, answer("infeasible", farkas=[1, -1]))


def test_no_vector_is_needed_where_sides_cross():
    report = verify(replace(SOLVABLE, col_upper=[1, -1]), answer("infeasible"))
    assert report
    assert "column 'b'" in str(report)
