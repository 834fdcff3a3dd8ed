"""Use the installed package as a user would. The arguments name the hosts that are installed."""

import json
import subprocess
import sys
import sysconfig
import tempfile
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import dfipm_backend as dfipm

SCRIPTS = Path(sysconfig.get_path("scripts"))
OPTIMUM = 11  # of 3x + 2y, with x + y ≤ 4 and both in [0, 3]
MPS = """NAME plan
OBJSENSE MAX
ROWS
 N profit
 L labour
COLUMNS
 x profit 3 labour 1
 y profit 2 labour 1
RHS
 rhs labour 4
BOUNDS
 UP bnd x 3
 UP bnd y 3
ENDATA
"""
LP = "max\n profit: 3 x + 2 y\nst\n labour: x + y <= 4\nbounds\n x <= 3\n y <= 3\nend\n"
PYOMO_MODEL = """import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x, model.y = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 3))
model.labour = pyo.Constraint(expr=model.x + model.y <= 4)
model.profit = pyo.Objective(expr=3 * model.x + 2 * model.y, sense=pyo.maximize)
"""


def command(folder, name, *arguments):
    return subprocess.check_output([SCRIPTS / name, *arguments], cwd=folder)


def check_files():
    package = Path(dfipm.__file__).parent
    assert package.parent.samefile(sysconfig.get_path("platlib")), package
    assert dfipm.__version__ == version("dfipm-backend")
    assert (package / "py.typed").is_file()
    compiled = list(package.rglob("*" + EXTENSION_SUFFIXES[0]))
    names = {path.with_name(path.name.partition(".")[0] + ".pyi") for path in compiled}
    assert names - set(package.rglob("*.pyi")) == {package / "_base" / "_cyutility.pyi"}
    # Some are loaded only for a large or a hard LP, so a missing symbol could go unseen.
    for name in names:
        import_module(".".join(name.relative_to(package.parent).with_suffix("").parts))


def check_blas():
    """A dense LP reaches SciPy's BLAS, which need not be the one that the build saw."""
    rng = np.random.default_rng(0)
    A = rng.uniform(size=(300, 400))
    lp = dfipm.LinearProgram(rng.uniform(1, 2, 400), A, row_lower=A.sum(axis=1))
    result = dfipm.solve(lp, threads=2, crossover=True)
    assert result.status == "optimal" and result.basis and dfipm.verify(lp, result)


def through_command(folder):
    for name, text in (("plan.mps", MPS), ("plan.lp", LP)):
        (folder / name).write_text(text)
        yield json.loads(command(folder, "dfipm", name, "--json"))["objective"]


def through_linprog(folder):
    yield -dfipm.linprog([-3, -2], [[1, 1]], [4], bounds=(0, 3)).fun


def through_cvxpy(folder):
    import cvxpy as cp

    x = cp.Variable(2, bounds=[0, 3])
    yield cp.Problem(cp.Maximize(3 * x[0] + 2 * x[1]), [cp.sum(x) <= 4]).solve(solver="DFIPM")


def through_pyomo(folder):
    names = {}
    exec(PYOMO_MODEL, names)
    names["pyo"].SolverFactory("dfipm").solve(names["model"])
    yield names["model"].profit()
    (folder / "plan.py").write_text(PYOMO_MODEL)
    command(folder, "pyomo", "solve", "--solver=dfipm", "--json", "plan.py")
    results = json.loads((folder / "results.json").read_text())
    yield results["Solution"][1]["Objective"]["profit"]["Value"]


def through_linopy(folder):
    import linopy

    m = linopy.Model()
    x, y = m.add_variables(0, 3), m.add_variables(0, 3)
    m.add_constraints(x + y <= 4)
    m.add_objective(3 * x + 2 * y, sense="max")
    m.solve("dfipm")
    yield m.objective.value


def through_pypsa(folder):
    import pypsa

    n = pypsa.Network()
    n.add("Carrier", "AC")
    n.add("Bus", "shop", carrier="AC")
    n.add("Load", "labour", bus="shop", p_set=4)
    n.add("Generator", ["x", "y"], bus="shop", p_nom=3, marginal_cost=[-3, -2])
    n.optimize(solver_name="dfipm", include_objective_constant=False)
    yield -n.objective


def through_pulp(folder):
    import pulp

    problem = pulp.LpProblem("plan", pulp.LpMaximize)
    x, y = problem.add_variable("x", 0, 3), problem.add_variable("y", 0, 3)
    problem += 3 * x + 2 * y
    problem += x + y <= 4
    problem.solve(pulp.getSolver("DFIPM", msg=False))
    yield problem.objective.value()


def main(hosts):
    ways = {"cvxpy": through_cvxpy, "pyomo": through_pyomo, "pulp": through_pulp}
    ways |= {"linopy": through_linopy, "pypsa": through_pypsa}
    assert {host for host in ways if find_spec(host)} == set(hosts)
    check_files()
    check_blas()
    with tempfile.TemporaryDirectory() as folder:
        for way in (through_command, through_linprog, *map(ways.get, hosts)):
            for objective in way(Path(folder)):
                assert abs(objective - OPTIMUM) < 1e-6, (way.__name__, objective)
    versions = (f"{name} {version(name)}" for name in ("numpy", "scipy", *hosts))
    print(f"Works on Python {sys.version.split()[0]} with {', '.join(versions)}")


if __name__ == "__main__":
    main(sys.argv[1:])
