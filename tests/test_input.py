"""Odd but legal input, bad input, and options."""

from dataclasses import FrozenInstanceError, replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from promises import assert_optimum, proved

from dfipm_backend import LinearProgram, solve, verify
from dfipm_backend.options import ALGORITHMS, Options

INF = np.inf
LP = LinearProgram
# Its optimum is 7, at (1, 2, 0).
C, A, B = [3, 2, 9], np.array([[2, 1, 0], [1, 3, 1]]), [4, 7]

ODD = {
    "nothing": (LP([], None, offset=2), 2),
    "no rows": (LP([1, -1, 0], None, col_lower=[1, -INF, -INF], col_upper=[INF, 3, INF]), -2),
    "no rows, unbounded": (LP([1, -1], np.zeros((0, 2))), "unbounded"),
    "no columns": (LP([], np.zeros((2, 0)), -1, [0, 1]), 0),
    "no columns, infeasible": (LP([], np.zeros((2, 0)), [0, 1]), "infeasible"),
    "zero matrix": (LP([1, 1], np.zeros((2, 2)), 0, 0), 0),
    "empty row": (LP(C, [*A, [0, 0, 0]], [*B, 0]), 7),
    "empty row, infeasible": (LP(C, [*A, [0, 0, 0]], [*B, 1]), "infeasible"),
    "empty column": (LP([*C, -1], np.c_[A, [0, 0]], B, col_upper=5), 2),
    "empty column, unbounded": (LP([*C, -1], np.c_[A, [0, 0]], B), "unbounded"),
    "all fixed": (LP(C, A, B, B, [1, 2, 0], [1, 2, 0]), 7),
    "all fixed, to round-off": (LP([1, 1], [[0.1, 0.2]], 0.3, 0.3, 1, 1), 2),
    "all fixed, infeasible": (LP(C, A, B, B, 1, 1), "infeasible"),
    "all free": (LP([3, 2], A[:, :2], B, B, -INF), 7),
    "duplicate rows": (LP(C, [*A, *A], B * 2, B * 2), 7),
    "dependent rows": (LP(C, [*A, A.sum(0)], [*B, 11], [*B, 11]), 7),
    "dependent rows, infeasible": (LP(C, [*A, A.sum(0)], [*B, 12], [*B, 12]), "infeasible"),
    "duplicate free columns": (LP([1, 1], [[1, 1], [2, 2]], [1, 3], col_lower=-INF), 1.5),
    "free row": (LP(C, [*A, [1, 1, 1]], [*B, -INF]), 7),
    "only free rows": (LP(C, A), 0),
    "zero objective": (LP([0, 0, 0], A, B, B), 0),
    "one feasible point": (LP(C, [[1, 1, 1]], 0, 0), 0),
    "bounds of 1e19": (LP(C, A, B, 1e19, 0, 1e19), 7),
    "a bound of 1e20": (LP([-1], None, col_upper=1e20), "unbounded"),
    "costs of 1e12": (LP(np.multiply(C, 1e12), A, B), 7e12),
    "sides of 1e12": (LP(C, A, np.multiply(B, 1e12)), 7e12),
    "coefficients of 1e-12": (LP(C, A * 1e-12, B), 7e12),
    "coefficients of 1e12": (LP(np.multiply(C, 1e12), A * 1e12, B), 7),
    "offset of 1e15": (LP(C, A, B, offset=1e15), 1e15 + 7),
}


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("name", ODD)
def test_odd_lp(name, algorithm, presolve):
    lp, expected = ODD[name]
    result = proved(lp, algorithm=algorithm, presolve=presolve)
    if isinstance(expected, str):
        assert result.status == expected
    else:
        assert_optimum(result, expected)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("reached", [1e9, 1e15, 1e19])
def test_a_far_bound_can_be_reached(reached, presolve):
    lp = LP([-1, -1], [[1, -2], [-2, 1]], -INF, 1, 0, reached)
    assert_optimum(proved(lp, presolve=presolve), -2 * reached)


