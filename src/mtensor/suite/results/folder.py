"""The results of a user's experiment, which are the same files however it was run."""

import json
from collections.abc import Iterable
from pathlib import Path

from mtensor.files import write_text
from mtensor.suite.contest import tuning
from mtensor.suite.experiment import naming
from mtensor.suite.experiment.cells import Cell, Row
from mtensor.suite.experiment.description import Description
from mtensor.suite.measure.in_process import INTERRUPTED
from mtensor.suite.results import samples, store
from mtensor.suite.results.store import AS_RUN, CELLS, HISTORIES


def rows_of(
    description: Description, heats: Iterable[Iterable[tuple[Cell, Row, Row | None]]]
) -> list[Row]:
    """From each cell with its row, and with the result of its search if it is tuned."""
    baseline = {"baseline": description.baseline}
    return samples.numbered([_annotated(*entry) | baseline for entry in heat] for heat in heats)


def _annotated(cell: Cell, row: Row, search_result: Row | None) -> Row:
    """With all that the tables need, so that they can be drawn from the CSV file alone."""
    options = {k: v for k, v in cell.instance.options.items() if k not in ("seed", "order")}
    row = row | naming.of_variant(cell.variant) | {"options": json.dumps(options, default=str)}
    row |= {"order": row.get("order") or cell.instance.options.get("order")}
    row |= {"asked_tol": cell.rule.tol, "max_iter": cell.rule.max_iter}
    row |= {"time_limit": cell.rule.time_limit}
    return row if search_result is None else row | tuning.columns(cell.variant, search_result)


def histories(rows: Iterable[Row]) -> list[Row]:
    """Each cell's curve. A solved one ends when its call returns, at the time in its row."""
    points = []
    for row in rows:
        if row.get("history"):
            curve = samples.curve(row)
            if row["cpu_s"] is not None:
                curve[-1]["time_s"] = row["cpu_s"]
            place = {key: row[key] for key in ("instance", "seed", "variant")}
            points += [place | point for point in curve]
    return points


def write(new: Path, folder: Path, description: Description, rows: list[Row]) -> None:
    """Into `new`, the files that are bound for `folder`."""
    samples.write(new / CELLS, rows)
    store.write_rows(new / HISTORIES, histories(rows))
    write_text(new / AS_RUN, description.as_yaml(folder))


def is_whole(rows: list[Row]) -> bool:
    """Whether the run may take the place of an earlier one."""
    was_interrupted = any(row.get("detail") == INTERRUPTED for row in rows)
    return not was_interrupted and any(row["status"] == "solved" for row in rows)
