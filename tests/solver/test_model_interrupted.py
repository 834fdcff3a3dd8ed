"""A `Model` stays whole, wherever Ctrl-C or a lack of memory cuts an edit or a solve short."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from highs_oracle import assert_same_lp
from interrupts import cut_short
from lp_families import covering

from dfipm_backend import Model, solve

LP = covering(0, 6, 8)
M, N = LP.A.shape
NAMED = replace(LP, row_names=list("abcdef"), col_names=list("stuvwxyz"))

EDITS = {
    "row": lambda m: m.add_rows(np.arange(N), lower=50),
    "named column": lambda m: m.add_columns(0.01, np.ones(M), names="new"),
    "deletion": lambda m: m.delete_rows([1, 3]),
    "coefficient": lambda m: m.set_coefficients(2, [0, 1], 9),
}


def solved(lp):
    model = Model(lp, threads=1)
    model.solve()
    if lp.row_names:
        model.set_sides("a", upper=1e3)  # which makes the index of names
    return model


def goes_on(model):
    """Further edits would meet whatever was left behind."""
    model.add_rows(None, -1, 1, names=["last"])
    model.add_columns(1, names=["final"])
    model.delete_rows(0)
    model.set_sides("last", upper=2)
    assert model.solve().objective == pytest.approx(solve(model.lp).objective)
    return model.lp


def plain(lp):
    """Made-up names may skip a number."""
    return replace(lp, row_names=None, col_names=None)


@pytest.mark.parametrize("lp", [LP, NAMED], ids=["plain", "named"])
@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_an_edit_is_made_or_not(lp, edit):
    edit(edited := solved(lp))
    ends = [plain(goes_on(model)) for model in (solved(lp), edited)]
    for at in count():
        model = solved(lp)
        if not cut_short(lambda model=model: edit(model), at):
            break
        end = plain(goes_on(model))
        is_unedited = end.A.shape == ends[0].A.shape and not (end.A != ends[0].A).nnz
        assert_same_lp(end, ends[not is_unedited])
    assert at > 10


@pytest.mark.parametrize("lp", [LP, NAMED], ids=["plain", "named"])
def test_a_solve_loses_no_edit(lp):
    def edited():
        model = solved(lp)
        model.add_rows(np.ones(N), upper=1e3)
        model.delete_rows(0)
        for edit in ("named column", "deletion", "coefficient"):
            EDITS[edit](model)
        model.delete_columns(2)
        return model

    end = goes_on(edited())
    for at in count():
        model = edited()
        if not cut_short(model.solve, at):
            break
        assert_same_lp(goes_on(model), end, names=lp is NAMED)
    assert at > 100
