"""Seeded models from a grammar of what people write, against linopy's LP writer and HiGHS.

Each is then edited and solved again. DFIPM_RANDOM_MODELS=2000 gives the long run.
"""

import os
from collections import Counter
from types import SimpleNamespace

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from host_checks import assert_optimal

from dfipm_backend import LinearProgram, verify

pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore:linopy leaves out", "ignore::linopy.PerformanceWarning"
)

COUNT = int(os.environ.get("DFIPM_RANDOM_MODELS", 8))
EDITS = 3
HAS_SCALING = hasattr(linopy.Objective, "scaling")
HOURS = pd.date_range("2030-01-01", periods=4, freq="h", name="hour")
SITES = pd.Index(["north", "east", "south"], name="site")
SHAPES = [[HOURS, SITES], [SITES, HOURS], [HOURS], [SITES], []]
DAYS = xr.DataArray([0, 0, 1, 1], [HOURS], name="day")
# What is done to an expression that runs over the hours.
OVER_HOURS = [
    lambda e: e,
    lambda e: e - e.roll(hour=1),
    lambda e: e - 0.5 * e.shift(hour=1),
    lambda e: e.sum("hour"),
    lambda e: e.isel(hour=slice(1, 3)),
    lambda e: e.where(DAYS == 0),
    lambda e: e.rolling(hour=2).sum(),
    lambda e: e.groupby(DAYS).sum(),
]


class Writer:
    """Writes a model around a hidden point, which most of its constraints let pass."""

    def __init__(self, seed):
        self.rng, self.model = np.random.default_rng(seed), linopy.Model()
        self.variables = [self.variable() for _ in range(self.rng.integers(2, 4))]
        self.point = self.rng.uniform(0, 1, sum(v.size for v in self.variables))
        for _ in range(self.rng.integers(1, 4)):
            self.constraint()
        cost = sum((self.data(v.indexes.values()) * v).sum() for v in self.variables)
        self.model.add_objective(cost, sense=self.pick(["min", "max"]), **self.scaling())

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def data(self, coords, low=-2, high=2):
        coords = list(coords)
        values = self.rng.uniform(low, high, [len(index) for index in coords])
        return xr.DataArray(values.round(1), coords)

    def mask(self, coords):
        if not coords or self.rng.random() < 0.7:
            return None
        mask = self.data(coords) > -1
        mask.values.flat[0] = True
        return mask

    def scaling(self):
        factor = self.pick([1, 1, 0.01, 30])  # always drawn, so every linopy gets the same models
        return {"scaling": factor} if HAS_SCALING else {}

    def variable(self):
        coords = self.pick(SHAPES)
        return self.model.add_variables(
            *self.bounds(coords), coords or None, mask=self.mask(coords), **self.scaling()
        )

    def bounds(self, coords):
        lower = self.pick([0, 0, -3, self.data(coords, -2, 0), -np.inf])
        upper = self.pick([1, 5, self.data(coords, 1, 3), self.data(coords, 1, 3), np.inf])
        return lower, upper

    def constraint(self):
        chosen = [self.pick(self.variables) for _ in range(self.rng.integers(1, 3))]
        terms = [self.data(self.pick(SHAPES)) * variable for variable in chosen]
        body = terms[0] - terms[1] if len(terms) > 1 else terms[0]
        if "hour" in body.coord_dims:
            body = self.pick(OVER_HOURS)(body)
        if "site" in body.coord_dims and self.rng.random() < 0.5:
            body = body.sum("site")
        coords = [body.indexes[dim] for dim in body.coord_dims]
        at_point = body.vars.copy(data=np.append(self.point, 0)[body.vars.values])
        value = (body.coeffs * at_point).sum("_term").reset_coords(drop=True)
        sign, towards = self.pick([("<=", 1), ("<=", 1), (">=", -1), (">=", -1), ("=", 0)])
        side = value + towards * self.data(coords, self.pick([0, 0, 0, -2]), 1)
        freeze = bool(self.rng.random() < 0.3)
        self.model.add_constraints(
            body, sign, side, mask=self.mask(coords), freeze=freeze, **self.scaling()
        )

    def edit(self):
        """Work towards an optimum, as a modeller would, and then move it."""
        m = self.model
        if m.termination_condition == "unbounded":
            for variable in self.variables:
                variable.update(lower=variable.lower.clip(min=-4), upper=variable.upper.clip(max=6))
        elif m.termination_condition == "infeasible" and len(m.constraints) > 1:
            m.remove_constraints(self.pick(list(m.constraints)))
        else:
            variable = self.pick(self.variables)
            lower, upper = self.bounds(list(variable.indexes.values()))
            variable.update(lower=lower, upper=upper)
            m.objective.sense = "min" if m.sense == "max" else "max"


def as_written(m):
    """The LP in the user's units and its answer, from the model's own terms, by label."""
    variables = [variable for _, variable in m.variables.items()]

    def by_label(field, masked):
        flat = [getattr(v, field).where(v.labels != -1, masked).values.ravel() for v in variables]
        return np.concatenate(flat)

    def dense(item):
        labels, coefficients = (
            part.values.reshape(-1, part.shape[-1]) for part in (item.vars, item.coeffs)
        )
        rows = np.zeros((len(labels), x.size + 1))  # a missing term, −1, goes to the spare column
        np.add.at(rows, (np.arange(len(labels))[:, None], labels), np.nan_to_num(coefficients))
        return rows[:, :-1]

    x, parts = by_label("solution", 0), []
    for _, row in m.constraints.items():
        kept = ((row.labels != -1) & (row.vars != -1).any("_term")).values.ravel()
        fields = (field.values.ravel()[kept] for field in (row.sign, row.rhs, row.dual))
        parts.append((dense(row)[kept], *fields))
    A, sign, side, y = map(np.concatenate, zip(*parts, strict=True))
    lp = LinearProgram(
        dense(m.objective)[0],
        A,
        np.where(sign == "<=", -np.inf, side),
        np.where(sign == ">=", np.inf, side),
        by_label("lower", 0),
        by_label("upper", 0),
        maximize=m.sense == "max",
    )
    return lp, SimpleNamespace(x=x, y=y, z=lp.c - A.T @ y, objective=m.objective.value)


def compare(m):
    # With presolve, HiGHS may not tell infeasible from unbounded.
    expected = m.solve("highs", io_api="lp", presolve="off", output_flag=False)
    optimum = m.objective.value
    assert m.solve("dfipm") == expected
    assert verify(*m.solver_model)
    if m.termination_condition == "optimal":
        lp, out = as_written(m)
        assert [out.objective, lp.c @ out.x] == pytest.approx([optimum] * 2, rel=1e-6, abs=1e-6)
        assert_optimal(lp, out)
    return m.termination_condition


def test_random_models():
    seen = Counter()
    for seed in range(COUNT):
        writer = Writer(seed)
        try:
            seen[compare(writer.model)] += 1
            for _ in range(EDITS):
                writer.edit()
                seen[compare(writer.model)] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    print(seen)
    assert set(seen) == {"optimal", "infeasible", "unbounded"} and seen["optimal"] >= COUNT
