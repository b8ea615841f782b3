"""What a job needs, and whether this machine has it."""

import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from mtensor.machine import usable_memory
from mtensor.suite import published
from mtensor.suite.cases import Cell, SearchTask, Slice
from mtensor.suite.config import Config

_PROCESS_BYTES = 1e9
_ROW_BYTES = {"mesh": 1000, "mixed-hypergraph": 5000}
# Bytes a second on a two-core machine: a pass over a tensor, and generating one.
_READING, _GENERATING = 28e9, 1.3e9
# A cluster's time limit allows for a machine this much slower.
_SLACK = 10


@dataclass(frozen=True)
class Needs:
    memory_mb: int
    disk_mb: int
    minutes: int


def seconds(piece: Slice, cells: Iterable[Cell]) -> float:
    """A forecast of the time that these cells of the slice take."""
    each = [piece.cell_seconds + piece.repeats * _solve_seconds(cell) for cell in cells]
    return 2 + (3 + piece.dense_bytes / _GENERATING + sum(each) if each else 0)


def _solve_seconds(cell: Cell) -> float:
    depth = cell.params.get("depth") if cell.tags.get("table") == 2 else None
    passes = 1 + (published.iterations(cell.instance.name, cell.method, depth) or 9)
    return (3 if cell.method == "auto" else passes) * cell.instance.dense_bytes / _READING


def search_seconds(task: SearchTask) -> float:
    return 3 + 5 * len(task.cells.cells) / task.stride**3


def needs(piece: Slice) -> Needs:
    size = piece.dense_bytes
    # Beside the paper's plain tensors, one may need a copy for its layout or for a peer; a long
    # sparse one, some hundreds of bytes a row.
    plain = all(cell.in_reads for cell in piece.cells)
    built = 0 if plain else size + sum(_ROW_BYTES.get(i.name, 600) * i.n for i in piece.instances)
    matrices = 80 * max(min(instance.n, 5000) for instance in piece.instances) ** 2
    memory = size + built + (matrices if size else 0) + _PROCESS_BYTES
    limits = sum(cell.time_limit or 0 for cell in piece.cells)
    minutes = 10 + (_SLACK * seconds(piece, piece.cells) + piece.repeats * limits) / 60
    return Needs(round(memory / 1e6), round(size * piece.stored / 1e6) + 50, round(minutes))


def search_needs(task: SearchTask) -> Needs:
    """A batch of candidates holds a few matrices each."""
    matrices = 8 * 200 * min(task.cells.instances[0].n, 2000) ** 2
    memory = 1.5 * task.cells.dense_bytes + matrices + _PROCESS_BYTES
    return Needs(round(memory / 1e6), 50, round(10 + len(task.cells.cells) * task.seconds / 60))


def shortfall(piece: Slice, config: Config, scratch: Path) -> str | None:
    """Why the slice does not fit, with its need; None if it fits."""
    need = needs(piece)
    memory = config["memory_gb"] or usable_memory() / 1e9
    if need.memory_mb > 1000 * memory:
        return f"needs {need.memory_mb / 1000:.3g} GB of memory; {memory:.3g} GB is available"
    if not piece.stored:
        return None
    disk = config["disk_gb"] or _free_disk(scratch) / 1e9
    if need.disk_mb > 1000 * disk:
        return f"needs {need.disk_mb / 1000:.3g} GB of scratch disk; {disk:.3g} GB is free"
    return None


def _free_disk(scratch: Path) -> int:
    """Tensors left by an interrupted run count as free: they are used or replaced."""
    existing = next(p for p in (scratch.resolve(), *scratch.resolve().parents) if p.exists())
    left = sum(path.stat().st_size for path in scratch.glob("**/*.tensor/*") if path.is_file())
    return shutil.disk_usage(existing).free + left
