"""An experiment's folder, which changes as a whole or not at all."""

import contextlib
import math
import os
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
from mtensor.suite.results import agreement, signatures, store
from mtensor.suite.results import folder as results
from mtensor.suite.results.store import AGREEMENT, AS_RUN, CELLS, EXPERIMENTS, HISTORIES, SAMPLES

_DATA = (CELLS, SAMPLES, HISTORIES, AS_RUN, AGREEMENT, bundle.FOLDER)
_UNFINISHED = "unfinished"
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
        ownership.require(self._under_our_names(), self._test())

    def for_unfinished_runs(self) -> "ResultFolder":
        """This one, unless it holds an earlier run that solved something."""
        cells = self.path / CELLS
        is_taken = cells.is_file() and b",solved," in cells.read_bytes()
        return ResultFolder(self.path / _UNFINISHED) if is_taken else self

    def for_run(self, rows: list[Row]) -> "ResultFolder":
        return self if results.is_whole(rows) else self.for_unfinished_runs()

    def write(
        self,
        description: Description,
        rows: list[Row],
        draws: bool = True,
        first_run: list[Row] | None = None,
    ) -> None:
        """With a `first_run`, the folder also says how far this one agrees with it."""
        self._drawn = section.file_names(description)
        self.check(description.inputs())
        with self._changing() as new:
            results.write(new, self.path, description, rows)
            if first_run is not None:
                store.write_rows(new / AGREEMENT, agreement.compared(first_run, rows))
            if draws:
                section.write(new, description, rows)
        if draws:
            ResultFolder(self.path / _UNFINISHED)._remove()

    def redraw(self) -> None:
        description, rows = results.read(self.path)
        self._drawn = section.file_names(description)
        with self._changing(kept=_DATA) as new:
            section.write(new, description, rows)

    @contextlib.contextmanager
    def _changing(self, kept: tuple[str, ...] = ()) -> Iterator[Path]:
        """Whatever else an earlier run wrote goes, so that nothing is stale."""
        is_ours = self._test()
        ours = [path for path in self._under_our_names() if ownership.owns(path, is_ours)]
        outdated = [path for path in ours if path.name not in kept]
        with errors_naming(self.path), ownership.changing(self.path, is_ours, outdated) as new:
            yield new
            Record.write(new, [path for path in ours if path.name in kept])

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

    def _test(self) -> ownership.IsOurs:
        if (record := Record(self.path)).exists:
            # The page is not meant for git, so it may be older than a record that git has brought.
            return lambda path: record.has(path) or signatures.is_page(path)
        signed = [p for p in self._under_our_names() if ownership.owns(p, signatures.is_ours)]
        dates = [path.stat().st_mtime for path in signed if path.suffix not in (".tex", ".yaml")]
        # The workflow of that release deletes the CSV files before their job begins.
        undated = math.inf if self.path.parent.name == EXPERIMENTS else 0
        latest = max(dates, default=undated) + _EDITED_SECONDS
        return {path for path in signed if path.stat().st_mtime <= latest}.__contains__
