"""Build the package for another system, and run the core tests and the smaller Netlib LPs there.

It runs on x86-64 Linux, and works in build/targets/. docs/building.md lists the tools it needs.
Each target's Python comes from conda-forge, and its NumPy and SciPy are PyPI's wheels. All compile
the same translation, so only the first waits for Cython.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
CLANG = os.environ.get("CLANG", "clang")
HOSTS = ["cvxpy", "pyomo", "linopy", "pypsa", "pulp"]
REQUIREMENTS = ["numpy", "scipy", "pytest", "colorama", "clarabel", "highspy", "threadpoolctl"]
INSTALL = ["-m", "pip", "install", "--quiet", "--no-compile", "--no-warn-conflicts"]
# Something of each compiled part and of each service of the system, bearable under emulation.
CORE = [
    "install/small_netlib.py",
    "linalg/test_factor.py",
    "linalg/test_lu.py",
    "presolve/test_rules.py",
    "ipm/test_long_step.py",
    "simplex/test_ranging.py",
    "solver/test_answers.py",
    "solver/test_stopping.py",
    "formats/test_lp_reading.py",
    "formats/test_mps_reading.py",
    "formats/test_mps_writing.py",
    "test_verify.py",
    "cli",
    "base/test_limits.py",
    "base/test_process.py",
]


def run(*command, cwd=ROOT, **environment):
    print("+", shlex.join(map(str, command)), flush=True)
    if subprocess.run(command, cwd=cwd, env=os.environ | environment).returncode:
        sys.exit(f"{command[0]} failed")


class Site:
    """The folder in which one Python of one system is installed, built for and tested."""

    def __init__(self, name, python):
        self.folder, self.python = ROOT / "build" / "targets" / f"{name}-{python}", python
        self.prefix = self.folder / "python"
        self.path = [self.folder / "built", self.folder / "packages"]
        self.environment = {"PYTHONDONTWRITEBYTECODE": ""}  # emulated, compiling is slow

    def install_python(self, platform, *others):
        if not self.prefix.exists():
            run(
                *("micromamba", "create", "--quiet", "--yes", "--channel", "conda-forge"),
                *("--platform", platform, "--prefix", self.prefix),
                *(f"python={self.python}", *others),
            )

    def install_packages(self, *platforms):
        if not (packages := self.folder / "packages").exists():
            options = [f"--platform={platform}" for platform in platforms]
            options += ["--only-binary=:all:", f"--python-version={self.python}"]
            run(sys.executable, *INSTALL, *options, "--target", packages, *REQUIREMENTS)

    def build(self, python, compiler, *commands, **environment):
        run(
            *(python, "setup.py", "--quiet", "build", "--build-lib", self.folder / "built"),
            *("--build-temp", self.folder / "objects", *commands),
            **{"CC": compiler, "CFLAGS": "-DNDEBUG", "LDSHARED": f"{compiler} -shared -pthread"}
            | environment,
        )

    def cross_build(self, compiler, platform, suffix, *options, **environment):
        environment |= {"_PYTHON_HOST_PLATFORM": platform, "SETUPTOOLS_EXT_SUFFIX": suffix}
        self.build(sys.executable, compiler, "build_ext", *options, **environment)

    def build_for_linux(self, compiler, machine):
        self.install_python("linux-64" if machine == "x86_64" else f"linux-{machine}")
        self.install_packages(f"manylinux_2_28_{machine}", f"manylinux2014_{machine}")
        suffix = f".cpython-{self.python.replace('.', '')}-{machine}-linux-gnu.so"
        headers = self.prefix / "include" / f"python{self.python}"
        self.cross_build(compiler, f"linux-{machine}", suffix, "-I", headers)
        return self.prefix / "bin" / "python"

    def emulated(self, python, emulator, kernels):
        """A script that becomes sys.executable, so that the tests' children are emulated too."""
        self.environment["DFIPM_EXPECTED_KERNELS"] = kernels
        script = python.with_name("emulated")
        script.write_text(f'#!/bin/sh\nexec {emulator} -0 "$0" "${{0%/*}}/python" "$@"\n')
        script.chmod(0o755)
        return script

    def test(self, python, tests, options):
        run(
            *(*python, "-m", "pytest", "-p", "no:cacheprovider", *options),
            *(os.path.relpath(ROOT / "tests" / test, self.folder) for test in tests),
            cwd=self.folder,
            **{"PYTHONPATH": os.pathsep.join(map(str, self.path))} | self.environment,
        )


def clang(site):
    return [site.build_for_linux(CLANG, "x86_64")]


