"""Compile every .pyx under the package. DFIPM_BOUNDS_CHECK=1 gives a checked build."""

import os
import subprocess
from pathlib import Path

import Cython
from Cython.Build import cythonize
from Cython.Build.Dependencies import DependencyTree
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

CHECKED = os.environ.get("DFIPM_BOUNDS_CHECK") == "1"
JOBS = os.cpu_count() or 1
# A folder for each kind of build, so that one never reuses the other's files.
GENERATED = Path("build", "checked" if CHECKED else "release")
HEADERS = sorted(Path("dfipm_backend").rglob("*.h"))
CHOOSER = "dfipm_backend/_base/_chooser.c"
# One module holds Cython's memoryview code for all the others, which halves the build.
SHARED = "dfipm_backend._base._cyutility"

# Portable and strict: no -march=native, no fast-math, and no product fused into a sum unasked,
# which would spoil the sums in twice the precision.
GNU_FLAGS = ["-O1" if CHECKED else "-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
GNU_FLAGS += ["-fno-trapping-math", "-fno-wrapv"]
# GCC vectorises no loop over more than a few arrays without this.
GCC_FLAGS = ["--param=vect-max-version-for-alias-checks=64"]
# Most loops over a sparse column end before an unrolled round would.
CLANG_FLAGS = ["-mllvm", "-unroll-runtime=false"]
CLANG_FLAGS += ["-mllvm", "-runtime-memory-check-threshold=128"]  # as for GCC, before clang 15
AVX2_FLAGS = ["-mavx2", "-mfma", "-mbmi", "-mbmi2"]


class Build(build_ext):
    """On x86-64, a module with `vectorised` functions holds two copies of itself, one for AVX2.

    MSVC can be given an instruction set only for a whole file, so all compilers get it that way.
    """

    def build_extensions(self):
        if self.compiler.compiler_type == "msvc":
            self.flags, self.avx2_flags = ["/O2", "/fp:precise"], ["/arch:AVX2"]
        else:
            version = subprocess.check_output([*self.compiler.compiler_so, "--version"])
            self.flags = GNU_FLAGS + (CLANG_FLAGS if b"clang" in version else GCC_FLAGS)
            self.avx2_flags = AVX2_FLAGS
            if self.plat_name.endswith("universal2"):
                self.avx2_flags = [word for flag in AVX2_FLAGS for word in ("-Xarch_x86_64", flag)]
        super().build_extensions()

    def build_extension(self, module):
        module.extra_compile_args = self.flags
        inputs = [*module.sources, *module.depends]
        if (
            (self.force or newer_group(inputs, self.get_ext_fullpath(module.name), "newer"))
            and self.plat_name.endswith(("x86_64", "amd64", "universal2"))
            and not CHECKED
            and b"DFIPM_VECTORISED void __pyx" in Path(module.sources[0]).read_bytes()
        ):
            self.add_avx2_copy(module)
        super().build_extension(module)

    def add_avx2_copy(self, module):
        def compiled(source, macros, flags):
            folder = os.path.join(self.build_temp, module.name.removeprefix("dfipm_backend."))
            return self.compiler.compile(
                [source], folder, macros, module.include_dirs, extra_postargs=self.flags + flags
            )

        # These are the only two names of a Cython module that are not static.
        init = "PyInit_" + module.name.rpartition(".")[2]
        is_main = "__pyx_module_is_main_" + module.name.replace(".", "__")
        both = [*module.define_macros, ("CYTHON_NO_PYINIT_EXPORT", "1")]
        avx2 = [*both, (init, "dfipm_init_avx2"), (is_main, "dfipm_is_main")]
        module.extra_objects = [
            *compiled(module.sources[0], avx2, self.avx2_flags),
            *compiled(CHOOSER, [*module.define_macros, ("DFIPM_INIT", init)], []),
        ]
        module.define_macros = [*both, (init, "dfipm_init_plain"), ("DFIPM_PLAIN_COPY", "1")]


def extension(name, source):
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=sorted({header.parent.as_posix() for header in HEADERS}),
        depends=[CHOOSER, *(header.as_posix() for header in HEADERS)],
    )


def timestamp(tree, name):
    """pip installs Cython afresh for each build, and its own .pxd files would outdate all ours."""
    return 0 if Path(name).is_relative_to(Path(Cython.__file__).parent) else os.path.getmtime(name)


def translated():
    DependencyTree.timestamp = timestamp
    GENERATED.mkdir(parents=True, exist_ok=True)
    extensions = [extension(SHARED, GENERATED / "_cyutility.c")] + [
        extension(".".join(source.with_suffix("").parts), source)
        for source in sorted(Path("dfipm_backend").rglob("*.pyx"))
    ]
    return cythonize(
        extensions,
        nthreads=JOBS,
        build_dir=str(GENERATED),
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    )


if __name__ == "__main__":  # not in the processes that translate
    setup(
        ext_modules=translated(),
        cmdclass={"build_ext": Build},
        options={"build": {"build_base": str(GENERATED)}, "build_ext": {"parallel": JOBS}},
    )
