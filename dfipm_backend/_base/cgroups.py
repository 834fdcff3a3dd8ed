"""Finds the Linux control groups that bind this process: its own, and all above it."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PROCESS = Path("/proc/self")


def folders(controller: str) -> Iterator[Path]:
    """Of either version, innermost first. A folder may lack the controller's files."""
    with suppress(OSError, ValueError):
        groups = {}  # by controller, which is "" in version 2
        for line in (_PROCESS / "cgroup").read_text().splitlines():
            _, names, path = line.split(":", 2)
            groups.update(dict.fromkeys(names.split(","), Path(path)))
        for line in (_PROCESS / "mountinfo").read_text().splitlines():
            if " - cgroup" not in line:
                continue
            _, _, _, root, mount, *_, kind, _, options = line.split()
            name = "" if kind == "cgroup2" else controller
            if name in groups and (not name or name in options.split(",")):
                # A container may be shown its own group as the root.
                inside = groups[name].is_relative_to(root) and ".." not in groups[name].parts
                own = groups[name].relative_to(root) if inside else Path()
                yield from (mount / part for part in (own, *own.parents))
