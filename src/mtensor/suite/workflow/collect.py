"""Gather the jobs' results into the CSV files that everything else is drawn from."""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from mtensor.errors import InputError
from mtensor.suite.campaigns.study import fields
from mtensor.suite.contest import tuning
from mtensor.suite.contest.outcome import not_run
from mtensor.suite.experiment import naming
from mtensor.suite.experiment.cells import Cell, Row
from mtensor.suite.experiment.slices import Slice
from mtensor.suite.measure import keys
from mtensor.suite.render import sending
from mtensor.suite.render.folder import ResultFolder
from mtensor.suite.results import folder as results
from mtensor.suite.results import samples, store
from mtensor.suite.workflow import report_page
from mtensor.suite.workflow.run import WorkflowRun


def target(run: WorkflowRun, name: str, finished: Collection[Path]) -> None:
    """Write a target's CSV files. `finished` holds the files of the slices that were run."""
    rows = target_rows(run, name, finished)
    tables = run.paths.tables
    if name == "paper":
        failures = run.plan.plugins.failures.items()
        rows += [{"method": plugin, "status": "error", "detail": why} for plugin, why in failures]
        store.write_rows(tables / "histories.csv", _histories(rows, run.config["figure_size"]))
    if name == "study":
        store.write_rows(tables / "fields.csv", fields.rows())
    preset = {"preset": run.config["preset"]}
    samples.write(tables / store.FILES[name], [row | preset for row in rows])


def experiment(run: WorkflowRun, finished: Collection[Path]) -> None:
    rows = target_rows(run, "experiment", finished)
    folder = ResultFolder(run.experiment_folder())
    if (place := folder.for_run(rows)) is folder:
        notes = folder.write(run.plan.described(), rows)
        notes += sending.notes(folder.path, run.plan.described(), rows)
        store.write_json(run.paths.notes_on_the_folder(folder.path.name), {"notes": notes})
        report_page.of_experiment(run.paths.output, folder.path)
        return
    place.write(run.plan.described(), rows, draws=False)
    raise InputError(f"nothing was solved, so the earlier run stays; this one is in {place.path}")


def target_rows(run: WorkflowRun, name: str, finished: Collection[Path]) -> list[Row]:
    heats = [heat for piece in run.plan.slices(name) for heat in _heats(run, piece, finished)]
    if name != "experiment":
        return samples.numbered(
            [row | naming.of_users_code(cell) for cell, row, _ in heat] for heat in heats
        )
    described = run.plan.described()
    by_title = {heat[0][0].instance.title: heat for heat in heats}
    return results.rows_of(described, (by_title[i.title] for i in described.experiment.instances))


def search_results(run: WorkflowRun, piece: Slice) -> Callable[[Cell], Row | None]:
    """Return a function that gives, for a tuned cell of the slice, what its search found."""
    searches = [
        (run.plan.search(name), store.read_json(Path(run.paths.search_file(name)))["rows"])
        for name in piece.searches
    ]

    def result(cell: Cell) -> Row | None:
        if not cell.variant.tuned:
            return None
        for search, rows in searches:
            if any(other.method == cell.method for other in search.cells):
                return tuning.result_for(cell.variant, search, rows)
        return None

    return result


def _heats(
    run: WorkflowRun, piece: Slice, finished: Collection[Path]
) -> list[list[tuple[Cell, Row, Row | None]]]:
    """Return each cell, with its row and the result of its search."""
    path = Path(run.paths.slice_file(piece.name))
    if path not in finished:
        missing = not_run(run.left_out(piece) or "does not fit")
        return [
            [(c, naming.identify(c) | missing, None) for c in heat.cells] for heat in piece.heats
        ]
    content = store.read_json(path)
    planned = identities(piece)
    # Up to release 0.3.0, a result did not say which cells it holds.
    stored = content.get("cells", planned)
    if len(stored) != len(content["rows"]) or not set(planned) <= set(stored):
        raise InputError(f"{path} is the result of another plan; run again with --forcerun measure")
    by_identity = dict(zip(stored, content["rows"], strict=True))
    rows = (by_identity[identity] for identity in planned)
    result = search_results(run, piece)
    return [[(cell, next(rows), result(cell)) for cell in heat.cells] for heat in piece.heats]


def identities(piece: Slice) -> list[str]:
    return [keys.identity(heat, k) for heat in piece.heats for k in range(len(heat.cells))]


def _histories(rows: list[Row], size: int) -> Iterator[Row]:
    """Yield each example's curves at the measured size that is nearest to `size`."""
    drawn = [row for row in rows if row.get("history") and row["table"] != 2]
    for example in dict.fromkeys(row["example"] for row in drawn):
        of_example = [row for row in drawn if row["example"] == example]
        n = min((row["n"] for row in of_example), key=lambda n: abs(n - size))
        for row in of_example:
            if row["n"] == n:
                place = {"example": example, "n": n, "method": row["method"]}
                yield from (place | point for point in samples.curve(row))
