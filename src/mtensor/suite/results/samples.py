"""A cell's samples: their statistics, and their file. In a row they stand under `timed`."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mtensor.suite.experiment.cells import Row
from mtensor.suite.results import store

_QUANTILES = {"cpu_min_s": 0, "cpu_q1_s": 0.25, "cpu_s": 0.5, "cpu_q3_s": 0.75, "cpu_max_s": 1}
# The columns that say whose sample it is. `cell` alone is enough for a program.
_PLACE = ("cell", "table", "part", "instance", "seed", "variant")
MEASURED = ("round", "seconds", "control_s", "unit_s")


def times(row: Row, column: str = "seconds") -> dict[int, float]:
    """By round. Empty for a cell that failed, and for results that hold no samples."""
    timed = [s for s in row.get("timed") or () if s["round"] is not None and s.get(column)]
    return {sample["round"]: sample[column] for sample in timed}


def summarised(row: Row) -> Row:
    if not row.get("timed"):
        return row
    seconds = [sample["seconds"] for sample in row["timed"]]
    quantiles = np.quantile(seconds, list(_QUANTILES.values())).tolist()
    row = row | dict(zip(_QUANTILES, quantiles, strict=True)) | {"samples": len(seconds)}
    if units := list(times(row, "unit_s").values()):
        row["read_s"] = float(np.median(units))
    return row


def numbered(heats: Iterable[Iterable[Row]]) -> list[Row]:
    """All rows, with their statistics and the numbers by which samples find each other."""
    rows = [row | {"heat": number} for number, heat in enumerate(heats) for row in heat]
    return [summarised(row) | {"cell": number} for number, row in enumerate(rows)]


def curve(row: Row) -> list[Row]:
    """The residual at each iteration, at the median of the clock readings of the timed solves."""
    history = row["history"]
    clock = np.median(history["times"], axis=0).tolist()
    pairs = enumerate(zip(clock, history["res"], strict=True))
    return [{"it": it, "time_s": seconds, "res": res} for it, (seconds, res) in pairs]


def file_beside(cells: Path) -> Path:
    is_only_one = cells.name in (store.CELLS, store.FILES["paper"])
    return cells.with_name(store.SAMPLES if is_only_one else f"{cells.stem}_{store.SAMPLES}")


def write(cells: Path, rows: list[Row]) -> None:
    """The file of cells, and beside it that of their samples."""
    lines = []
    for row in rows:
        place = {key: row[key] for key in _PLACE if key in row}
        place.setdefault("variant", row["method"])
        lines += [place | {key: s.get(key) for key in MEASURED} for s in row.get("timed") or ()]
    store.write_rows(file_beside(cells), lines)
    long = ("history", "timed", "times")
    store.write_rows(cells, ({k: v for k, v in row.items() if k not in long} for row in rows))
