"""`Model`: its edits against a dense mirror, and its re-solves against cold solves."""

import copy
import os
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from highs_oracle import assert_same_lp
from lp_families import covering
from lp_forms import INF, as_lp, random_lp, random_sides
from promises import assert_optimum, assert_proved, highs_optimum, proved
from vertex_checks import assert_vertex, carpenter

from dfipm_backend import LinearProgram, Model, solve
from dfipm_backend.linalg.ldl import analysis
from dfipm_backend.solver import _pipeline
from dfipm_backend.solver.model._policy import Payoff
from dfipm_backend.solver.warm import _pivoting

SEQUENCES = int(os.environ.get("DFIPM_SEQUENCES", 40))
FORMATS = np.asarray, sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array


class Mirror:
    """Makes each edit on a model, and on dense arrays."""

    def __init__(self, lp, rng, named):
        self.rng, self.A, self.c, self.maximize = rng, lp.A.toarray(), lp.c.copy(), False
        self.sides = [
            np.array([lp.row_lower, lp.row_upper]),
            np.array([lp.col_lower, lp.col_upper]),
        ]
        self.serials = iter(range(10**6))
        self.names = [self.new_names(k) for k in self.A.shape] if named else None
        self.model = Model(self.lp())

    def lp(self):
        sides, names = (*self.sides[0], *self.sides[1]), self.names or ()
        return LinearProgram(self.c, self.A, *sides, 0, self.maximize, *names)

    def new_names(self, count):
        return [f"n{next(self.serials)}" for _ in range(count)]

    def some(self, axis, count):
        numbers = self.rng.integers(self.A.shape[axis], size=count)
        if self.names and self.rng.random() < 0.5:
            return numbers, [self.names[axis][k] for k in numbers]
        return numbers, numbers - self.A.shape[axis] * self.rng.integers(2)

    def edit(self):
        rng, model = self.rng, self.model
        kind, axis, count = rng.integers(6), rng.integers(2), rng.integers(1, 3)
        sides, costs = (
            random_sides(rng, rng.integers(-1, 2, count) * 1.0),
            rng.integers(-2, 3, count),
        )
        numbers, which = self.some(axis, count)
        if kind == 0:
            shape = (self.A.shape[0], count) if axis else (count, self.A.shape[1])
            new = rng.integers(-2, 3, shape) * (rng.random(shape) < 0.4)
            given, names = rng.choice(FORMATS)(new), self.names and self.new_names(count)
            if axis:
                added = model.add_columns(costs, given, *sides, names=names)
                self.c = np.r_[self.c, costs]
            else:
                added = model.add_rows(given, *sides, names=names)
            assert added == range(self.A.shape[axis], self.A.shape[axis] + count)
            self.A = np.concatenate((self.A, new), axis)
            self.sides[axis] = np.c_[self.sides[axis], np.array(sides)]
            if names:
                self.names[axis] += names
        elif kind == 1 and self.A.shape[axis] > count:
            (model.delete_columns if axis else model.delete_rows)(which)
            self.A = np.delete(self.A, numbers, axis)
            self.sides[axis] = np.delete(self.sides[axis], numbers, 1)
            self.c = np.delete(self.c, numbers) if axis else self.c
            if self.names:
                self.names[axis] = np.delete(self.names[axis], numbers).tolist()
        elif kind == 2:
            (model.set_bounds if axis else model.set_sides)(which, *sides)
            self.sides[axis][:, numbers] = sides
        elif kind == 3 and axis:
            model.set_costs(which, costs)
            self.c[numbers] = costs
        elif kind == 4:
            (rows, which_rows), (columns, which_columns) = self.some(0, count), self.some(1, count)
            model.set_coefficients(which_rows, which_columns, costs)
            self.A[rows, columns] = costs
        else:
            model.maximize = self.maximize = rng.random() < 0.3


