"""Refuses a factor that cannot fit, before any of it is allocated."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

from .. import cgroups

_ALWAYS_FITS = 1 << 26  # bytes; below this, asking the system costs more than it tells
# For each version of control groups: the limit, the use, and the prefix in memory.stat.
_CGROUP_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX. What can be committed is memory and the page file together."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("memory", ctypes.c_uint64),
        ("left_of_memory", ctypes.c_uint64),
        ("most_to_commit", ctypes.c_uint64),
        ("left_to_commit", ctypes.c_uint64),
        ("address_space", ctypes.c_uint64),
        ("left_of_address_space", ctypes.c_uint64),
        ("reserved", ctypes.c_uint64),
    )


def require(size: float, may_shrink_by: float = 1.0) -> None:
    least = size / may_shrink_by
    if least > _ALWAYS_FITS and least > (available := available_bytes()):
        raise MemoryError(
            f"the factorisation needs {size / 2**30:.2f} GiB ({size:.0f} bytes), "
            f"but only {available / 2**30:.2f} GiB is available"
        )


def available_bytes() -> float:
    """The least that is left of memory, of each control group's share and of the address space."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, KeyError):
        limits.append(_listed_bytes("/proc/meminfo", "MemAvailable", "SwapFree"))
    for folder in cgroups.folders("memory"):
        for files in _CGROUP_FILES:
            with suppress(OSError, ValueError):
                limits.append(_left_in_group(folder, *files))
    if sys.platform == "linux":
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            with suppress(OSError, KeyError):
                limits.append(address_space - _listed_bytes("/proc/self/status", "VmSize"))
    if sys.platform == "win32":
        status = _MemoryStatus(ctypes.sizeof(_MemoryStatus))
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):
            limits += [status.left_to_commit, status.left_of_address_space]
    return max(min(limits), 0)


def _left_in_group(folder: Path, limit: str, use: str, prefix: str) -> int:
    left = int((folder / limit).read_text())
    with suppress(OSError, KeyError):
        table = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        # The system drops cached files before it refuses memory.
        cached = sum(int(table[prefix + name]) for name in ("active_file", "inactive_file"))
        left -= int((folder / use).read_text()) - cached
    return left


def _listed_bytes(path: str, *names: str) -> int:
    table = dict(line.split(":", 1) for line in Path(path).read_text().splitlines())
    return 1024 * sum(int(table[name].split()[0]) for name in names)
