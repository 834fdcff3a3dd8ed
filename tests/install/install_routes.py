"""Install the last commit into a bare venv by each route, and use it from outside the checkout.

Each route compiles the package and needs the package index. The wheel is built against the newest
NumPy and SciPy, and is also run on the oldest dependencies that pyproject.toml allows.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# The hosts arrive one at a time, in this order, so that each is also tried alone.
ROUTES = {"wheel": ("pyomo", "cvxpy"), "sdist": ("cvxpy", "pyomo"), "git": ("cvxpy", "pyomo")}


def run(*command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(command, cwd=folder, env=environment, check=True)


def bare_venv(base_python, folder):
    run(base_python, "-m", "venv", folder, folder=folder.parent)
    return folder / ("Scripts" if os.name == "nt" else "bin") / "python"


def distribution(route, base_python, folder):
    """What to give to pip."""
    if route == "git":
        return f"git+{ROOT.as_uri()}"
    run("git", "clone", "-q", ROOT, "clone", folder=folder)
    python = bare_venv(base_python, folder / "builder")
    run(python, "-m", "pip", "install", "-q", "build", folder=folder)
    run(python, "-m", "build", "-q", f"--{route}", "--outdir", "dist", "clone", folder=folder)
    (built,) = (folder / "dist").iterdir()
    return built


def oldest_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return [re.sub(">=", "==", requirement, count=1) for requirement in project["dependencies"]]


def try_route(route, base_python, folder):
    python = bare_venv(base_python, folder / "venv")

    def install_and_use(requirements, hosts):
        run(python, "-m", "pip", "install", "-q", *requirements, folder=folder)
        run(python, Path(__file__).resolve().with_name("use_installed.py"), *hosts, folder=folder)

    first, second = ROUTES[route]
    install_and_use([distribution(route, base_python, folder)], [])
    install_and_use([first], [first])
    install_and_use([second], [first, second])
    if route == "wheel":
        # pip steps CVXPY back to a release that accepts them.
        install_and_use([*oldest_dependencies(), "cvxpy"], [first, second])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routes", nargs="+", choices=ROUTES, default=list(ROUTES))
    parser.add_argument("--python", default=sys.executable, help="the interpreter for the venvs")
    arguments = parser.parse_args()
    for route in arguments.routes:
        print(f"From the {route}:", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            try_route(route, arguments.python, Path(folder))


if __name__ == "__main__":
    main()
