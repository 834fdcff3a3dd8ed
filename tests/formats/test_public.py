"""The public LPs, and the files of other programs."""

import csv

import pytest
from file_samples import as_in_lp_format
from highs_oracle import assert_same_lp, quiet_highs, read_with_highs
from public_lps import DATA, cases, each, needs_data

from dfipm_backend import read_lp, read_mps, solve, write_lp, write_mps

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PUBLIC = [case for name in ("netlib", "infeasible", "unbounded", "large") for case in cases(name)]


@needs_data
@pytest.mark.parametrize("case", PUBLIC, ids=[f"{c.path.parent.name}/{c.name}" for c in PUBLIC])
def test_mps_files_match_highs(case):
    assert_same_lp(read_mps(case.path, relax_integrality=True), read_with_highs(case.path))


@each("netlib")
def test_netlib_as_highs_writes_it_in_the_lp_format(case, tmp_path):
    highs = quiet_highs()
    highs.readModel(str(case.path))
    highs.writeModel(str(tmp_path / "model.lp"))
    result = solve(read_lp(tmp_path / "model.lp"), threads=1)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(case.objective, rel=1e-6)


@each("netlib")
def test_netlib_is_written_without_loss(case, tmp_path):
    lp = read_mps(case.path)
    write_mps(lp, tmp_path / "model.mps")
    has_spaces = any(" " in name for name in lp.col_names)
    assert_same_lp(read_mps(tmp_path / "model.mps"), lp, names=not has_spaces)


@each("netlib", [case.name for case in cases("netlib") if case.nonzeros < 10_000])
def test_netlib_is_written_in_the_lp_format_without_loss(case, tmp_path):
    lp = read_mps(case.path)
    write_lp(lp, tmp_path / "model.lp")
    for reader in read_lp, read_with_highs:
        assert_same_lp(reader(tmp_path / "model.lp"), as_in_lp_format(lp), names=False)


@needs_data
def test_the_files_of_other_programs():
    with open(DATA / "lp-format" / "expected.tsv", newline="") as table:
        expected = {row["file"]: row["objective"] for row in csv.DictReader(table, delimiter="\t")}
    assert expected
    for name, answer in expected.items():
        result = solve(read_lp(DATA / "lp-format" / name))
        if answer == "infeasible":
            assert result.status == answer, name
        else:
            assert result.objective == pytest.approx(float(answer), rel=1e-7), name
