"""Importing from a checkout that has no compiled modules, each case in its own interpreter."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dfipm_backend

BUILT = Path(dfipm_backend.__file__).parent
SOLVE = """
import pickle, dfipm_backend.options, dfipm_backend as dfipm
lp = pickle.loads(pickle.dumps(dfipm.LinearProgram([1], [[1]], row_lower=2)))
assert abs(dfipm.solve(lp).objective - 2) < 1e-7
print(dfipm.__file__, dfipm.options.__file__, sep="\\n")
"""


@pytest.fixture
def checkout(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    return shutil.copytree(BUILT, tmp_path / "dfipm_backend", ignore=compiled)


def python(checkout, *arguments, path=BUILT.parent):
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=checkout.parent,
        env=os.environ | {"PYTHONPATH": str(path)},
        capture_output=True,
        text=True,
    )


def assert_used_the_built_copy(done):
    assert done.stderr == ""
    assert [Path(line).parent for line in done.stdout.splitlines()] == [BUILT, BUILT]


def test_an_import_hands_over_to_the_installed_copy(checkout):
    assert_used_the_built_copy(python(checkout, "-c", SOLVE))


def test_a_build_for_another_python_is_passed_over(checkout):
    (checkout / "_base" / "_cyutility.cpython-39-x86_64-linux-gnu.so").touch()
    assert_used_the_built_copy(python(checkout, "-c", SOLVE))


def test_an_editable_install_of_another_checkout_is_found(checkout):
    finder = f"""
import sys
from importlib.machinery import PathFinder
class Editable:
    def find_spec(name, path, target=None):
        if name == "dfipm_backend":
            return PathFinder.find_spec(name, [{str(BUILT.parent)!r}])
sys.meta_path.append(Editable)
import numpy, scipy
sys.path[:] = [entry for entry in sys.path if "site-packages" not in entry]
"""
    assert_used_the_built_copy(python(checkout, "-c", finder + SOLVE, path=""))


def test_the_module_runs_as_a_command(checkout):
    done = python(checkout, "-m", "dfipm_backend", "--help")
    assert (done.returncode, done.stderr) == (0, "")
    assert "--time-limit" in done.stdout


def test_a_host_that_came_first_gets_the_solver(checkout):
    pytest.importorskip("pulp")
    script = "import pulp, dfipm_backend; print(pulp.listSolvers().count('DFIPM'))"
    done = python(checkout, "-c", script)
    assert done.stdout.split() == ["1"] and "dfipm" not in done.stderr


def test_an_edit_that_would_have_no_effect_is_warned_of(checkout):
    (checkout / "problem.py").write_text("raise SystemExit(1)")
    done = python(checkout, "-c", SOLVE)
    assert done.returncode == 0
    assert "problem.py differs" in done.stderr and "pip install -e ." in done.stderr


def test_with_nothing_installed_the_error_says_what_to_do(checkout):
    done = python(checkout, "-S", "-c", "import dfipm_backend", path="")
    error = done.stderr.splitlines()[-1]
    assert error.startswith("ImportError") and "pip install ." in error
