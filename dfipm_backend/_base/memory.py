"""Refuses a factor that cannot fit, before any of it is allocated."""

import os
import sys
from contextlib import suppress
from pathlib import Path

_ALWAYS_FITS = 1 << 26  # bytes; below this, asking the system costs more than it tells
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require(size: float, may_shrink_by: float = 1.0) -> None:
    least = size / may_shrink_by
    if least > _ALWAYS_FITS and least > (available := available_bytes()):
        raise MemoryError(
            f"the factorisation needs {size / 2**30:.2f} GiB ({size:.0f} bytes), "
            f"but only {available / 2**30:.2f} GiB is available"
        )


def available_bytes() -> float:
    """The least of free memory, the container's limit and what is left of the address space."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, KeyError):
        limits.append(_listed_bytes("/proc/meminfo", "MemAvailable", "SwapFree"))
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    if sys.platform == "linux":
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            with suppress(OSError, KeyError):
                limits.append(address_space - _listed_bytes("/proc/self/status", "VmSize"))
    return min(limits)


def _listed_bytes(path: str, *names: str) -> int:
    table = dict(line.split(":", 1) for line in Path(path).read_text().splitlines())
    return 1024 * sum(int(table[name].split()[0]) for name in names)
