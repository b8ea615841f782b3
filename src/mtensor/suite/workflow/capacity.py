"""Find what a job needs, and whether this machine has it."""

import shutil
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from mtensor.suite.contest import costs, tuning
from mtensor.suite.contest.tuning import ParameterSearch
from mtensor.suite.experiment.cells import Cell, instances_of
from mtensor.suite.experiment.slices import Slice
from mtensor.suite.workflow import timing
from mtensor.suite.workflow.config import Config

# Starting a job.
_JOB_SECONDS = 3
# Starting asv within it.
_ASV_SECONDS = 4
# A cluster's time limit allows for a machine this much slower, and has some minutes to spare.
_SLACK = 10
_SPARE_MINUTES = 10
# For records and logs.
_DISK_MB = 50


@dataclass(frozen=True)
class Needs:
    memory_mb: int
    disk_mb: int
    minutes: int


LEAST = Needs(1000, _DISK_MB, _SPARE_MINUTES)


def seconds(piece: Slice, cells: Iterable[Cell]) -> float:
    """Forecast the time that these cells of the slice take."""
    untimed = set(map(repr, cells))
    total = 0.0
    for heat in piece.heats:
        to_time = tuple(cell for cell in heat.cells if repr(cell) in untimed)
        if to_time:
            total += costs.heat_seconds(replace(heat, cells=to_time, baseline=0))
    if total:
        total += _ASV_SECONDS
    return _JOB_SECONDS + total + piece.cell_seconds * len(untimed)


def search_seconds(search: ParameterSearch) -> float:
    building = costs.build_seconds(search.cells[0].instance)
    return _JOB_SECONDS + building + sum(map(search.forecast, search.cells))


def needs(piece: Slice) -> Needs:
    batches = timing.batches(list(piece.heats))
    held = [instances_of(cell for k in batch for cell in piece.heats[k].cells) for batch in batches]
    memory = max(costs.memory(instances, piece.copies) for instances in held)
    stored = sum(map(costs.dense_bytes, piece.instances)) if piece.stored else 0
    # A cell may use its time limit in its first solve, and in each of the rounds that it must have.
    limits = sum(
        (1 + heat.sampling.repeats) * (cell.rule.time_limit or 0)
        for heat in piece.heats
        for cell in heat.cells
    )
    minutes = _SPARE_MINUTES + (_SLACK * seconds(piece, piece.cells) + limits) / 60
    return Needs(round(memory / 1e6), round(stored / 1e6) + _DISK_MB, round(minutes))


def search_needs(search: ParameterSearch) -> Needs:
    memory = costs.memory([search.cells[0].instance], tuning.COPIES)
    minutes = _SPARE_MINUTES + len(search.cells) * search.seconds / 60
    return Needs(round(memory / 1e6), _DISK_MB, round(minutes))


class Capacity:
    """These are this machine's limits, or those of the config.

    Each answer is kept, since the free disk changes while the run writes its tensors.
    """

    def __init__(self, config: Config, scratch: Path) -> None:
        self._memory_gb = config["memory_gb"]
        self._disk_gb = config["disk_gb"]
        self._scratch = scratch

    def shortfall(self, need: Needs, is_stored: bool = False) -> str | None:
        """Say why a job does not fit, or return None if it does."""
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