def test_random_edits_agree_with_a_mirror_and_with_cold_solves():
    changes = set()
    for seed in range(SEQUENCES):
        rng, lp = np.random.default_rng(seed), as_lp(random_lp(seed, 4 + seed % 8))
        if not min(lp.A.shape):
            continue
        mirror, last, earlier = Mirror(lp, rng, seed % 2), None, []
        for _ in range(12):
            for _ in range(rng.integers(1, 6)):
                mirror.edit()
            if rng.random() < 0.1:
                mirror.model = pickle.loads(pickle.dumps(mirror.model))
            lp, warm = mirror.lp(), mirror.model.solve()
            assert_proved(lp, warm)
            cold = proved(lp)
            assert warm.status == cold.status, seed
            if warm.status == "optimal":
                assert_optimum(warm, cold.objective, 1e-7)
                assert_vertex(lp, warm)
            changes.add((last, warm.status))
            last = warm.status
            earlier.append((lp, mirror.model.lp, warm, pickle.dumps(warm)))
        for lp, own, result, stored in earlier:
            assert_same_lp(own, lp)
            assert (own.row_names, own.col_names) == (lp.row_names, lp.col_names)
            assert pickle.dumps(result) == stored
    assert len(changes) == 12


def workshop():
    return Model(carpenter(row_names=["wood", "labour", "space"], col_names=["chairs", "tables"]))


BAD_EDITS = {
    "no row 'glue'": lambda m: m.delete_rows(["wood", "glue"]),
    "no column 2: the model has 2": lambda m: m.delete_columns([0, 2]),
    "not by 0.5": lambda m: m.set_costs([0.5], 1),
    "not by True": lambda m: m.set_costs(["chairs", True], 1),
    "mask has 1 entries": lambda m: m.set_costs([True], 1),
    "cost of column 'tables' is inf": lambda m: m.set_costs([0, 1], [1, INF]),
    "upper is nan for row 'labour'": lambda m: m.set_sides([0, 1], 7, [1, np.nan]),
    r"upper has shape \(3,\)": lambda m: m.set_bounds([0, 1], 7, [1, 2, 3]),
    "row 'space' and column 'chairs' is nan": lambda m: m.set_coefficients([0, 2], 0, [1, np.nan]),
    "do not pair up": lambda m: m.set_coefficients([0, 1], [0, 1], [1, 2, 3]),
    "the model has 2 columns": lambda m: m.add_rows([[1, 2, 3]]),
    "the model has 3 rows": lambda m: m.add_columns([1], sp.eye_array(1)),
    "already a row 'wood'": lambda m: m.add_rows(np.eye(2), names=["glue", "wood"]),
    "already a column 'a'": lambda m: m.add_columns([1, 2], names=["a", "a"]),
    "row 'glue' and column 'tables' is inf": lambda m: m.add_rows([1, INF], names="glue"),
    "cost of column 3 is nan": lambda m: m.add_columns([1, np.nan]),
    "not a valid sparse matrix": lambda m: m.add_rows(sp.csr_array(([1], [5], [0, 1]), (1, 2))),
    "must hold real numbers": lambda m: m.add_rows([[1j, 0]]),
    "True or False": lambda m: setattr(m, "maximize", "yes"),
}


@pytest.mark.parametrize("words", BAD_EDITS)
def test_a_bad_edit_names_its_cause_and_changes_nothing(words):
    model = workshop()
    before = model.lp
    with pytest.raises((ValueError, TypeError), match=words):
        BAD_EDITS[words](model)
    assert_same_lp(model.lp, before)
    assert (model.lp.row_names, model.lp.col_names) == (before.row_names, before.col_names)


def test_building_from_nothing_with_some_names():
    model = Model()
    assert model.solve().objective == 0
    model.add_rows(None, upper=[90, 80])
    model.add_columns(30, [1, 2])
    model.add_columns([40], [[3], [1]], names=["tables"])
    model.maximize, model.offset = True, 5
    model.set_bounds("tables", upper=15)
    assert model.lp.col_names == ("_c0", "tables") and model.lp.row_names is None
    assert model.solve().objective == 1580


