"""Tell the author what a result folder holds, and whether that runs, before it is sent."""

import contextlib
import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from mtensor import extras
from mtensor.errors import InputError
from mtensor.suite.contest.built_problem import built_once
from mtensor.suite.contest.isolation import Crash, isolated
from mtensor.suite.contest.outcome import CELL_ERRORS, FAULTS, failure
from mtensor.suite.experiment import bundle, dependencies, naming, problem_kinds, schema, solvers
from mtensor.suite.experiment.cells import Cell, Row
from mtensor.suite.experiment.description import Description, as_saved
from mtensor.suite.experiment.heats import Heat
from mtensor.suite.measure.bench import Bench
from mtensor.suite.measure.sheet import Sheet
from mtensor.suite.results.folder_copy import Copy, in_a_copy
from mtensor.suite.results.store import AS_RUN

# So many files are named in a line, and the rest are counted.
_NAMED_FILES = 12
_ADVICE = "List what it needs under the experiment's key files."


def notes(folder: Path, description: Description, new_rows: list[Row]) -> list[str]:
    """Return what was copied and what was not, and try the copy of each solver and problem once.

    `new_rows` are those of the cells that this run has solved, and not kept from an earlier one.
    """
    inputs = description.bundle
    lines = []
    if inputs.files:
        places = (Path(*Path(place).parts[1:]) for place in sorted(inputs.files))
        copied = (place.as_posix().removeprefix(f"{bundle.WORKING}/") for place in places)
        lines.append(f"Copied into {folder / bundle.FOLDER}: {_listed(copied)}.")
    if inputs.too_large:
        lines.append(f"Too large to copy, so send them apart: {_listed(inputs.too_large)}.")
    if inputs.left_out:
        lines.append(
            f"Left out, as they lie outside your project: {_listed(sorted(inputs.left_out))}. "
            "To send them, list them under the experiment's key files."
        )
    if inputs.changed:
        lines.append(f"Warning: these changed during the run: {_listed(sorted(inputs.changed))}.")
    trials = _trials(description, new_rows)
    has_objects = schema.as_data(description.content) != description.content
    if trials and not has_objects and not extras.lacking("yaml", "jsonschema"):
        try:
            lines += isolated(True, _warnings, folder, description, trials)
        except (Crash, InputError, OSError) as error:
            why = failure(error).get("detail", "it ran out of time")
            lines.append(f"Warning: the folder's copy could not be tried: {why}.")
    return lines


def _listed(files: Iterable[Path | str]) -> str:
    names = [_shown(file) for file in files]
    more = f", and {len(names) - _NAMED_FILES} more" if len(names) > _NAMED_FILES else ""
    return ", ".join(names[:_NAMED_FILES]) + more


def _shown(file: Path | str) -> str:
    with contextlib.suppress(ValueError):  # It may be on another drive.
        return min(str(file), os.path.relpath(file), key=len)
    return str(file)


def _trials(description: Description, rows: list[Row]) -> dict[tuple[str, str], Row]:
    """Return the quickest cell of each user's solver and of each plug-in's problem."""
    experiment = description.experiment
    kinds = {naming.title(variant): solvers.kind_of(variant) for variant in experiment.variants}
    with_code = {
        instance.label
        for instance in experiment.instances
        if problem_kinds.kind_of(instance).plugin
    }
    trials: dict[tuple[str, str], Row] = {}
    finished = [row for row in rows if row.get("res") is not None]
    for row in sorted(finished, key=lambda row: (row["cpu_s"] is None, row["cpu_s"] or row["n"])):
        kind = kinds[row["variant"]]
        if kind.variant.is_users and kind.is_timed_here:
            trials.setdefault(("solver", kind.variant.method), row)
        if row["instance"] in with_code:
            trials.setdefault(("problem", row["example"]), row)
    return trials


def _warnings(
    folder: Path, description: Description, trials: dict[tuple[str, str], Row]
) -> list[str]:
    known = [*description.bundle.left_out, *description.bundle.too_large]
    with in_a_copy(folder, as_saved(folder / AS_RUN, description.name)) as copy:
        lines = [f"Warning: the folder's copy fails: {fault}. {_ADVICE}" for fault in copy.faults]
        if copy.description is None:
            return lines
        cells = {}
        for planned in copy.description.experiment.cells():
            seed = planned.instance.options.get("seed")
            cells[planned.instance.label, seed, naming.title(planned.variant)] = planned
        for (noun, name), row in trials.items():
            if cell := cells.get((row["instance"], row["seed"], row["variant"])):
                trial = _try_solver if noun == "solver" else _try_problem
                for fault in trial(cell, row, copy, known):
                    lines.append(f"Warning: the folder's copy of the {noun} {name} {fault}")
    return lines


def _try_solver(cell: Cell, row: Row, copy: Copy, known: list[Path]) -> Iterator[str]:
    params = cell.variant.params | json.loads(row.get("tuned") or "{}")
    cell = replace(cell, variant=replace(cell.variant, params=params), extras=())
    assert copy.description is not None
    heat = Heat((cell,), copy.description.heat(cell.instance).sampling)
    built = built_once(cell.instance)
    try:
        built()
    except CELL_ERRORS:
        return  # The problem's own trial reports that.
    sheet = Sheet()
    try:
        Bench(heat, lambda _: built(), lambda _: None).solve_first(sheet, 0)
    finally:
        built().close()
    record = sheet.records[0]
    if record["status"] in (*FAULTS, "not-run"):
        yield f"fails: {record['detail']}. {_ADVICE}"
    else:
        files = dependencies.of_solver(cell).files_in(record.get(dependencies.SOLVER_FILES))
        yield from _from_outside(files, copy, known)


def _try_problem(cell: Cell, row: Row, copy: Copy, known: list[Path]) -> Iterator[str]:
    try:
        built = built_once(cell.instance)()
    except CELL_ERRORS as error:
        yield f"fails: {failure(error).get('detail', 'it ran out of time')}. {_ADVICE}"
        return
    if built.hash != row.get("data"):
        yield f"gives other data than in the run. Seed it. {_ADVICE}"
    files = dependencies.of_problem(cell.instance).files_in(built.files)
    yield from _from_outside(files, copy, known)


def _from_outside(files: Iterable[Path], copy: Copy, known: list[Path]) -> Iterator[str]:
    """Code that names a file by its whole path works here, and nowhere else."""
    places = [copy.inputs, *known]
    if outside := [file for file in files if not any(map(file.is_relative_to, places))]:
        names = ", ".join(map(str, outside[:_NAMED_FILES]))
        yield f"still reads {names} from outside the folder. Reach it by a relative path."
