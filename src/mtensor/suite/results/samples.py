"""Compute the statistics of a cell's samples, and keep their file.

In a row they stand under `timed`.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mtensor.suite.experiment.cells import Row
from mtensor.suite.results import paired_times, store

_QUANTILES = {"cpu_min_s": 0, "cpu_q1_s": 0.25, "cpu_s": 0.5, "cpu_q3_s": 0.75, "cpu_max_s": 1}
# These follow from a cell's samples.
STATISTICS = (*_QUANTILES, "samples", "read_s", "paired_s")
# The columns that say whose sample it is. `cell` alone is enough for a program.
_PLACE = ("cell", "table", "part", "instance", "seed", "variant")
MEASURED = ("round", "seconds", "control_s", "unit_s")


def times(row: Row, column: str = "seconds") -> dict[int, float]:
    """Return the times by round. A cell that failed, or that kept no samples, has none."""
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
    """Return all rows, with their statistics and the numbers by which samples find each other."""
    rows = [row | {"heat": number} for number, heat in enumerate(heats) for row in heat]
    # All that is drawn from the rows must be drawn alike from their files, to the last digit.
    rows = [summarised(store.as_stored(row)) | {"cell": number} for number, row in enumerate(rows)]
    return [store.as_stored(row) for row in with_paired_times(rows)]


def by_heat(rows: Iterable[Row]) -> dict[int | None, list[Row]]:
    """Group the rows by the rounds that they share."""
    heats: dict[int | None, list[Row]] = {}
    for row in rows:
        heats.setdefault(row.get("heat"), []).append(row)
    return heats


def with_paired_times(rows: list[Row]) -> list[Row]:
    """Return the rows with the column `paired_s`. Results up to release 0.3.0 did not store it."""
    if any(row.get("paired_s") for row in rows):
        return rows
    rows = [row | {"paired_s": row.get("cpu_s")} for row in rows]
    for heat in by_heat(row for row in rows if times(row)).values():
        fitted = paired_times.fitted([times(row) for row in heat], [row["cpu_s"] for row in heat])
        for row, seconds in zip(heat, fitted, strict=True):
            row["paired_s"] = seconds
    return rows


def curve(row: Row) -> list[Row]:
    """Return the residual at each iteration, at the median clock reading of the timed solves."""
    history = row["history"]
    clock = np.median(history["times"], axis=0).tolist()
    pairs = enumerate(zip(clock, history["res"], strict=True))
    return [{"it": it, "time_s": seconds, "res": res} for it, (seconds, res) in pairs]


def ending_at(points: list[Row], row: Row, time: str) -> list[Row]:
    """Stretch a cell's curve from its median time to that in the column `time`, if it has one."""
    if row["cpu_s"] is None:
        return points
    factor = row[time] / row["cpu_s"]
    stretched = [point | {"time_s": factor * point["time_s"]} for point in points]
    # The last reading of the clock comes before the call returns.
    stretched[-1]["time_s"] = row[time]
    return stretched


def file_beside(cells: Path) -> Path:
    is_only_one = cells.name in (store.CELLS, store.FILES["paper"])
    return cells.with_name(store.SAMPLES if is_only_one else f"{cells.stem}_{store.SAMPLES}")


def write(cells: Path, rows: list[Row]) -> None:
    """Write the file of cells, and beside it that of their samples."""
    lines = []
    for row in rows:
        place = {key: row[key] for key in _PLACE if key in row}
        place.setdefault("variant", row["method"])
        lines += [place | {key: s.get(key) for key in MEASURED} for s in row.get("timed") or ()]
    store.write_rows(file_beside(cells), lines)
    long = ("history", "timed", "times")
    store.write_rows(cells, ({k: v for k, v in row.items() if k not in long} for row in rows))
