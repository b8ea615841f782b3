"""Where a timing comes from: the code, the machine and the libraries."""

import platform
import subprocess
from importlib.metadata import version
from pathlib import Path

from mtensor.suite.keys import LIBRARIES
from mtensor.suite.store import Row

_OUTPUTS = ("figures", "paper_tables")


def git(folder: Path, *arguments: str) -> str | None:
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True, text=True)
    except FileNotFoundError:
        return None
    return None if done.returncode else done.stdout.strip()


def head(root: Path) -> str | None:
    """The commit of the project at `root`; None if `root` is not the top of a repository."""
    top = git(root, "rev-parse", "--show-toplevel")
    return git(root, "rev-parse", "HEAD") if top and root.samefile(top) else None


def cpu_name() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor() or platform.machine()


def describe(root: Path, threads: int, solver: str) -> Row:
    commit = head(root)
    ignored = [f":(exclude){folder}" for folder in _OUTPUTS]
    changes = git(root, "status", "--porcelain", "--untracked-files=no", "--", ".", *ignored)
    libraries = [f"{name} {version(name)}" for name in ("mtensor", *LIBRARIES, "asv")]
    return {
        "commit": commit or "none",
        "dirty": bool(changes) if commit else None,
        "cpu": cpu_name(),
        "threads": threads,
        "solver": solver,
        "versions": "; ".join([f"python {platform.python_version()}", *libraries]),
    }
