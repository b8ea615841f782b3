"""Time a slice: keep each cell under its key, and time only what is not kept."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.suite.contest import costs
from mtensor.suite.contest.outcome import FAULTS
from mtensor.suite.experiment import solvers
from mtensor.suite.experiment.cells import Extra, Instance, Row
from mtensor.suite.experiment.heats import Heat
from mtensor.suite.experiment.slices import Slice
from mtensor.suite.measure import kept, through_asv
from mtensor.suite.measure.kept import KeptCell, KeptHeat
from mtensor.suite.measure.through_asv import Job
from mtensor.suite.results.store import read_json, write_json

# An interruption loses one run of asv, which should therefore take about this long at most.
# Starting asv costs a twentieth of that.
_BATCH_SECONDS = 60


def batches(heats: list[Heat]) -> Iterator[list[int]]:
    """Yield the numbers of the heats for each run of asv, which holds all their tensors."""
    batch: list[int] = []
    for number, heat in enumerate(heats):
        together = [*(heats[k] for k in batch), heat]
        instances = {i.title: i for member in together for i in member.instances}.values()
        is_too_much = (
            sum(costs.footprint(instance).peak for instance in instances) > costs.LARGE_BYTES
            or sum(map(costs.heat_seconds, together)) > _BATCH_SECONDS
            or any(Extra.PEAK in cell.extras for member in together for cell in member.cells)
            # Each instance would keep an Octave running.
            or any(solvers.kind_of(cell.variant).keeps_a_process for cell in heat.cells)
        )
        if batch and is_too_much:
            yield batch
            batch = []
        batch.append(number)
    if batch:
        yield batch


def measure(
    piece: Slice,
    keys_of: Callable[[Slice, Heat], list[str]],
    hash_of: Callable[[Instance], str | None],
    job: Job,
    origin: Row,
) -> dict[str, Any]:
    """Return a row for each cell, and asv's own results for those that had to be timed."""
    heats = [
        _kept_heat(heat, keys_of(piece, heat), job.folder, origin, hash_of) for heat in piece.heats
    ]
    kept_count = sum(len(heat.kept_cells) for heat in heats)
    print(f"Kept {kept_count} of {len(piece.cells)} cells of {piece.name}")
    new: dict[KeptHeat, dict[int, KeptCell]] = {}
    waiting = [heat for heat in heats if heat.missing]
    sittings = [heat.next_sitting() for heat in waiting]
    results = []
    for batch in batches(sittings):
        sheets, of_asv = through_asv.measure([sittings[k] for k in batch], job)
        results += of_asv
        faults = []
        for k, sheet in zip(batch, sheets, strict=True):
            heat = waiting[k]
            new[heat] = heat.newly_kept([row | origin for row in sheet.rows(sittings[k])])
            faults += _keep(heat, new[heat], job.folder)
        if faults and piece.strict:
            raise InputError(faults[0])
    return {"rows": [row for heat in heats for row in heat.rows(new.get(heat, {}))], "asv": results}


def _kept_heat(
    heat: Heat,
    keys: list[str],
    folder: Path,
    origin: Row,
    hash_of: Callable[[Instance], str | None],
) -> KeptHeat:
    valid = {}
    for number, (cell, key) in enumerate(zip(heat.cells, keys, strict=True)):
        if (path := folder / f"{key}.json").exists():
            kept_cell = read_json(path)
            if kept.still_holds(heat, cell, kept_cell["row"], origin, hash_of(cell.instance)):
                valid[number] = kept_cell
    return KeptHeat(heat, keys, valid)


def _keep(heat: KeptHeat, kept_cells: dict[int, KeptCell], folder: Path) -> list[str]:
    """Write the new cells that have no fault. Return the faults of built-in methods."""
    faults = []
    for number, kept_cell in kept_cells.items():
        cell = heat.heat.cells[number]
        row = kept_cell["row"]
        print(f"{cell.label}: {row['status']} {row.get('detail', '')}".strip(), flush=True)
        if row["status"] not in FAULTS:
            write_json(folder / f"{heat.keys[number]}.json", kept_cell)
        elif not cell.variant.is_users:
            faults.append(f"{cell.label}: {row['detail']}")
    return faults
