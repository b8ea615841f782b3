"""Gathering the jobs' results into the CSV files that everything else is drawn from."""

from collections.abc import Collection, Iterator
from pathlib import Path

from mtensor.suite.experiment import naming, results, tuning
from mtensor.suite.experiment.cells import Cell
from mtensor.suite.measure import records, store
from mtensor.suite.measure.slices import Slice
from mtensor.suite.measure.store import FILES, Row
from mtensor.suite.study import fields
from mtensor.suite.workflow.run import Run


def target(run: Run, name: str, finished: Collection[Path]) -> None:
    """`finished` holds the files of the slices that were run."""
    rows, tables = [], run.paths.tables
    for piece in run.plan.slices(name):
        for cell, row in _cells_and_rows(run, piece, finished):
            rows.append(row | naming.of_method(cell.variant))
    if name == "paper":
        failures = run.plan.plugins.failures.items()
        rows += [{"method": plugin, "status": "error", "detail": why} for plugin, why in failures]
        store.write_rows(tables / "histories.csv", _histories(rows, run.config["figure_size"]))
    if name == "study":
        store.write_rows(tables / "fields.csv", fields.rows())
    store.write_rows(tables / FILES[name], map(records.without_samples, rows))


def experiment(run: Run, finished: Collection[Path]) -> None:
    results.write(run.experiment_folder(), run.plan.described(), experiment_rows(run, finished))


def experiment_rows(run: Run, finished: Collection[Path]) -> list[Row]:
    rows = {}
    for piece in run.plan.slices("experiment"):
        was_run = Path(run.paths.slice_file(piece.name)) in finished
        found = search_results(run, piece) if was_run else [None] * len(piece.cells)
        for (cell, row), result in zip(_cells_and_rows(run, piece, finished), found, strict=True):
            rows[cell.instance.title, naming.title(cell.variant)] = results.annotated(
                row, cell, result
            )
    cells = run.plan.described().experiment.cells()
    return [rows[cell.instance.title, naming.title(cell.variant)] for cell in cells]


def search_results(run: Run, piece: Slice) -> list[Row | None]:
    """For each of a slice's cells, what the search found for it if it is tuned."""
    if piece.search is None:
        return [None] * len(piece.cells)
    search = run.plan.search(piece.search)
    found = store.read_json(Path(run.paths.search_file(search.name)))["rows"]
    return [
        tuning.result_for(cell.variant, search, found) if cell.variant.tuned else None
        for cell in piece.cells
    ]


def _cells_and_rows(run: Run, piece: Slice, finished: Collection[Path]) -> list[tuple[Cell, Row]]:
    if (path := Path(run.paths.slice_file(piece.name))) not in finished:
        missing = records.not_run(run.left_out(piece) or "does not fit")
        return [(cell, records.identify(cell) | missing) for cell in piece.cells]
    content = store.read_json(path)
    rows = content["rows"]
    if content.get("recipe") == run.recipes.of_slice(piece.name):
        # An edit to code that these cells never run leaves them true of today's solver.
        rows = [row | {"solver": run.recipes.solver} for row in rows]
    elif len(rows) != len(piece.cells):
        # The first release's rules may hand over a result of another plan. It stands as it is.
        return [(piece.cells[0], row) for row in rows]
    return list(zip(piece.cells, rows, strict=True))


def _histories(rows: list[Row], size: int) -> Iterator[Row]:
    """For each example, those at the measured size nearest to `size`."""
    drawn = [row for row in rows if row.get("history") and row["table"] != 2]
    for example in dict.fromkeys(row["example"] for row in drawn):
        own = [row for row in drawn if row["example"] == example]
        n = min((row["n"] for row in own), key=lambda n: abs(n - size))
        for row in own:
            if row["n"] == n:
                place = {"example": example, "n": n, "method": row["method"]}
                yield from (place | point for point in records.curve(row))
