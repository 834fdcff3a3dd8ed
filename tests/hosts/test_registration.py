"""Finding the solver, each case in an interpreter of its own."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import dfipm_backend

PYPROJECT = Path(__file__).parents[2] / "pyproject.toml"

USE = {
    "cvxpy": """
import cvxpy as cp
x = cp.Variable()
problem = cp.Problem(cp.Minimize(x), [x >= 2])
assert abs(problem.solve(solver="DFIPM") - 2) < 1e-7
assert cp.installed_solvers().count("DFIPM") == 1
problem.solve()
assert problem.solver_stats.solver_name == "CLARABEL"
assert type(cp.__loader__).__name__ == type(cp.__spec__.loader).__name__ == "SourceFileLoader"
""",
    "pyomo": """
import pyomo.environ as pyo
m = pyo.ConcreteModel()
m.x = pyo.Var(bounds=(2, 3))
m.cost = pyo.Objective(expr=m.x)
pyo.SolverFactory("dfipm").solve(m)
assert abs(m.x.value - 2) < 1e-7
""",
    "linopy": """
import linopy
m = linopy.Model()
m.add_objective(1 * m.add_variables(2, 3))
assert m.solve("dfipm") == ("ok", "optimal") and abs(m.objective.value - 2) < 1e-7
for listed in (linopy.available_solvers, linopy.licensed_solvers):
    assert list(listed).count("dfipm") == 1 and listed[0] != "dfipm"
""",
    "pulp": """
import pulp
problem = pulp.LpProblem()
problem += getattr(problem, "add_variable", pulp.LpVariable)("x", 2, 3)
problem.solve(pulp.getSolver("DFIPM", msg=False))
assert problem.objective.value() == 2 and pulp.listSolvers(onlyAvailable=True).count("DFIPM") == 1
assert getattr(pulp.LpSolverDefault, "name", None) != "DFIPM"
""",
    "optlang": """
from optlang import dfipm_interface as interface
model = interface.Model(objective=interface.Objective(interface.Variable("x", ub=2)))
assert model.optimize() == "optimal" and model.objective.value == 2
""",
}


def python(*arguments, folder):
    paths = [folder, Path(dfipm_backend.__file__).parents[1], os.environ.get("PYTHONPATH", "")]
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, paths))},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.mark.parametrize("order", ["host first", "host last", "adapter first"])
@pytest.mark.parametrize("host", USE)
def test_any_order_with_one_host_installed(host, order, tmp_path):
    module = "pyomo.environ" if host == "pyomo" else host
    imports = {
        "host first": f"import {module}, dfipm_backend",
        # Looking for a host must neither import it nor use the hook up.
        "host last": f"import dfipm_backend, importlib.util\nimportlib.util.find_spec('{module}')\n"
        f"assert '{module}' not in sys.modules",
        "adapter first": f"import dfipm_backend.{host}_iface",
    }
    if host == "linopy":  # it caches this list
        imports["host first"] = (
            "import linopy; list(linopy.available_solvers); import dfipm_backend"
        )
    others = dict.fromkeys({*USE, "cobra"} - {host})
    script = f"import sys; sys.modules.update({others})\n{imports[order]}\n{USE[host]}"
    script += f"assert dfipm_backend.register() == ('{host}',)"
    assert python("-c", script, folder=tmp_path).stderr == ""


def test_register_serves_a_program_without_pyomo_environ(tmp_path):
    script = """
import sys, dfipm_backend
assert "cvxpy" not in sys.modules and "pyomo" not in sys.modules
from pyomo.opt import SolverFactory
dfipm_backend.register("pyomo")
assert SolverFactory("dfipm").version() and "cvxpy" not in sys.modules
"""
    python("-c", script, folder=tmp_path)


def test_register_refuses_an_unknown_host():
    with pytest.raises(ValueError, match="unknown host 'ampl'"):
        dfipm_backend.register("ampl")


def test_a_host_that_does_not_fit_still_imports(tmp_path):
    (tmp_path / "cvxpy.py").write_text("__version__ = '0.4'")
    done = python("-W", "error", "-c", "import dfipm_backend, cvxpy", folder=tmp_path)
    assert "could not register with cvxpy" in done.stderr


def test_register_leaves_out_a_host_that_does_not_fit_unless_it_is_named(tmp_path):
    (tmp_path / "linopy.py").write_text("__version__ = '0.5'")
    script = """
