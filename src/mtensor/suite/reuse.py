"""Find the cells in a result folder that a new run into it may keep."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from mtensor import extras
from mtensor.errors import InputError
from mtensor.suite.contest.built_problem import hash_of_data
from mtensor.suite.experiment import naming
from mtensor.suite.experiment.cells import Cell, Row
from mtensor.suite.experiment.description import Description
from mtensor.suite.measure import kept, provenance
from mtensor.suite.measure.in_process import keys_of
from mtensor.suite.measure.kept import KeptCell, KeptHeat
from mtensor.suite.render.folder import ResultFolder
from mtensor.suite.results import folder as results
from mtensor.suite.results import samples
from mtensor.suite.results.store import CELLS

# The new run makes these columns again, from its own entries and from all the samples.
_NAMES = ("label", "latex_label", "latex_name", "latex_symbols", "description")
_MADE_AGAIN = ("cell", "heat", "format", *_NAMES)


def kept_cells(
    description: Description, folder: Path, builds_problems: bool = True
) -> dict[int, dict[int, KeptCell]]:
    """Return the cells to keep, by the number of their instance and then of their variant.

    Unless it `builds_problems`, it takes a user's problem to be as it was if its files are.
    """
    runs = list(_runs_in(folder))
    if not runs:
        return {}
    origin = provenance.in_this_process()
    by_instance = {}
    for number, instance in enumerate(description.experiment.instances):
        heat = description.heat(instance)
        keys = keys_of(description, heat)
        candidates = [{k: run[key] for k, key in enumerate(keys) if key in run} for run in runs]
        data = hash_of_data(instance) if builds_problems and any(candidates) else None
        choices = []
        for rows in candidates:
            valid = {}
            for k, row in rows.items():
                data_now = data if builds_problems else row.get("data")
                if kept.still_holds(heat, heat.cells[k], row, origin, data_now):
                    valid[k] = _as_measured(heat.cells[k], row)
            choices.append(KeptHeat(heat, keys, _in_sittings(valid)).kept_cells)
        # Cells of two runs share no rounds, so each instance takes its cells from one.
        if cells := max(choices, key=len):
            by_instance[number] = cells
    return by_instance


def _runs_in(folder: Path) -> Iterator[dict[str, Row]]:
    """Yield the rows of the folder and of each unfinished run below it, by their keys."""
    if extras.lacking("pandas"):
        return
    for place in ResultFolder(folder).with_unfinished_runs():
        if (place.path / CELLS).is_file():
            with contextlib.suppress(InputError):  # An earlier release wrote less, and no keys.
                yield {row["key"]: row for row in results.read_rows(place.path) if row.get("key")}


def _as_measured(cell: Cell, row: Row) -> Row:
    """Return a stored row less what the new run derives from its samples and from its entry."""
    derived = {*_MADE_AGAIN, *samples.STATISTICS}
    if row.get("elsewhere"):
        derived.remove("read_s")
    columns = {key: value for key, value in row.items() if value is not None and key not in derived}
    return naming.identify(cell) | columns | cell.tags


def _in_sittings(rows: dict[int, Row]) -> dict[int, KeptCell]:
    """Cells count as one sitting if a chain of shared rounds joins them."""
    rounds = {number: set(map(str, samples.times(row))) for number, row in rows.items()}
    cells = {}
    for number, row in rows.items():
        joined = kept.transitive_closure(rounds[number], list(rounds.values()))
        cells[number] = {"row": row, "sitting": f"-{min(joined, default=number)}"}
    return cells
