"""Each rule on an LP made for it, and the undo of its solution or certificate."""

import numpy as np
import pytest
from lp_forms import INF, make, sparse
from presolve_checks import optimum, prove, reduce

CORE = [[1, 2, -1], [-3, 1, 2], [2, -1, 3]]


def around_core(rows=(), columns=()):
    """An LP that presolve leaves alone, with more rows and columns.

    A row is (lower, entries, upper). A column is (cost, lower, entries in the core, upper).
    """
    rows = [(1, entries, 3) for entries in CORE] + list(rows)
    columns = [(cost, 0, (), 2) for cost in (1, -2, 3)] + list(columns)
    A = np.zeros((len(rows), len(columns)))
    for i, (_, entries, _) in enumerate(rows):
        A[i, : len(entries)] = entries
    for j, (_, _, entries, _) in enumerate(columns):
        A[: len(entries), j] += entries
    row_lower, _, row_upper = zip(*rows, strict=True)
    c, col_lower, _, col_upper = zip(*columns, strict=True)
    return make(c, A, row_lower, row_upper, col_lower, col_upper, offset=7.0)


# The rules that must fire, and no others; the extra rows; the extra columns.
REDUCTIONS = {
    "nothing": (set(), [], []),
    "empty row": ({"empty rows"}, [(-1, [], 1)], []),
    "singleton row": ({"singleton rows"}, [(-2, [0, -2], INF)], []),
    "free row": ({"redundant rows"}, [(-INF, [1, 1, 1], INF)], []),
    "redundant row": ({"redundant rows"}, [(-INF, [1, 1, 1], 6)], []),
    "row redundant by implied bounds": ({"redundant rows"}, [(-INF, [1, 1, 3], 9.5)], []),
    "forcing row": (
        {"forcing rows", "fixed columns"},
        [(-INF, [0, 0, 0, 1, -2], -2)],
        [(-5, 0, [1, 1], 1), (4, 0, [0, 1, 1], 1)],
    ),
    "parallel row": ({"parallel rows"}, [(-5, [-2, -4, 2], -3)], []),
    "dependent equation": (
        {"dependent equations"},
        [(2, [1, 1, 1, 1, 0], 2), (1, [1, 2, 0, -1, 1], 1), (3, [2, 3, 1, 0, 1], 3)],
        [(1, -1, [], 1), (1, -1, [], 1)],
    ),
    "empty column": ({"empty columns"}, [], [(-1, 0, [], 4)]),
    "fixed column": ({"fixed columns"}, [], [(2, 0.5, [1, 1, 1], 0.5)]),
    "dual fixing": ({"dominated columns"}, [(-INF, [1, 1, 1, 1], 2)], [(1, -0.5, [], INF)]),
    "column that relieves its rows": (
        {"dominated columns", "redundant rows"},
        [(9, [1, 1, 1, 1], INF), (-INF, [1, 2, 1, -2], -30)],
        [(0, 0, [], INF)],
    ),
    "column dominated by implied duals": (
        {"dominated columns"},
        [],
        [(1, 0, [1], INF), (2, 0, [0, 1], INF), (3.5, 0, [1, 1], INF)],
    ),
    "slack": ({"slack columns"}, [(2, [1, 1, 1, 2], 2)], [(0, 0, [], 0.25)]),
    "tight row": ({"tight rows"}, [(-INF, [1, 1, 1, 1], 2)], [(-1, 0, [], INF)]),
    "parallel column": ({"parallel columns"}, [], [(4, -0.1, [-4, -2, 2], 0.1)]),
    "dearer parallel column": (
        {"dominated columns"},
        [],
        [(1, 0, [1, -1, 1], INF), (3, 0, [2, -2, 2], 1)],
    ),
    "doubleton equation": (
        {"doubleton equations", "singleton rows"},
        [(2, [0, 1, 0, 2], 2)],
        [(1, 0.5, [1], 3)],
    ),
    "free total": ({"totals"}, [(1, [1, 1, 1, 2], 1)], [(1, -INF, [], INF)]),
    "total that is only bounded": ({"totals"}, [(-INF, [1, 1, 1, -2], 1)], [(1, -INF, [], INF)]),
    "total of subtotals that cannot be negative": (
        {"totals"},
        [(0, [0, 0, 0, 1, 1, -1], 0), (-1, [3, 2, 0, -1], -1), (0, [0, -1, -4, 0, 2], 0)],
        [(0, 0, [], INF), (0, 0, [], INF), (1, 0, [], INF)],
    ),
    "implied free column singleton": (
        {"free column singletons"},
        [(7, [1, 1, 1, 2], 7)],
        [(1, 0, [], 4)],
    ),
    "free column": ({"substitutions"}, [(2, [1, 1, 1, 4], 2)], [(1, -INF, [1, -1], INF)]),
    "free column held by one inequality": (
        {"substitutions"},
        [(2, [1, 1, 1, 1], INF), (-INF, [1, -2, 3, 1], 1)],
        [(1, -INF, [], INF)],
    ),
    "absolute value": (
        {"free columns as slacks"},
        [(-1, [-1, -1, 1, 1], INF), (1, [1, 1, -1, 1], INF)],
        [(1, -INF, [], INF)],
    ),
}


