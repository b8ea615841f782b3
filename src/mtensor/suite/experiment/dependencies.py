"""Record what a user's solver or problem depends on.

It holds what the entry declares and what the code was seen to load, each with its hash. It decides
what travels with a result folder, what is timed again, and what `rerun` calls different. A row
keeps it as JSON, in the columns `solver_files` and `problem_files`.
"""

import contextlib
import inspect
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from mtensor.suite.experiment import hashes, installed, observation, problem_kinds, solvers
from mtensor.suite.experiment.cells import Cell, Instance, Row, Variant, digest
from mtensor.suite.experiment.observation import Seen

SOLVER_FILES = "solver_files"
PROBLEM_FILES = "problem_files"
# A name in a record begins with one of these, or with the number of one of the entry's folders.
_WORKING = "here"
_PACKAGE = "package"
_SYSTEM_FOLDERS = ("/dev", "/etc", "/lib", "/proc", "/run", "/sys", "/usr", "/var", "/System")


class Dependencies:
    """Each file is named from one of the entry's folders, so no record holds a whole path."""

    def __init__(self, declared: Iterable[Path], search_path: Sequence[Path] = ()) -> None:
        self.declared = [whole_path(path) for path in declared]
        folders = [*dict.fromkeys(path.parent for path in self.declared), *search_path]
        self._folders = {str(number): folder for number, folder in enumerate(folders)}
        self._folders[_WORKING] = Path.cwd()

    def record(self, seen: Seen) -> str:
        """Return the record of the declared files and of those that were seen."""
        files = {path: seen.files.get(path) or hashes.of_file(path) for path in self.declared}
        for path, file_hash in seen.files.items():
            if not any(map(path.is_relative_to, self.declared)) and self._is_an_input(path):
                files[path] = file_hash
        entries = {self._name(path): file_hash for path, file_hash in files.items()}
        for package in seen.packages:
            entries[f"{_PACKAGE}/{package}"] = installed.version_of(package)
        return _as_text(entries)

    def files_in(self, record: str | None) -> dict[Path, str]:
        """Return each file of a record, with the hash that it had."""
        files = {}
        for name, file_hash in json.loads(record or "{}").items():
            folder, _, rest = name.partition("/")
            if folder in self._folders:
                files[Path(os.path.normpath(self._folders[folder] / rest))] = file_hash
        return files

    def are_as_in(self, record: str | None) -> bool:
        """Say whether nothing has changed. Without a record, nobody knows."""
        if record is None:
            return False
        files = self.files_in(record)
        return set(self.declared) <= files.keys() and are_unchanged(state_in(record, files))

    def _home(self, path: Path) -> str | None:
        return next((k for k, folder in self._folders.items() if path.is_relative_to(folder)), None)

    def _name(self, path: Path) -> str:
        home = self._home(path) or next(iter(self._folders))
        try:
            return f"{home}/{Path(os.path.relpath(path, self._folders[home])).as_posix()}"
        except ValueError:  # It is on another drive.
            return f"{home}/{path.as_posix()}"

    def _is_an_input(self, path: Path) -> bool:
        """Hidden files are settings, caches and secrets. Those of the system are no inputs."""
        home = self._home(path)
        if home is None and any(map(path.is_relative_to, _SYSTEM_FOLDERS)):
            return False
        parts = path.parts if home is None else path.relative_to(self._folders[home]).parts
        return not any(part.startswith(".") for part in parts)


def whole_path(path: Path) -> Path:
    """Return the absolute path. A link keeps its own name."""
    return path.resolve() if path.name in ("", "..") else path.parent.resolve() / path.name


def of_solver(cell: Cell, further: Iterable[str] = ()) -> Dependencies:
    """Return a solver's dependencies. `further` has the files that the experiment lists."""
    kind = solvers.kind_of(cell.variant)
    return Dependencies([*kind.files(cell.instance), *map(Path, further)], kind.search_path)


def with_earlier_solves(variant: Variant, row: Row) -> Row:
    """Return the row, whose record now also has what the solver has loaded before."""
    if SOLVER_FILES not in row or not solvers.kind_of(variant).is_timed_here:
        return row
    entries = observation.with_earlier_solves(repr(variant.source), json.loads(row[SOLVER_FILES]))
    return row | {SOLVER_FILES: _as_text(entries)}


def _as_text(entries: Mapping[str, str]) -> str:
    return json.dumps(entries, sort_keys=True, ensure_ascii=False)


def of_problem(instance: Instance) -> Dependencies:
    return Dependencies(problem_kinds.kind_of(instance).files())


def of_cell(cell: Cell, further: Iterable[str] = ()) -> dict[str, Dependencies]:
    """Return the dependencies of a user's solver and problem, by their records' columns."""
    by_column = {}
    if cell.variant.is_users:
        by_column[SOLVER_FILES] = of_solver(cell, further)
    if problem_kinds.kind_of(cell.instance).files():
        by_column[PROBLEM_FILES] = of_problem(cell.instance)
    return by_column


def still_hold(cell: Cell, row: Row, further: Iterable[str] = ()) -> bool:
    """Say whether all that a row's result depends on is as it was."""
    return all(
        needed.are_as_in(row.get(column)) for column, needed in of_cell(cell, further).items()
    )


def state_in(record: str, files: Mapping[Path, str]) -> dict[str, str]:
    """Return the record with whole paths, in the form that `are_unchanged` takes."""
    packages = {k: v for k, v in json.loads(record).items() if k.startswith(f"{_PACKAGE}/")}
    return {str(path): file_hash for path, file_hash in files.items()} | packages


def are_unchanged(state: Mapping[str, str]) -> bool:
    for name, before in state.items():
        folder, _, rest = name.partition("/")
        now = installed.version_of(rest) if folder == _PACKAGE else hashes.of_file(Path(name))
        if now != before:
            return False
    return True


def code_hash(variant: Variant, record: str | None) -> str | None:
    """Return the column `code`: a hash of the user's files, or of the method's definition."""
    kind = solvers.kind_of(variant)
    entries = json.loads(record or "{}").items()
    parts = sorted(file_hash for name, file_hash in entries if not name.startswith(f"{_PACKAGE}/"))
    if (definition := kind.definition()) is not None:
        # A class counts with its bases, all but `object`.
        definitions = definition.__mro__[:-1] if isinstance(definition, type) else [definition]
        parts += map(_hash_of_definition, definitions)
    return digest(parts) if parts else None


def _hash_of_definition(thing: object) -> str:
    """What was typed into a prompt has no file, and goes by its compiled code."""
    with contextlib.suppress(TypeError, OSError):
        file = Path(inspect.getfile(thing))  # type: ignore[arg-type]
        return hashes.of_content(file.read_bytes(), file.suffix)
    parts = vars(thing).values() if isinstance(thing, type) else [thing]
    codes = [part.__code__ for part in parts if hasattr(part, "__code__")]
    constants = [c for code in codes for c in code.co_consts if not inspect.iscode(c)]
    return digest(repr([[(code.co_code, code.co_names) for code in codes], constants]))