def aarch64(site):
    python = site.build_for_linux("aarch64-linux-gnu-gcc", "aarch64")
    return [site.emulated(python, "qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu", "NEON")]


def windows(site):
    site.install_python("win-64")
    site.install_packages("win_amd64")
    # The tests import Clarabel with the race's judge, and never call it. Wine 8 cannot load it.
    (site.folder / "packages" / "clarabel" / "__init__.py").write_text("")
    # Nor has it the function that shutil prefers for copying.
    (site.folder / "packages" / "sitecustomize.py").write_text(
        "import _winapi\nvars(_winapi).pop('CopyFile2', None)\n"
    )
    # Not with GCC, which misaligns AVX registers on Windows' stack.
    digits = site.python.replace(".", "")
    site.cross_build(
        *(f"{CLANG} --target=x86_64-w64-mingw32 -DMS_WIN64=", "win-amd64"),
        *(f".cp{digits}-win_amd64.pyd", "-I", site.prefix / "include"),
        *("-L", site.prefix / "libs", "-l", f"python{digits}"),
        LDSHARED="x86_64-w64-mingw32-gcc -shared -static-libgcc",
    )
    site.environment |= {
        "PYTHONPATH": ";".join(map(str, site.path)),
        "WINEPREFIX": str(site.folder / "wine"),
        "WINEDEBUG": "-all",
        # Wine's C library and propsys lack functions that NumPy and Python call. Microsoft's C
        # library comes with this Python, which does without propsys. A crash must open no debugger.
        "WINEDLLOVERRIDES": "ucrtbase=n,b;propsys,winedbg.exe=d",
    }
    if not (site.folder / "wine").exists():
        run("wine", "winecfg", "-v", "win10", WINEPREFIX=site.folder / "wine", WINEDEBUG="-all")
    return ["wine", site.prefix / "python.exe"]


def manylinux(site):
    """Build a wheel against glibc 2.17, and use it in a bare venv with no compiler on the path."""
    site.install_python("linux-64", "sysroot_linux-64=2.17", "patchelf", "pip")
    maker, sysroot = site.prefix / "bin" / "python", site.prefix / "x86_64-conda-linux-gnu/sysroot"
    raw, wheels, venv = (site.folder / name for name in ("raw", "wheel", "venv"))
    for old in (raw, wheels, venv):
        shutil.rmtree(old, ignore_errors=True)
    run(maker, *INSTALL, "auditwheel", "setuptools>=77", f"Cython=={version('Cython')}")
    site.build(maker, f"gcc --sysroot={sysroot} -B{sysroot}/usr/lib64", "bdist_wheel", "-d", raw)
    run(
        *(maker, "-m", "auditwheel", "repair", "--plat", "manylinux_2_17_x86_64"),
        *("--wheel-dir", wheels, *raw.iterdir()),
        PATH=os.pathsep.join([str(maker.parent), os.environ["PATH"]]),
    )
    [wheel], python = wheels.iterdir(), venv / "bin" / "python"
    bare = {"cwd": site.folder, "PATH": str(python.parent), "PYTHONPATH": ""}
    run(maker, "-m", "venv", venv, **bare)
    run(python, *INSTALL, f"{wheel}[{','.join(HOSTS)}]", **bare)
    run(python, HERE / "use_installed.py", *HOSTS, **bare)
    run(python, *INSTALL, *REQUIREMENTS, **bare)
    site.path = []
    return [python]


def no_avx2(site):
    """The wheel, on a processor of 2008."""
    if not (python := site.folder / "venv" / "bin" / "python").exists():
        manylinux(site)
    site.path = []
    site.environment["OPENBLAS_CORETYPE"] = "Nehalem"  # NumPy 2.6's would pick kernels with AVX.
    return [site.emulated(python, "qemu-x86_64 -cpu Nehalem", "SSE2")]


# For each target: what prepares it and returns the command of its Python, its site and its Python.
TARGETS = {
    "clang": (clang, "clang", "3.13"),
    "manylinux": (manylinux, "manylinux", "3.14"),
    "no-avx2": (no_avx2, "manylinux", "3.14"),
    "aarch64": (aarch64, "aarch64", "3.12"),
    "windows": (windows, "windows", "3.12"),
}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Other options go to pytest.", allow_abbrev=False
    )
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--python", help="a version, such as 3.11")
    parser.add_argument("--tests", nargs="+", default=CORE, help="paths below tests/")
    arguments, options = parser.parse_known_args()
    prepare, name, python = TARGETS[arguments.target]
    site = Site(name, arguments.python or python)
    site.test(prepare(site), arguments.tests, options)


if __name__ == "__main__":
    main()