@pytest.mark.parametrize("interior", [False, True], ids=["vertex", "interior"])
@pytest.mark.parametrize("name", REDUCTIONS)
def test_rule_fires_alone_and_is_undone(name, interior):
    rules, rows, columns = REDUCTIONS[name]
    model = around_core(rows, columns)
    assert set(reduce(model).counts) == rules
    assert prove(model, interior, 1e-7 if interior else 1e-12) == "optimal"


@pytest.mark.parametrize("name", REDUCTIONS)
def test_rule_carries_a_farkas_vector(name):
    _, rows, columns = REDUCTIONS[name]
    # Any two of these can hold, but their sum is 0 ≥ 0.3.
    clash = [(0.1, entries, INF) for entries in ([2, -1, -1], [-1, 2, -1], [-1, -1, 2])]
    assert prove(around_core([*rows, *clash], columns)) == "infeasible"


@pytest.mark.parametrize("name", REDUCTIONS)
def test_rule_carries_a_ray(name):
    _, rows, columns = REDUCTIONS[name]
    # Only together can these three grow without end.
    cycle = [(-1, 0, entries, INF) for entries in ([1, -1, 0], [0, 1, -1], [-1, 0, 1])]
    assert prove(around_core(rows, [*columns, *cycle])) == "improving ray"


@pytest.mark.parametrize(
    "rows",
    [
        [(1, [], 2)],
        [(-INF, [-2], -5)],
        [(-INF, [1], 0.5), (3, [3], INF)],
        [(7, [1, 1, 1], INF)],
        [(-7, [-2, -4, 2], -6.5)],
    ],
    ids=["empty", "singleton", "two singletons", "activity", "parallel"],
)
def test_infeasibility_found_in_presolve(rows):
    model = around_core(rows)
    assert reduce(model).farkas is not None
    assert prove(model) == "infeasible"


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        ([], [(1, -INF, [], 0)]),
        ([(1, [1, 1, 1, 1], INF)], [(-1, 0, [], INF)]),
        ([], [(1, 0, [1, -1, 1], INF), (-3, 0, [-2, 2, -2], INF)]),
    ],
    ids=["empty", "no locks", "parallel"],
)
def test_ray_found_in_presolve(rows, columns):
    model = around_core(rows, columns)
    assert reduce(model).ray is not None
    assert prove(model) == "improving ray"


def test_dual_of_an_inactive_singleton_row_is_exactly_zero():
    model = around_core([(0.01, [1], INF), (0.01, [0, 1], INF)])
    presolved = reduce(model)
    x, y = optimum(presolved.model)
    assert min(x[:2]) > 0.1
    for noise in (1e-12, -1e-12):
        assert not presolved.restore_solution(x, y * (1 + noise))[1][3:].any()


def test_substitution_makes_no_dense_column():
    """Doubleton equations tie 300 columns, each with rows of its own, into one variable."""
    count = 300
    rng = np.random.default_rng(0)
    ties = np.eye(count - 1, count) - np.eye(count - 1, count, 1)
    own = np.hstack([np.repeat(np.eye(count), 2, axis=0), np.zeros((2 * count, count))])
    for row in own:
        row[count + rng.choice(count, 2, replace=False)] = rng.uniform(1, 2, 2)
    A = np.vstack([np.hstack([ties, 0 * ties]), own])
    lower, upper = (np.r_[np.zeros(count - 1), np.full(2 * count, side)] for side in (1, 2))
    presolved = reduce(make(rng.normal(size=2 * count), A, lower, upper, 0, 1))
    assert presolved.counts["doubleton equations"] > count / 2
    assert np.diff(sparse(presolved.model).indptr).max() <= 40
