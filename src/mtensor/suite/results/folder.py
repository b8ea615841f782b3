"""Write and read the results of a user's experiment, which are alike however it was run."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mtensor import ownership
from mtensor.errors import InputError
from mtensor.files import write_text
from mtensor.suite.contest import tuning
from mtensor.suite.experiment import dependencies, naming
from mtensor.suite.experiment.cells import Cell, Row, digest
from mtensor.suite.experiment.description import Description, as_saved
from mtensor.suite.measure.in_process import INTERRUPTED
from mtensor.suite.results import samples, store
from mtensor.suite.results.store import AS_RUN, CELLS, HISTORIES

CHECKSUM_OF_SAMPLES = "samples_checksum"
CHECKSUM_OF_HISTORY = "history_checksum"
# Every release has written these columns: the first with JSON, and the last perhaps with blanks.
_JSON_COLUMNS = ("params", "given", "options")
_FILLED_COLUMNS = ("part", "example", "instance", "variant", "method", "n", "status", "criterion")
_FILLED_NUMBERS = ("tol", "asked_tol", "max_iter")
_FURTHER_COLUMNS = ("seed", "cpu_s", "it", "res", "time_limit")


def rows_of(
    description: Description, heats: Iterable[Iterable[tuple[Cell, Row, Row | None]]]
) -> list[Row]:
    """Return the final rows, given each cell with its row and the result of any search."""
    heats = [list(heat) for heat in heats]
    for cell, row, _ in (entry for heat in heats for entry in heat):
        for column, needed in dependencies.of_cell(cell, description.listed_files).items():
            description.bundle.add_seen(needed.files_in(row.get(column)))
    baseline = {"baseline": description.baseline}
    rows = samples.numbered([_annotated(*entry) | baseline for entry in heat] for heat in heats)
    return [row | checksums(row) for row in rows]


def checksums(row: Row) -> Row:
    """Return the columns by which an edit shows in numbers from which no statistic follows."""
    timed = [[sample.get(key) for key in samples.MEASURED] for sample in row.get("timed") or ()]
    of_samples = [row.get(key) for key in ("cell", "heat", "threads", "tried")]
    of_history = [[point["it"], point["time_s"], point["res"]] for point in histories([row])]
    return {
        CHECKSUM_OF_SAMPLES: _checksum([of_samples, *timed]),
        CHECKSUM_OF_HISTORY: _checksum(of_history),
    }


def _checksum(lines: list[list[Any]]) -> str:
    """Hash numbers, whatever the order of their lines and the digits that files drop."""
    texts = [
        ["" if value is None or value != value else store.with_kept_digits(value) for value in line]
        for line in lines
    ]
    return digest(sorted(texts))


def _annotated(cell: Cell, row: Row, search_result: Row | None) -> Row:
    row = row | naming.of_cell(cell)
    row["code"] = dependencies.code_hash(cell.variant, row.get(dependencies.SOLVER_FILES))
    row |= {"order": row.get("order") or cell.instance.options.get("order")}
    row |= {"asked_tol": cell.rule.tol, "max_iter": cell.rule.max_iter}
    row |= {"time_limit": cell.rule.time_limit}
    return row if search_result is None else row | tuning.columns(cell.variant, search_result)


def histories(rows: Iterable[Row], time: str = "cpu_s") -> list[Row]:
    """Return each cell's curve. A solved one ends when its call returns, at the column `time`."""
    points = []
    for row in rows:
        if row.get("history"):
            place = {key: row[key] for key in ("instance", "seed", "variant")}
            if has_own_history(row):
                curve = _own_curve(row["history"])
            else:
                curve = samples.ending_at(samples.curve(row), row, time)
            points += [place | point for point in curve]
    return points


def has_own_history(row: Row) -> bool:
    """Say whether the row's history is the solver's own word, which has no times."""
    return "first_iteration" in (row.get("history") or ())


def _own_curve(history: Row) -> list[Row]:
    residuals = enumerate(history["res"], history["first_iteration"])
    return [{"it": it, "time_s": None, "res": res} for it, res in residuals]


def write(new: Path, folder: Path, description: Description, rows: list[Row]) -> None:
    """Write into `new` the files that are bound for `folder`."""
    samples.write(new / CELLS, rows)
    store.write_rows(new / HISTORIES, histories(rows))
    write_text(new / AS_RUN, description.bundle.as_yaml(folder))
    for name, content in description.bundle.files.items():
        (new / name).parent.mkdir(parents=True, exist_ok=True)
        (new / name).write_bytes(content)


def is_whole(rows: list[Row]) -> bool:
    """Say whether the run may take the place of an earlier one."""
    was_interrupted = any(row.get("detail") == INTERRUPTED for row in rows)
    return not was_interrupted and any(row["status"] == "solved" for row in rows)


def read(folder: Path, checks_samples: bool = True) -> tuple[Description, list[Row]]:
    """Return what `write` was given. No plug-in is loaded, and no tensor is read."""
    rows = read_rows(folder, checks_samples)
    return as_saved(folder / AS_RUN, rows[0]["part"]), rows


def read_rows(folder: Path, checks_samples: bool = True) -> list[Row]:
    """Return the rows, each with its samples and its history."""
    from mtensor.suite.results import frames

    ownership.tidy(folder)
    if missing := [name for name in (CELLS, HISTORIES, AS_RUN) if not (folder / name).is_file()]:
        advice = "; load_results reads the cells alone" if CELLS not in missing else ""
        raise InputError(f"{folder} holds no comparison, as it has no {missing[0]}{advice}")
    filled = (*_FILLED_COLUMNS, *_FILLED_NUMBERS, *_JSON_COLUMNS)
    stored = frames.read_with(folder / CELLS, filled, _FURTHER_COLUMNS)
    if stored.empty:
        raise InputError(f"{folder / CELLS} has no rows")
    for column in _JSON_COLUMNS:
        try:
            stored[column].drop_duplicates().map(json.loads)
        except ValueError:
            raise InputError(f"{folder / CELLS}: its column {column} is no JSON") from None
    columns = [*stored.columns, "timed"]
    cells = frames.read_cells(folder / CELLS, checks_samples)
    rows = frames.records(cells[columns])
    curves: dict[tuple[Any, ...], list[Row]] = {}
    points = frames.read_with(
        folder / HISTORIES, ["instance", "variant", "it"], ["seed", "time_s", "res"]
    )
    for point in sorted(frames.records(points), key=lambda point: point["it"]):
        curves.setdefault((point["instance"], point["seed"], point["variant"]), []).append(point)
    for row in rows:
        if curve := curves.get((row["instance"], row["seed"], row["variant"])):
            row["history"] = {"res": [point["res"] for point in curve]}
            if any(point["time_s"] is None for point in curve):
                row["history"]["first_iteration"] = curve[0]["it"]
            else:
                row["history"]["times"] = [[point["time_s"] for point in curve]]
    return samples.with_paired_times(rows)