@pytest.mark.parametrize(
    ("sides", "place"),
    [
        ({"col_upper": [1, -1, 1]}, "column 'b'"),
        ({"row_upper": [9, 6]}, "row 'second'"),
        ({"col_lower": [0, 0, INF]}, "column 'c'"),
        ({"row_lower": -INF, "row_upper": [-1e20, 1]}, "row 'first'"),
    ],
)
def test_crossed_sides_are_named(sides, place):
    lp = replace(LP(C, A, B, row_names=["first", "second"], col_names=list("abc")), **sides)
    result = solve(lp)
    assert (result.status, result.farkas) == ("infeasible", None)
    assert place in result.message
    assert verify(lp, result)


def untidy():
    """A, with a stored zero, unsorted rows, and an entry in two parts."""
    return sp.csc_array(([1.0, 2, 1, 1, 2, 0, 1], [1, 0, 1, 0, 1, 0, 1], [0, 2, 5, 7]), (2, 3))


MATRICES = {
    "lists": A.tolist(),
    "fractions": A * Fraction(1),
    "Fortran order": np.asfortranarray(A, float),
    "strided": np.repeat(A[::-1], 2, axis=1).astype(float)[::-1, ::2],
    "read-only": np.broadcast_to(A.astype(float), A.shape),
    "untidy": untidy(),
    "sparse matrix": sp.csr_matrix(A),
    "int8 entries whose parts overflow": sp.coo_array(
        (np.int8([2, 1, 1, 3, 100, 100, -100, -99]), ([0, 0, *[1] * 6], [0, 1, 0, 1, 2, 2, 2, 2]))
    ),
    **{dtype: A.astype(dtype) for dtype in ("uint8", "int64", "float32", ">f8")},
    **{kind: sp.coo_array(A).asformat(kind) for kind in ("csr", "bsr", "dia", "dok", "lil")},
}


@pytest.mark.parametrize("name", MATRICES)
def test_any_kind_of_array_gives_the_same_lp(name):
    lp = LP(np.float32(C[::-1])[::-1], MATRICES[name], np.int16(B))
    np.testing.assert_array_equal(lp.A.toarray(), A)
    assert lp.A.nnz == 5
    assert_optimum(proved(lp), 7, 1e-12)


@pytest.mark.parametrize("maximize", [False, True])
def test_the_users_data_is_neither_changed_nor_shared(maximize):
    c, matrix, lower, upper = np.array(C, float), untidy(), np.array(B, float), np.full(3, 1e30)
    arrays = c, matrix.data, matrix.indices, matrix.indptr, lower, upper
    before = [array.copy() for array in arrays]
    lp = LP(c, matrix, lower, 20, 0, upper, maximize=maximize)
    first = proved(lp)
    for array, copy in zip(arrays, before, strict=True):
        np.testing.assert_array_equal(array, copy)
        array[:] = 0
    first.x[:] = first.y[:] = first.z[:] = 0
    assert proved(lp).objective == first.objective


