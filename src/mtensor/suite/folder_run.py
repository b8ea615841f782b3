"""Run an experiment into a result folder, so that no finished cell is lost on the way."""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from mtensor import extras
from mtensor.errors import InputError
from mtensor.suite import reuse as reusing
from mtensor.suite.comparison import Comparison
from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.description import Description
from mtensor.suite.measure.in_process import InProcess
from mtensor.suite.render import sending, words
from mtensor.suite.render.folder import ResultFolder
from mtensor.suite.results import folder as results
from mtensor.validation import printable

# Checkpoints take at most about this share of the run's time.
_SHARE_OF_THE_TIME = 0.03


class Finished(NamedTuple):
    rows: list[Row]
    was_interrupted: bool


class Checkpoints:
    """This keeps the cells of a running comparison on disk, in case that it is killed."""

    def __init__(self, description: Description, folder: ResultFolder) -> None:
        self._description = description
        self._folder = folder
        self._steps = 0
        self._next_time = 0.0
        self._has_warned = False

    def write_if_due(self, run: InProcess) -> None:
        if time.monotonic() >= self._next_time:
            self.write(run)

    def write(self, run: InProcess) -> None:
        """Write the cells if there is news. A failure is only told, as the run still has them."""
        started = time.monotonic()
        if run.steps <= self._steps:
            return
        try:
            rows = results.rows_of(self._description, run.heats())
            self._folder.write(self._description, rows, draws=False)
        except (InputError, OSError) as error:
            if not self._has_warned:
                _say(f"The cells so far could not be saved, and the run goes on: {error}")
            self._has_warned = True
        self._steps = run.steps
        self._next_time = started + (time.monotonic() - started) / _SHARE_OF_THE_TIME


def run_into(
    description: Description,
    path: Path,
    reuse: bool = False,
    agreement_of: Callable[[list[Row]], list[Row]] | None = None,
) -> Finished:
    """Run, print and save. With `agreement_of` it is a second run, which prints no table."""
    folder = ResultFolder(path, description)
    for place in folder.with_unfinished_runs():
        place.check(description.inputs())
    with folder.locked():
        description.read_inputs()
        kept = reusing.kept_cells(description, path, reuse) if agreement_of is None else {}
        _say_what_is_kept(sum(map(len, kept.values())), path, reuse)
        aside = folder.for_checkpoints()
        checkpoints = Checkpoints(description, aside)
        run = InProcess(description, on_news=checkpoints.write_if_due, kept=kept if reuse else {})
        target = folder.for_unfinished_runs()
        run.run()
        rows = results.rows_of(description, run.heats())
        if agreement_of is None:
            print(Comparison(description, rows))
        checkpoints.write(run)  # Drawing may yet fail.
        if results.is_whole(rows):
            target = folder
        if run.steps or not run.was_interrupted:
            agreement = None if agreement_of is None else agreement_of(rows)
            _save(description, rows, target, folder, agreement)
            if agreement_of is None and target is folder and not run.was_interrupted:
                for line in sending.notes(path, description, run.new_rows(rows)):
                    print(printable(line))
        elif target is not folder:
            print(f"{folder.path} keeps its earlier run")
    return Finished(rows, run.was_interrupted)


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _say_what_is_kept(count: int, path: Path, reuse: bool) -> None:
    cells = words.counted(count, "cell")
    if reuse:
        _say(f"Kept: {cells} of {path}.")
    elif count:
        _say(f"With --reuse, {cells} of {path} would be kept. This run times them again.")


def _save(
    description: Description,
    rows: list[Row],
    target: ResultFolder,
    folder: ResultFolder,
    agreement: list[Row] | None,
) -> None:
    """Write into `target`, which is the folder itself or its place for an unfinished run."""
    if target is folder:
        _say("Drawing the tables and figures")
    try:
        warnings = target.write(description, rows, draws=target is folder, agreement=agreement)
    except (InputError, OSError) as error:
        rescue = ResultFolder(Path(tempfile.mkdtemp(prefix="mtensor-")), description)
        rescue.write(description, rows, draws=False)
        raise InputError(f"{error}. The cells of this run are in {rescue.path}") from None
    target.remove_unfinished_runs()
    if target is not folder:
        print(f"{folder.path} keeps its earlier run; the finished cells are in {target.path}")
        return
    for warning in warnings:
        _say(warning)
    if need := extras.lacking("matplotlib"):
        _say(f"The figure {need}")
    print(f"Written to {folder.path}")
