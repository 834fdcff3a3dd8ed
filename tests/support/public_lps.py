"""The public LP collections, found through DFIPM_TEST_DATA. Tests skip without them."""

import csv
import os
from pathlib import Path
from typing import NamedTuple

import pytest

DATA = Path(os.environ["DFIPM_TEST_DATA"]) if os.environ.get("DFIPM_TEST_DATA") else None
needs_data = pytest.mark.skipif(
    DATA is None, reason="set DFIPM_TEST_DATA to the folder that holds lp/ and pyomo-baselines/"
)


class Case(NamedTuple):
    name: str
    path: Path
    nonzeros: int
    objective: float | None


def cases(collection):
    """Those of a folder such as "netlib" or "quadratic"; none without the data."""
    if DATA is None:
        return []
    with open(DATA / "lp" / "reference.tsv", newline="") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["set"] == collection]
    return [
        Case(
            row["name"],
            next((DATA / "lp" / collection).glob(row["name"] + ".mps*")),
            int(row["nonzeros"]),
            float(row["objective"]) if row["objective"] else None,
        )
        for row in rows
    ]


def each(collection, names=None):
    """Run a test once for each LP of a collection, or for the named ones, as `case`."""
    chosen = [case for case in cases(collection) if names is None or case.name in names]
    parametrize = pytest.mark.parametrize(
        "case", chosen or [None], ids=[case.name for case in chosen] or ["no-data"]
    )
    return lambda test: needs_data(parametrize(test))
