"""Where a timing comes from: the code, the machine and the libraries."""

import functools
import platform
import subprocess
from importlib.metadata import version
from pathlib import Path

import mtensor
from mtensor.suite.cases import digest
from mtensor.suite.store import Row

_PACKAGE = Path(mtensor.__file__).parent
_SOLVER = ("*.py", "tensors/*.py", "methods/*.py", "gallery/*.py")
_HARNESS = tuple(f"suite/measure/{name}.py" for name in ("runner", "rivals", "probes", "sampling"))
_OUTPUTS = ("figures", "paper_tables")


@functools.cache
def source_hash(*patterns: str) -> str:
    files = sorted(path for pattern in patterns for path in _PACKAGE.glob(pattern))
    return digest(b"".join(path.read_bytes() for path in files))


def solver_hash() -> str:
    """Changes with any source file that can change a timing or a count."""
    return source_hash(*_SOLVER, *_HARNESS)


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


def describe(root: Path, threads: int) -> Row:
    commit = head(root)
    ignored = [f":(exclude){folder}" for folder in _OUTPUTS]
    changes = git(root, "status", "--porcelain", "--untracked-files=no", "--", ".", *ignored)
    libraries = [
        f"{name} {version(name)}" for name in ("mtensor", "numpy", "scipy", "numba", "asv")
    ]
    return {
        "commit": commit or "none",
        "dirty": bool(changes) if commit else None,
        "cpu": cpu_name(),
        "threads": threads,
        "solver": solver_hash(),
        "versions": "; ".join([f"python {platform.python_version()}", *libraries]),
    }
