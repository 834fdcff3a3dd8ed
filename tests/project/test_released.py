"""Programs and stored data from release 0.1.0 keep working.

That release wrote released-0.1.0.pickle, with the answers to LP, IMPOSSIBLE and ENDLESS below.
It is evidence: never write it again.
"""

import dataclasses
import importlib
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import public_lps
import pytest
from highs_oracle import assert_same_lp

import dfipm_backend as dfipm
from dfipm_backend.options import Options

NAMES = {
    "": "Conflict LinearProgram Record Result Status find_conflict linprog read_mps register "
    "solve verify __version__",
    ".autoload": "",
    ".cli": "main",
    ".conflict": "Conflict find_conflict",
    ".cvxpy_iface": "DFIPM find_conflict",
    ".ipm": "",
    ".linalg": "",
    ".mps": "read_mps",
    ".options": "ALGORITHMS Options",
    ".presolve": "",
    ".problem": "LinearProgram",
    ".pyomo_iface": "ClassicDFIPM DFIPM find_conflict",
    ".result": "Record Result Status",
    ".scipy_iface": "linprog",
    ".simplex": "",
    ".solver": "Ranges ranging solve solve_with",
    ".verify": "Error Report verify",
}
LP = dfipm.LinearProgram(
    [30, 40],
    [[1, 3], [2, 1]],
    row_upper=[90, 80],
    offset=5,
    maximize=True,
    row_names=["wood", "labour"],
    col_names=["chairs", "tables"],
)
IMPOSSIBLE = dataclasses.replace(LP, col_lower=[45, 0])
ENDLESS = dataclasses.replace(LP, row_upper=[90, np.inf], col_lower=[0, -np.inf])


@pytest.fixture(params=["as stored", "stored again"])
def old(request):
    objects = pickle.loads(Path(__file__).with_name("released-0.1.0.pickle").read_bytes())
    return objects if request.param == "as stored" else pickle.loads(pickle.dumps(objects))


@pytest.mark.parametrize("path", NAMES)
def test_import_paths(path):
    module = importlib.import_module(f"dfipm_backend{path}")
    assert [name for name in NAMES[path].split() if not hasattr(module, name)] == []


def test_a_stored_lp_and_its_options(old):
    assert_same_lp(old["lp"], LP)
    assert old["options"] == Options(time_limit=60)
    assert dfipm.solver.solve_with(old["lp"], old["options"]).objective == pytest.approx(1705)


@pytest.mark.parametrize(
    ("status", "lp"), [("optimal", LP), ("infeasible", IMPOSSIBLE), ("unbounded", ENDLESS)]
)
def test_a_stored_result_has_todays_fields_and_is_still_proved(old, status, lp):
    result = old[status]
    assert result.status is dfipm.Status(status) and status in repr(result)
    assert dataclasses.asdict(result)["basis"] is None and dfipm.verify(lp, result)
    assert dfipm.solve(LP, start=result).objective == pytest.approx(1705)


def test_the_other_stored_objects(old):
    assert [record.iteration for record in old["optimal"].history] == [1, 2, 3, 4]
    assert old["report"] and "optimal: proved" in str(old["report"])
    assert old["conflict"] == dataclasses.replace(
        dfipm.find_conflict(IMPOSSIBLE), message=old["conflict"].message
    )
    assert "bound: chairs >= 45" in str(old["conflict"])
    assert old["linprog"].fun == old["linprog"].result.objective == -22


PROGRAMS = sorted(public_lps.DATA.glob("released/program*.py")) if public_lps.DATA else []


@public_lps.needs_data
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.name)
def test_a_program_that_was_written_for_a_release(program, tmp_path):
    done = subprocess.run(
        [sys.executable, program],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(dfipm.__file__).parents[1])},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0 and "the released program runs" in done.stdout, done.stderr
