"""What a job needs, and what this machine has."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import psutil

from mtensor.suite.cases import SearchTask, Slice
from mtensor.suite.config import Config

_PROCESS_BYTES = 1e9
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class Needs:
    memory_mb: int
    disk_mb: int
    minutes: int


def needs(piece: Slice) -> Needs:
    """The run time allows 1000 passes a repeat, at a slow 2 GB/s."""
    size = piece.dense_bytes
    # Built in memory, a tensor may need a copy for its layout or for a peer; a long sparse one,
    # some hundreds of bytes a row.
    built = 0 if piece.stored else size + 600 * sum(i.n for i in piece.instances)
    matrices = 80 * max(min(instance.n, 5000) for instance in piece.instances) ** 2
    memory = size + built + (matrices if size else 0) + _PROCESS_BYTES
    seconds = 600 + 5 * len(piece.cells) + piece.repeats * size / 2e6
    disk = size if piece.stored else 0
    return Needs(round(memory / 1e6), round(disk / 1e6) + 50, round(seconds / 60))


def search_needs(task: SearchTask) -> Needs:
    """A batch of candidates holds a few matrices each."""
    matrices = 8 * 200 * min(task.cells.instances[0].n, 2000) ** 2
    memory = task.cells.dense_bytes + matrices + _PROCESS_BYTES
    return Needs(round(memory / 1e6), 50, round(10 + len(task.cells.cells) * task.seconds / 60))


def shortfall(piece: Slice, config: Config, scratch: Path) -> str | None:
    """Why the slice does not fit, with its need; None if it fits."""
    need = needs(piece)
    memory = config["memory_gb"] or _memory() / 1e9
    if need.memory_mb > 1000 * memory:
        return f"needs {need.memory_mb / 1000:.3g} GB of memory; {memory:.3g} GB is available"
    if not piece.stored:
        return None
    disk = config["disk_gb"] or _free_disk(scratch) / 1e9
    if need.disk_mb > 1000 * disk:
        return f"needs {need.disk_mb / 1000:.3g} GB of scratch disk; {disk:.3g} GB is free"
    return None


def _memory() -> int:
    limits = [path.read_text().strip() for path in map(Path, _CGROUP_LIMITS) if path.exists()]
    return min([psutil.virtual_memory().total, *(int(text) for text in limits if text.isdigit())])


def _free_disk(scratch: Path) -> int:
    """Tensors left by an interrupted run count as free: they are used or replaced."""
    existing = next(p for p in (scratch.resolve(), *scratch.resolve().parents) if p.exists())
    left = sum(path.stat().st_size for path in scratch.glob("**/*.tensor/*") if path.is_file())
    return shutil.disk_usage(existing).free + left
