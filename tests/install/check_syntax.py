"""Check that the C of the last build would compile on other systems. It takes under a minute.

The package `ziglang` supplies clang and those systems' headers. Python's headers are this
interpreter's, with a pyconfig.h that suits any 64-bit system.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ziglang

ROOT = Path(__file__).resolve().parents[2]
PACKAGE, GENERATED = ROOT / "dfipm_backend", ROOT / "build" / "release" / "dfipm_backend"
ZIG = Path(ziglang.__file__).parent
# Each system, and its folders of headers. Every module is checked on the first, whose macros and
# 32-bit `long` can trouble any. Those that bring C of their own are checked on all.
SYSTEMS = {
    "aarch64-w64-windows-gnu": ["any-windows-any"],
    "x86_64-w64-windows-gnu": ["any-windows-any"],
    "arm64-apple-macos11": ["any-darwin-any"],
    "x86_64-apple-macos11": ["any-darwin-any"],
    "aarch64-linux-musl": [
        "aarch64-linux-musl",
        "generic-musl",
        "aarch64-linux-any",
        "any-linux-any",
    ],
}
NOT_IN_MSVC = ["vla", "pointer-arith", "gnu-empty-struct", "zero-length-array"]
PYCONFIG = """
#define _GNU_SOURCE 1
#include <stdint.h>
#include <sys/types.h>
#define HAVE_SSIZE_T 1
#define SIZEOF_INT 4
#define SIZEOF_LONG __SIZEOF_LONG__
#define SIZEOF_LONG_LONG 8
#define SIZEOF_SIZE_T 8
#define SIZEOF_VOID_P 8
#define SIZEOF_WCHAR_T __SIZEOF_WCHAR_T__
#ifdef _WIN32
#define NT_THREADS 1
#else
#define HAVE_PTHREAD_H 1
#endif
"""


def checks():
    yield from ((PACKAGE / "_base" / "_chooser.c", system) for system in SYSTEMS)
    for source in sorted(PACKAGE.rglob("*.pyx")):
        systems = list(SYSTEMS)[: None if b"cdef extern" in source.read_bytes() else 1]
        translated = GENERATED / source.relative_to(PACKAGE).with_suffix(".c")
        yield from ((translated, system) for system in systems)


def passes(source, system, includes):
    command = [ZIG / "zig", "clang", f"--target={system}", "-fsyntax-only", "-nostdinc"]
    command += [f"-Werror={name}" for name in NOT_IN_MSVC]
    for folder in ("include", *(f"libc/include/{name}" for name in SYSTEMS[system])):
        command += ["-isystem", ZIG / "lib" / folder]
    done = subprocess.run([*command, *includes, source], capture_output=True, text=True)
    if done.returncode:
        print(f"For {system}:\n{done.stderr}", file=sys.stderr)
    return done.returncode == 0


def main():
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        python = shutil.copytree(sysconfig.get_path("include"), Path(folder, "python"))
        (python / "pyconfig.h").write_text(PYCONFIG)
        includes = ["-isystem", python, *{f"-I{path.parent}" for path in PACKAGE.rglob("*.h")}]
        outcomes = list(pool.map(lambda check: passes(*check, includes), checks()))
    print(f"{sum(outcomes)} of {len(outcomes)} checks of syntax passed")
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
