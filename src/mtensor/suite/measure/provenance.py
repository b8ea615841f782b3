"""Record where a timing comes from: the code, the machine and the libraries."""

import os
import platform
import subprocess
from pathlib import Path

from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.installed import own_version
from mtensor.suite.measure.keys import LIBRARIES, solver_hash
from mtensor.threads import thread_count

_OUTPUTS = ("figures", "paper_tables", "experiments")


def git(folder: Path, *arguments: str) -> str | None:
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True)
    except FileNotFoundError:
        return None
    # git writes paths as they are on disk, whatever the locale's encoding.
    return None if done.returncode else os.fsdecode(done.stdout).strip()


def head(root: Path) -> str | None:
    """Return the project's commit, or None if `root` is not the top of a repository."""
    top = git(root, "rev-parse", "--show-toplevel")
    return git(root, "rev-parse", "HEAD") if top and root.samefile(top) else None


def cpu_name() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text("utf-8", "replace").splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor() or platform.machine()


def through_asv(root: Path, threads: int) -> Row:
    return _origin(root, threads, "asv") | {"timer": "asv"}


def in_this_process() -> Row:
    return _origin(Path.cwd(), thread_count()) | {"timer": "in-process"}


def _origin(root: Path, threads: int, *tools: str) -> Row:
    commit = head(root)
    changes = None
    if commit is not None:
        ignored = [f":(exclude){folder}" for folder in _OUTPUTS]
        changes = git(root, "status", "--porcelain", "--untracked-files=no", "--", ".", *ignored)
    libraries = [f"{name} {own_version(name)}" for name in ("mtensor", *LIBRARIES, *tools)]
    return {
        "commit": commit or "none",
        "dirty": bool(changes) if commit else None,
        "cpu": cpu_name(),
        "threads": threads,
        "solver": solver_hash(),
        "versions": "; ".join([f"python {platform.python_version()}", *libraries]),
    }
