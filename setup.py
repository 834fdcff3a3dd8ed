"""Compile every .pyx under the package. DFIPM_BOUNDS_CHECK=1 gives a checked build."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("DFIPM_BOUNDS_CHECK") == "1"
JOBS = os.cpu_count() or 1
# Portable and strict: no -march=native, no fast-math, and no product fused into a sum unasked,
# which would spoil the sums in twice the precision.
STRICT = ["-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", *STRICT]
if sys.platform == "linux":  # GCC vectorises no loop over more than a few arrays without this
    FLAGS.append("--param=vect-max-version-for-alias-checks=64")
HEADERS = sorted(Path("dfipm_backend").rglob("*.h"))
# One module holds Cython's memoryview code for all the others, which halves the build.
SHARED = "dfipm_backend._base._cyutility"


def extension(name, source):
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=sorted({header.parent.as_posix() for header in HEADERS}),
        depends=[header.as_posix() for header in HEADERS],
        extra_compile_args=FLAGS,
    )


generated = Path("build", "checked" if CHECKED else "release")
generated.mkdir(parents=True, exist_ok=True)
extensions = [extension(SHARED, generated / "_cyutility.c")] + [
    extension(".".join(source.with_suffix("").parts), source)
    for source in sorted(Path("dfipm_backend").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir=str(generated),
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    # A build folder for each kind, so that one never reuses the other's objects.
    options={"build": {"build_base": str(generated)}, "build_ext": {"parallel": JOBS}},
)
