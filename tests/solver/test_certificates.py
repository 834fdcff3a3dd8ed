"""Cleaning a Farkas vector."""

import numpy as np
import scipy.sparse as sp
from lp_forms import INF
from promises import proved

from dfipm_backend import LinearProgram
from dfipm_backend.solver.proof import _certificates


def test_cleaning_takes_few_factorisations_where_every_column_is_free(monkeypatch):
    """The last row is minus a positive sum of the others, so every entry of Aᵀy must vanish."""
    rng, m, n = np.random.default_rng(0), 600, 400
    rows = sp.random_array((m, n), density=5 / n, rng=rng, data_sampler=rng.standard_normal)
    A = sp.vstack([rows, -(rng.uniform(0.5, 1.5, m) @ rows)[None]])
    projection, calls = _certificates.Projection, []
    monkeypatch.setattr(
        _certificates, "Projection", lambda *given: calls.append(1) or projection(*given)
    )
    assert proved(LinearProgram(np.zeros(n), A, 1, col_lower=-INF)).status == "infeasible"
    assert len(calls) <= 4
