"""What a job needs, and whether this machine has it."""

import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from mtensor.suite.experiment import costs, tuning
from mtensor.suite.experiment.cells import Cell, instances_of
from mtensor.suite.experiment.tuning import Search
from mtensor.suite.measure.slices import Slice
from mtensor.suite.workflow.config import Config

# Starting a job, and starting asv within it.
_JOB_SECONDS, _ASV_SECONDS = 3, 4
# A cluster's time limit allows for a machine this much slower, and has some minutes to spare.
_SLACK, _SPARE_MINUTES = 10, 10
# For records and logs.
_DISK_MB = 50


@dataclass(frozen=True)
class Needs:
    memory_mb: int
    disk_mb: int
    minutes: int


LEAST = Needs(1000, _DISK_MB, _SPARE_MINUTES)


def seconds(piece: Slice, cells: Iterable[Cell]) -> float:
    """A forecast of the time that these cells of the slice take."""
    if not (cells := list(cells)):
        return _JOB_SECONDS
    building = sum(map(costs.build_seconds, instances_of(cells)))
    solving = sum(_solves(piece, cell) * costs.solve_seconds(cell) for cell in cells)
    return _JOB_SECONDS + _ASV_SECONDS + building + solving + piece.cell_seconds * len(cells)


def _solves(piece: Slice, cell: Cell) -> int:
    """Under a time limit, a trial comes first in each round."""
    return piece.repeats + (piece.rounds if cell.rule.time_limit else 0)


def search_seconds(search: Search) -> float:
    building = costs.build_seconds(search.cells[0].instance)
    return _JOB_SECONDS + building + sum(map(search.forecast, search.cells))


def needs(piece: Slice) -> Needs:
    # Stages hold several seeds at once only while those are small.
    held = piece.instances[:1] if piece.in_stages else piece.instances
    memory = costs.memory(held, piece.copies)
    stored = sum(map(costs.dense_bytes, held)) if piece.stored else 0
    limits = sum(_solves(piece, cell) * (cell.rule.time_limit or 0) for cell in piece.cells)
    minutes = _SPARE_MINUTES + (_SLACK * seconds(piece, piece.cells) + limits) / 60
    return Needs(round(memory / 1e6), round(stored / 1e6) + _DISK_MB, round(minutes))


def search_needs(search: Search) -> Needs:
    memory = costs.memory([search.cells[0].instance], tuning.COPIES)
    minutes = _SPARE_MINUTES + len(search.cells) * search.seconds / 60
    return Needs(round(memory / 1e6), _DISK_MB, round(minutes))


class Capacity:
    """This machine's limits, or those of the config. Each answer is kept, since the free disk
    changes while the run writes its tensors."""

    def __init__(self, config: Config, scratch: Path) -> None:
        self._memory_gb, self._disk_gb, self._scratch = (
            config["memory_gb"],
            config["disk_gb"],
            scratch,
        )

    def shortfall(self, need: Needs, is_stored: bool = False) -> str | None:
        """Why a job does not fit, with its need; None if it fits."""
        if lack := costs.lack_of_memory(1e6 * need.memory_mb, self._memory_gb):
            return lack
        if not is_stored:
            return None
        self._disk_gb = disk = self._disk_gb or _free_disk(self._scratch) / 1e9
        if need.disk_mb > 1000 * disk:
            return f"needs {need.disk_mb / 1000:.3g} GB of scratch disk; {disk:.3g} GB is free"
        return None


def _free_disk(scratch: Path) -> int:
    """Tensors left by an interrupted run count as free: they are used or replaced."""
    existing = next(p for p in (scratch.resolve(), *scratch.resolve().parents) if p.exists())
    left = sum(path.stat().st_size for path in scratch.glob("**/*.tensor/*") if path.is_file())
    return shutil.disk_usage(existing).free + left
