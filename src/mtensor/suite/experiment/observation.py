"""See which files and packages a user's code loads. This happens only outside the clock.

Python reports each file that it opens. It does not report a module that is imported a second time,
so while code is observed, its import statements are followed too. What a compiled library opens
by itself, as h5py does, is not seen.
"""

import builtins
import functools
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mtensor.suite.experiment import hashes
from mtensor.suite.experiment.faults import is_users

# Python and Numba make these from files that are seen anyway.
_CACHES = (".pyc", ".nbi", ".nbc")
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC


@dataclass
class Seen:
    """This is what was loaded during one observation. It is complete when that has ended."""

    # Each file has its hash at that time.
    files: dict[Path, str] = field(default_factory=dict)
    # The installed packages that the user's files import.
    packages: set[str] = field(default_factory=set)
    _opened: set[str] = field(default_factory=set)
    # A file that the code writes is no input of it.
    _written: set[str] = field(default_factory=set)

    def include(self, other: "Seen") -> None:
        self.files = other.files | self.files
        self.packages |= other.packages

    def _finish(self) -> None:
        for name in self._opened - self._written:
            path = Path(name)
            with suppress(OSError, ValueError):  # The code may have tried it in vain.
                if path.suffix not in _CACHES and is_users(name) and path.is_file():
                    self.files.setdefault(path, hashes.of_file(path))


# The observations that are going on. One may lie within another.
_running: list[Seen] = []
# For each user's module that was imported under observation, what its import loaded.
_by_module: dict[str, Seen] = {}
_by_solver: dict[str, dict[str, str]] = {}


def is_on() -> bool:
    return bool(_running)


def note(files: Iterable[Path]) -> None:
    """Add files that were seen in another way, as in Octave."""
    for seen in _running:
        seen._opened.update(map(str, files))


def note_module(file: str) -> None:
    """Add a user's module that was needed, with all that its import once loaded."""
    for seen in _running:
        if file in _by_module:
            seen.include(_by_module[file])
        seen._opened.add(file)


@contextmanager
def observing(module_file: str | None = None) -> Iterator[Seen]:
    """Record what the body loads. With `module_file`, the body is that module's import."""
    _install_the_hook()
    seen = Seen()
    known_modules = set(sys.modules)
    usual_import = builtins.__import__
    if not _running:
        builtins.__import__ = functools.partial(_import, usual_import)
    _running.append(seen)
    try:
        yield seen
    finally:
        _running.pop()
        builtins.__import__ = usual_import
        new_files = list(_files_of(sys.modules.keys() - known_modules))
        for file in new_files:
            if file in _by_module and _by_module[file].files.get(Path(file)) == _hash(file):
                seen.include(_by_module[file])
            else:
                _by_module[file] = seen
        seen._opened.update(new_files)
        seen._finish()
        if module_file is not None:
            _by_module[module_file] = seen
        for outer in _running:
            outer.include(seen)


def with_earlier_solves(solver: str, entries: dict[str, str]) -> dict[str, str]:
    """Return the entries of a solver's record, with those of its earlier solves in this process.

    A solver may keep what it has read, and is then not seen to read it again.
    """
    _by_solver[solver] = entries | _by_solver.get(solver, {})
    return _by_solver[solver]


def forget() -> None:
    """Drop what is known of modules and solvers, as they will be loaded again."""
    _by_module.clear()
    _by_solver.clear()


def _hash(file: str) -> str:
    return hashes.of_file(Path(file))


def _files_of(module_names: Iterable[str]) -> Iterator[str]:
    for name in module_names:
        file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
        if isinstance(file, str) and is_users(file):
            yield os.path.normpath(Path(file).absolute())


def _import(
    usual_import: Any,
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Any = (),
    level: int = 0,
) -> Any:
    if not (_running and is_users((globals or {}).get("__file__") or "")):
        return usual_import(name, globals, locals, fromlist, level)
    with observing() as seen:
        module = usual_import(name, globals, locals, fromlist, level)
        parts = (getattr(module, "__name__", name) if fromlist else name).split(".")
        names = [".".join(parts[:count]) for count in range(1, len(parts) + 1)]
        names += [f"{names[-1]}.{member}" for member in fromlist or ()]
        files = list(_files_of(names))
        for file in files:
            note_module(file)
        if not files and parts[0] not in (*sys.stdlib_module_names, "mtensor"):
            seen.packages.add(parts[0])
    return module


@functools.cache
def _install_the_hook() -> None:
    """A hook cannot be removed. Outside an observation it returns at once."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if _running and event == "open" and isinstance(arguments[0], str | bytes | os.PathLike):
        name = os.path.normpath(Path(os.fsdecode(arguments[0])).absolute())
        if arguments[2] & _WRITING:
            _running[-1]._written.add(name)
        else:
            _running[-1]._opened.add(name)
