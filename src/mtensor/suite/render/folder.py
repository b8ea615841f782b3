"""Write an experiment's folder, which changes as a whole or not at all."""

import contextlib
import math
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from mtensor import ownership
from mtensor.errors import InputError
from mtensor.files import errors_naming
from mtensor.ownership import Record
from mtensor.suite.experiment import bundle
from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.description import Description
from mtensor.suite.render import section
from mtensor.suite.results import folder as results
from mtensor.suite.results import signatures, store
from mtensor.suite.results.store import AGREEMENT, AS_RUN, CELLS, EXPERIMENTS, HISTORIES, SAMPLES
from mtensor.validation import printable

_DATA = (CELLS, SAMPLES, HISTORIES, AS_RUN, AGREEMENT, bundle.FOLDER)
_UNFINISHED = "unfinished"
_RUNNING = "running"
# Up to release 0.2.0 no record was kept. A file that is so much newer than the folder's figures
# and CSV files was edited; copying or checking out a folder takes less.
_EDITED_SECONDS = 60


class ResultFolder:
    def __init__(self, path: Path, description: Description | None = None) -> None:
        """The description tells the names of the user's own tables and figures."""
        self.path = path
        self._drawn = section.file_names(description)

    def check(self, inputs: Iterable[Path] = ()) -> None:
        """Refuse a folder that cannot be written, or in which a file would be lost."""
        existing = next(p for p in (self.path, *self.path.resolve().parents) if os.path.lexists(p))
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, not a folder")
        if not os.access(existing, os.W_OK):
            raise InputError(f"the folder {existing} is not writable")
        ownership.tidy(self.path)
        inputs = [file for file in inputs if file.exists()]
        for path in filter(Path.exists, self._under_our_names()):
            if any(path.samefile(file) for file in inputs):
                raise InputError(f"{path} is also an input; choose another folder")
        ownership.require(self._under_our_names(), self._test(carries_strays=True))

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out of the folder. The mark of a run that was killed does not count."""
        is_new = not self.path.exists()
        with errors_naming(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
        try:
            with ownership.temporary(self.path / _RUNNING) as mark:
                mark.touch()
                self.require_no_other_run(mark)
                yield
        finally:
            if is_new:
                with contextlib.suppress(OSError):  # It holds results by now.
                    self.path.rmdir()

    def require_no_other_run(self, own_mark: Path | None = None) -> None:
        """Refuse a folder that another run is writing, which to `check` would look edited."""
        ownership.tidy(self.path)
        if others := set(self.path.glob(f".{_RUNNING}.*.partial")) - {own_mark}:
            raise InputError(
                f"another run is writing into {self.path}; wait for it, or choose another folder. "
                f"If it has ended on another machine, delete {others.pop()}"
            )

    def _has_solved_cells(self) -> bool:
        cells = self.path / CELLS
        return cells.is_file() and b",solved," in cells.read_bytes()

    def _below(self) -> "ResultFolder":
        return ResultFolder(self.path / _UNFINISHED)

    def with_unfinished_runs(self) -> list["ResultFolder"]:
        """Return this folder, those of unfinished runs below it, and the next free one."""
        return [self, *(self._below().with_unfinished_runs() if self._has_solved_cells() else ())]

    def for_checkpoints(self) -> "ResultFolder":
        """Return a place where a running comparison replaces no earlier one, finished or not."""
        return self.with_unfinished_runs()[-1]

    def for_unfinished_runs(self) -> "ResultFolder":
        """Return this folder, unless it holds an earlier run that solved something."""
        return self._below() if self._has_solved_cells() else self

    def for_run(self, rows: list[Row]) -> "ResultFolder":
        return self if results.is_whole(rows) else self.for_unfinished_runs()

    def write(
        self,
        description: Description,
        rows: list[Row],
        draws: bool = True,
        agreement: list[Row] | None = None,
    ) -> list[str]:
        """Write a run, and return the warnings on its tables and figures.

        A second run has an `agreement`, with a line on each cell of the first.
        """
        warnings = []
        self._drawn = section.file_names(description)
        self.check(description.inputs())
        with self._changing() as new:
            results.write(new, self.path, description, rows)
            if agreement is not None:
                store.write_rows(new / AGREEMENT, agreement)
            if draws:
                warnings = section.write(new, description, rows)
        if draws:
            self.remove_unfinished_runs()
        return warnings

    def remove_unfinished_runs(self) -> None:
        below = self._below()
        if below.path.is_dir() and not below.path.is_symlink():
            below.remove_unfinished_runs()
            below._remove()

    def redraw(self) -> None:
        description, rows = results.read(self.path)
        self._drawn = section.file_names(description)
        with self._changing(kept=_DATA) as new:
            for warning in section.write(new, description, rows):
                print(printable(warning), file=sys.stderr)

    @contextlib.contextmanager
    def _changing(self, kept: tuple[str, ...] = ()) -> Iterator[Path]:
        """Whatever else an earlier run wrote goes, so that nothing is stale."""
        is_ours = self._test(carries_strays=True)
        ours = [path for path in self._under_our_names() if ownership.owns(path, is_ours)]
        outdated = [path for path in ours if path.name not in kept]
        with errors_naming(self.path), ownership.changing(self.path, is_ours, outdated) as new:
            yield new
            Record.write(new, [path for path in ours if path.name in kept], self._strays())
            if bundle.FOLDER not in kept:
                self._carry_strays_into(new)

    def _strays(self) -> list[Path]:
        """Return the files among the inputs that we did not write, such as a file manager's."""
        return Record(self.path).strays_in(self.path / bundle.FOLDER)

    def _carry_strays_into(self, new: Path) -> None:
        """The inputs are replaced as a whole, so what others have put there must move along."""
        for stray in self._strays():
            copy = new / stray.relative_to(self.path)
            if copy.exists():
                ownership.require([stray], lambda _: False)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(stray, copy, follow_symlinks=False)

    def _remove(self) -> None:
        if ours := [path for path in self._under_our_names() if ownership.owns(path, self._test())]:
            ownership.remove(ours, self._test())
            with contextlib.suppress(OSError):  # whatever else is in it stays
                self.path.rmdir()

    def _under_our_names(self) -> list[Path]:
        names = [path.name for path in self.path.glob("*")]
        # On Windows and macOS, a name in another case is the same name.
        names = [name.lower() for name in names if os.path.lexists(self.path / name.lower())]
        known = {*_DATA, Record.NAME, *Record(self.path).names()}
        ours = {name for name in names if name in known or self._drawn.fullmatch(name)}
        return [self.path / name for name in sorted(ours)]

    def _test(self, carries_strays: bool = False) -> ownership.IsOurs:
        """Return the test of whether a path may be replaced."""
        record = Record(self.path)
        if not record.exists:
            unedited = self._unedited_without_a_record()
            return lambda path: path in unedited

        def is_ours(path: Path) -> bool:
            if carries_strays and path.name == bundle.FOLDER and path.is_dir():
                return record.has_all_but_strays(path)
            # The page is not meant for git, so it may be older than a record that git has brought.
            return record.has(path) or signatures.is_page(path)

        return is_ours

    def _unedited_without_a_record(self) -> set[Path]:
        signed = [p for p in self._under_our_names() if ownership.owns(p, signatures.is_ours)]
        dates = {path: path.stat().st_mtime for path in signed}
        # Nobody edits a figure. Without any, the oldest CSV file is the one that nobody has edited.
        of_figures = [date for path, date in dates.items() if path.suffix in (".pdf", ".png")]
        of_data = [date for path, date in dates.items() if path.suffix == ".csv"]
        # The workflow of that release deletes the CSV files before their job begins.
        undated = math.inf if self.path.parent.name == EXPERIMENTS else 0
        latest = max(of_figures, default=min(of_data, default=undated)) + _EDITED_SECONDS
        return {path for path, date in dates.items() if date <= latest}