def test_an_edit_allocates_nothing_in_proportion_to_the_model():
    n = 200_000
    model = Model(LinearProgram(np.ones(n), sp.eye_array(n)))
    row = sp.csr_array(([1.0, 2], [5, n - 9], [0, 2]), (1, n))
    model.add_rows(row)
    model.add_columns([1])
    model.delete_columns(-1)
    tracemalloc.start()
    model.add_rows(row, 1)
    model.delete_rows(7)
    model.set_sides([3, 9], 1, 2)
    model.set_coefficients(4, 8, 3)
    model.add_columns([1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n / 4 and model.lp.A.shape == (n + 1, n + 1)


def test_many_single_deletions_move_the_later_rows_up():
    rng, left = np.random.default_rng(0), list(range(300))
    model = Model(LinearProgram([1], np.ones((300, 1)), left))
    while len(left) > 50:
        k = int(rng.integers(len(left)))
        model.delete_rows([k] if k % 2 else k)
        del left[k]
    assert model.lp.row_lower.tolist() == left


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_copy_is_apart_and_still_warm(twin):
    model = workshop()
    first = model.solve()
    model.set_sides("space", upper=45)
    other = twin(model)
    model.delete_rows("space")
    again = other.solve()
    assert (again.objective, again.iterations, again.pivots) == (1575, 0, 1)
    assert model.solve().objective == first.objective


def test_the_models_options_hold_for_each_solve_and_a_solves_for_that_one():
    model = Model(covering(), iteration_limit=2)
    assert model.solve().status == "iteration_limit"
    assert model.solve(iteration_limit=None, crossover=False).basis is None
    with pytest.raises(ValueError, match="Did you mean 'threads'"):
        Model(thread=1)


def test_a_cold_solve_with_the_same_pattern_keeps_its_ordering(monkeypatch):
    choose, searches = analysis.choose_order, []
    monkeypatch.setattr(analysis, "choose_order", lambda *a: searches.append(1) or choose(*a))
    model = Model(covering(), crossover=False, presolve=False)
    model.solve()
    model.set_costs(0, 3)
    result = model.solve()
    assert len(searches) == 1 and result.iterations > 0
    model.set_coefficients(0, model.lp.A[[0]].nonzero()[1][0], 0)
    assert_optimum(model.solve(), highs_optimum(model.lp))
    assert len(searches) == 2


def test_starts_that_are_given_up_become_rare_and_come_back_when_they_pay():
    payoff, whole = Payoff(), []
    for k in range(100):
        whole += [k] * (payoff.share() == 1)
        payoff = payoff.after(1.0, False)
    assert whole == [0, 1, 4, 13, 40]
    for _ in range(4):
        payoff = payoff.after(0.0, True)
    assert payoff.share() == 1


def test_a_chain_of_starts_learns_too(monkeypatch):
    monkeypatch.setattr(_pivoting, "_WARM_BUDGET", 0.02)
    lp, rng, pivots = covering(0, 150, 200), np.random.default_rng(0), []
    result = solve(lp, crossover=True)
    monkeypatch.setattr(_pipeline, "cross_over", lambda found, *_: (found, None))
    for _ in range(4):
        result = solve(replace(lp, c=rng.permutation(lp.c)), start=result)
        pivots.append(result.timings.get("simplex"))
    assert [seconds is not None for seconds in pivots] == [True, True, False, False]


def test_a_misspelt_attribute_raises():
    with pytest.raises(AttributeError, match="maximise"):
        Model().maximise = True


def test_labels_are_dropped_with_their_last_column():
    model = Model(LinearProgram([1, 2], [[1, 1]], 1), blocks=[0, 1])
    model.delete_columns(1)
    assert model.solve().objective == 1