import sys, dfipm_backend
sys.modules.update(cvxpy=None, pyomo=None, optlang=None, cobra=None)
assert dfipm_backend.register() == ("pulp",)
try:
    dfipm_backend.register("linopy")
except ImportError as error:
    print(error)
"""
    done = python("-c", script, folder=tmp_path)
    assert "could not register with linopy" in done.stderr
    assert "needs linopy 0.9 or later" in done.stdout


def test_pulp_works_without_its_table_of_solvers(tmp_path):
    script = "import pulp; del pulp.apis._all_solvers\n"
    script += "from dfipm_backend.pulp_iface import DFIPM\n"
    script += "assert pulp.LpProblem().solve(DFIPM(msg=False))"
    assert "could not register with pulp" in python("-c", script, folder=tmp_path).stderr


def test_linopy_is_left_as_it_was_if_a_private_name_changes(tmp_path):
    script = """
import linopy
from linopy import solvers

def tables():
    return list(solvers.SolverName), solvers._SOLVER_PROBE_ORDER, set(vars(solvers))

before = tables(), list(linopy.available_solvers)
del type(linopy.available_solvers).refresh  # the last name that registration needs
from dfipm_backend.linopy_iface import DFIPM
assert (tables(), list(linopy.available_solvers)) == before

m = linopy.Model()
x = m.add_variables(2, 5)
floor = m.add_constraints(x >= 3)
m.add_objective(2 * x)
assert m.solve(output_flag=False) == ("ok", "optimal")
m.reset_solution()
DFIPM.from_model(m, options={"tolerance": 1e-9}).solve(assign=True)
assert (m.status, m.solver_name) == ("ok", "dfipm") and abs(floor.dual - 2) < 1e-7
"""
    warning = python("-c", script, folder=tmp_path).stderr
    assert "could not register with linopy" in warning and "DFIPM.from_model" in warning


def test_a_cvxpy_that_would_lose_bounds_is_refused(monkeypatch):
    from dfipm_backend.cvxpy_iface import _solver

    monkeypatch.setattr(_solver, "_CVXPY", (1, 6))
    with pytest.raises(ImportError, match=r"needs CVXPY 1\.7 or later"):
        _solver.register()


def test_autoload_needs_no_import_line(tmp_path):
    site = tmp_path / "site"
    site.mkdir()
    python("-m", "dfipm_backend.autoload", "on", "--site", site, folder=tmp_path)
    start = f"import site, sys; site.addsitedir({str(site)!r}); assert 'numpy' not in sys.modules"
    assert python("-B", "-c", start + "".join(USE.values()), folder=tmp_path).stderr == ""
    python("-m", "dfipm_backend.autoload", "off", "--site", site, folder=tmp_path)
    assert not list(site.iterdir())


def test_pyomo_solve(tmp_path):
    # The entry point as an installation would record it, so that a bare checkout is tested too.
    entries = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]["entry-points"]
    (info := tmp_path / "dfipm_backend-0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: dfipm-backend\nVersion: 0\n")
    (info / "entry_points.txt").write_text(
        f"[pyomo.command]\ndfipm = {entries['pyomo.command']['dfipm']}\n"
    )
    (tmp_path / "plan.py").write_text(
        "import pyomo.environ as pyo\n"
        "model = pyo.ConcreteModel()\n"
        "model.x = pyo.Var([1, 2], bounds=(0, 3))\n"
        "model.labour = pyo.Constraint(expr=model.x[1] + model.x[2] <= 4)\n"
        "model.profit = pyo.Objective(expr=3 * model.x[1] + 2 * model.x[2], sense=pyo.maximize)\n"
    )
    done = python(
        *("-m", "pyomo.scripting.pyomo_main", "solve", "--solver=dfipm", "plan.py", "--json"),
        *(
            "--solver-suffix=dual",
            "--solver-options=tolerance=1e-9 timelimit=60",
            "--stream-solver",
        ),
        folder=tmp_path,
    )
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["Solver"][0]["Termination condition"] == "optimal"
    assert results["Solver"][0]["Message"] in done.stdout
    solution = results["Solution"][1]
    assert solution["Objective"]["profit"]["Value"] == pytest.approx(11)
    assert solution["Constraint"]["labour"]["Dual"] == pytest.approx(2)
