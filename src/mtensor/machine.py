"""Find the cores and the memory that this process may use."""

import functools
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@functools.cache
def usable_memory(root: Path = Path("/")) -> int:
    """Return the machine's memory in bytes, or less where a control group sets a limit."""
    return min([psutil.virtual_memory().total, *_group_limits(root)])


def _group_limits(root: Path) -> Iterator[int]:
    """Yield the limits of this process's control groups, and of all groups above them."""
    groups = root / "sys/fs/cgroup"
    for line in _text(root / "proc/self/cgroup").splitlines() or ["0::/", "1:memory:/"]:
        _, controllers, name = line.split(":", 2)
        if "memory" in controllers.split(","):
            mounts = [groups / "memory"]
            limit = "memory.limit_in_bytes"
        elif not controllers:
            mounts = [groups, groups / "unified"]
            limit = "memory.max"
        else:
            continue
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            texts = (_text(mount / level / limit).strip() for mount in mounts)
            yield from (int(text) for text in texts if text.isdigit())


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "replace")
    except OSError:
        return ""


def peak_bytes() -> int:
    """Return the most memory that this process has held."""
    import resource  # Unix only, as the workflow is

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
