"""How many threads a solve takes when the caller does not say."""

import math
import os
from contextlib import suppress
from functools import cache

from .. import cgroups


def default_threads() -> int:
    """The least of the cores that we may run on, the CPU quota and OMP_NUM_THREADS."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if asked.isdecimal() and int(asked):
        cores = min(cores, int(asked))
    return max(1, math.ceil(min(cores, _quota())))


@cache  # reading it takes as long as a small solve
def _quota() -> float:
    """In cores."""
    least = math.inf
    for folder in cgroups.folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0:
                    least = min(least, quota / period)
    return least
