"""Install the last commit into bare venvs by each route, and use it from outside the checkout.

It needs the package index. pip installs an sdist by building its wheel and installing that, so one
compilation tries both. The wheel is built against the newest NumPy and SciPy, and is also run on
the oldest dependencies that pyproject.toml allows. The two routes run side by side.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
USE = Path(__file__).resolve().with_name("use_installed.py")


class Venv:
    """A bare environment, in which the hosts arrive one at a time through their extras."""

    def __init__(self, route, base_python, folder):
        self.route, self.folder, self.hosts = route, folder, []
        self.run(base_python, "-m", "venv", "venv")
        self.python = folder / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"

    def run(self, *command):
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(f"{' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
        return done.stdout

    def pip(self, *arguments):
        self.run(self.python, "-m", "pip", *arguments)

    def install_and_use(self, *requirements):
        self.pip("install", "--no-compile", *requirements)
        print(f"From {self.route}: {self.run(self.python, USE, *self.hosts).strip()}", flush=True)

    def add_host(self, host, *requirements):
        self.hosts.append(host)
        self.install_and_use(f"dfipm-backend[{host}]", *requirements)


def from_sdist(base_python, folder):
    venv = Venv("the sdist's wheel", base_python, folder)
    venv.run("git", "clone", "-q", ROOT, "clone")
    venv.pip("install", "build")
    venv.run(venv.python, "-m", "build", "--sdist", "--outdir", "sdist", "clone")
    venv.pip("uninstall", "--yes", "build", "packaging", "pyproject-hooks")  # bare again
    venv.pip("wheel", "--no-deps", "--wheel-dir", "wheel", *(folder / "sdist").iterdir())
    venv.install_and_use(*(folder / "wheel").iterdir())
    venv.add_host("pulp")
    venv.add_host("pyomo")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    # pip steps CVXPY back to a release that accepts the oldest dependencies.
    venv.add_host("cvxpy", *(each.replace(">=", "==", 1) for each in project["dependencies"]))


def from_git(base_python, folder):
    venv = Venv("a git URL", base_python, folder)
    venv.install_and_use(f"git+{ROOT.as_uri()}")
    for host in ("linopy", "pypsa", "cvxpy"):
        venv.add_host(host)


ROUTES = {"sdist": from_sdist, "git": from_git}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routes", nargs="+", choices=ROUTES, default=list(ROUTES))
    parser.add_argument("--python", default=sys.executable, help="the interpreter for the venvs")
    arguments, began = parser.parse_args(), time.monotonic()

    def try_route(name):
        with tempfile.TemporaryDirectory() as folder:
            ROUTES[name](arguments.python, Path(folder))

    with ThreadPoolExecutor() as pool:
        list(pool.map(try_route, arguments.routes))
    print(f"Every route works, after {time.monotonic() - began:.0f} s")


if __name__ == "__main__":
    main()