def test_an_lp_cannot_be_changed_in_place():
    lp = LP(C, A, B)
    with pytest.raises(FrozenInstanceError):
        lp.offset = 1
    for array in (lp.c, lp.A.data, lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_replace_shares_the_matrix_and_the_names():
    lp = LP(C, A, B, col_names=["a", "b", 3])
    changed = replace(replace(lp, c=[1, 1, 1]), row_lower=0)
    assert np.shares_memory(changed.A.data, lp.A.data)
    assert changed.col_names is lp.col_names
    assert lp.col_names == ("a", "b", "3")
    with pytest.raises(ValueError, match="A has 3 columns, but c has 2"):
        replace(lp, c=[1, 1])


def test_replace_sees_what_was_done_to_the_scipy_object():
    lp = LP(C, A, B)
    lp.A.data = 2 * lp.A.data
    np.testing.assert_array_equal(replace(lp).A.toarray(), 2 * A)
    lp = LP(C, A, B)
    lp.A.indices = lp.A.indices + 5
    with pytest.raises(ValueError, match="not a valid sparse matrix"):
        replace(lp)


def test_a_tidy_matrix_is_copied_too():
    matrix = sp.csc_array(A.astype(float))
    lp = LP(C, matrix, B)
    matrix.data[:] = matrix.indices[:] = matrix.indptr[:] = 0
    np.testing.assert_array_equal(lp.A.toarray(), A)


def with_row_index(index):
    matrix = sp.csc_array(A)
    matrix.indices = matrix.indices.astype(np.int64)
    matrix.indices[0] = index
    return matrix


@pytest.mark.parametrize(
    ("bad", "error", "message"),
    [
        ({"c": [1, np.nan, 1]}, ValueError, r"c\[1\] is nan"),
        ({"c": [1, 1, INF], "col_names": ["a", "b", "z"]}, ValueError, r"c\[2\] is inf.*'z'"),
        ({"c": [C]}, ValueError, "c must be 1-D"),
        ({"c": [1j, 1, 1]}, TypeError, "c must hold real numbers"),
        ({"c": ["1", "2", "3"]}, TypeError, "c must hold real numbers"),
        ({"c": [10**400, 1, 1]}, ValueError, "c must hold real numbers"),
        ({"c": np.ma.array(C, mask=[0, 1, 0])}, ValueError, "masked"),
        ({"A": [C, np.ma.array(C, mask=[0, 1, 0])]}, ValueError, "masked"),
        ({"c": [1, 1]}, ValueError, "A has 3 columns, but c has 2"),
        ({"A": [[1, 0, 0], [0, 0, -INF]]}, ValueError, r"A\[1, 2\] is -inf"),
        ({"A": sp.csr_array([[0, np.nan, 0], [0, 0, 1]])}, ValueError, r"A\[0, 1\] is nan"),
        ({"A": [1, 2, 3]}, ValueError, "A must be 2-D"),
        ({"A": [[1, 2, 3], [1]]}, ValueError, "A must hold real numbers"),
        ({"A": sp.csc_array(A * 1j)}, TypeError, "A must hold real numbers"),
        ({"A": with_row_index(2)}, ValueError, "not a valid sparse matrix"),
        ({"A": with_row_index(-1)}, ValueError, "not a valid sparse matrix"),
        ({"A": with_row_index(2**32)}, ValueError, "not a valid sparse matrix"),
        ({"A": sp.coo_array((2**31, 3))}, ValueError, "A is too large"),
        ({"A": sp.coo_array((2**29, 3))}, ValueError, "A is too large"),  # with its slacks
        ({"row_lower": [1, 2, 3]}, ValueError, r"row_lower has shape \(3,\), but A has 2 rows"),
        ({"col_upper": [1, np.nan, 1]}, ValueError, r"col_upper\[1\] is nan"),
        ({"offset": INF}, ValueError, "offset must be one finite number"),
        ({"maximize": "no"}, TypeError, "maximize must be True or False"),
        ({"row_names": ["only"]}, ValueError, "row_names has 1 names"),
        ({"col_names": "abc"}, TypeError, "col_names must be a sequence"),
    ],
)
def test_bad_data_is_refused_by_name(bad, error, message):
    with pytest.raises(error, match=message):
        LP(**{"c": C, "A": A} | bad)


def test_only_an_lp_is_solved_or_verified():
    for call in (lambda: solve("model.mps"), lambda: verify("model.mps", solve(LP(C, A)))):
        with pytest.raises(TypeError, match="must be a LinearProgram, not str"):
            call()


BAD_OPTIONS = {
    "algorithm": ["simplex", 1],
    "tolerance": [0, 1, np.nan, "tight"],
    "time_limit": [-1, np.nan, True],
    "iteration_limit": [-1, 2.5, [3]],
    "cutoff": [np.nan, 1j],
    "threads": [0, 1.5, INF],
    "presolve": ["maybe", 2],
    "polish": [0.5],
    "verbose": [[]],
    "callback": ["print"],
}


@pytest.mark.parametrize(
    ("name", "value"), [(name, value) for name, values in BAD_OPTIONS.items() for value in values]
)
def test_bad_option_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"option '{name}' must be"):
        solve(LP(C, A), **{name: value})


def test_unknown_option_gets_a_suggestion():
    with pytest.raises(ValueError, match=r"'TimeLimit'\. Did you mean 'time_limit'"):
        solve(LP(C, A), TimeLimit=1)


def test_options_may_be_text_numpy_scalars_or_none():
    given = {"threads": "2", "presolve": "Off", "cutoff": np.float32(1), "polish": np.False_}
    expected = Options(threads=2, presolve=False, cutoff=1.0, polish=False)
    assert Options.from_keywords(given | {"tolerance": None}) == expected
