"""Import a plug-in as an ordinary module, under its own name and with its folder on the path.

Pickling, process pools and Numba's cache all find a function by the name of its module. Python
keeps one module for each name, so where two folders offer one name, the modules change places
whenever the other folder's plug-in is about to run.
"""

import contextlib
import importlib
import importlib.machinery
import importlib.util
import json
import multiprocessing
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

import numba

from mtensor.errors import InputError
from mtensor.suite.experiment import observation
from mtensor.suite.experiment.cells import digest
from mtensor.suite.experiment.faults import is_users


class _Imports:
    """This holds the plug-ins of one run, and what is needed to undo their imports."""

    def __init__(self) -> None:
        self._path_before = list(sys.path)
        self._modules_before = _users_modules()
        self.processes_before = set(multiprocessing.active_children())
        self._working_folder = Path.cwd().resolve()
        # Where users' modules are sought, in this order.
        self._folders = [self._working_folder]
        self._first: Path | None = None
        # The modules that have made room for others, by their folder and their name.
        self._set_aside: dict[tuple[Path | None, str], ModuleType] = {}
        self._plugins: dict[Path, ModuleType] = {}

    def load(self, file: Path) -> ModuleType:
        if file.parent != self._first:
            self._prefer(file.parent)
        if file not in self._plugins:
            self._plugins[file] = self._imported(file)
        observation.note_module(str(file))
        return self._plugins[file]

    def _prefer(self, folder: Path) -> None:
        """Installed packages come first, then this folder, the working folder, and all others."""
        before = self._folders
        self._first = folder
        self._folders = list(dict.fromkeys([folder, self._working_folder, *before]))
        others = [entry for entry in sys.path if Path(entry).resolve() not in self._folders]
        sys.path[:] = [*others, *map(str, self._folders)]
        importlib.invalidate_caches()
        for name in _users_modules():
            home = _home_of(name, before)
            if home != _home_of(name, self._folders):
                self._set_aside[home, name] = sys.modules.pop(name)
        for home, name in list(self._set_aside):
            if home == _home_of(name, self._folders):
                sys.modules[name] = self._set_aside.pop((home, name))

    def _imported(self, file: Path) -> ModuleType:
        # Release 0.3.0 gave every plug-in this name, which Numba's cache may still hold.
        private_name = f"mtensor_plugin_{digest(str(file))}"
        if not _is_found_by_its_name(file):
            # The user's own script could not use kernels that are cached under that name.
            with _kernels_cached_in(file.parent / "__pycache__" / private_name):
                return _executed(file, private_name)
        present = sys.modules.get(file.stem)
        # The user's own import may be older than the last edit. That of another plug-in is not.
        if present is not None and present is not self._modules_before.get(file.stem):
            return present
        return _executed(file, file.stem, private_name)

    def undo(self) -> None:
        for name, module in _users_modules().items():
            if any(_location(module).is_relative_to(folder) for folder in self._folders):
                del sys.modules[name]
        sys.modules.update(self._modules_before)
        sys.path[:] = self._path_before


_imports: _Imports | None = None


def load(path: str) -> ModuleType:
    """Return the plug-in's module, and let imports find its helpers. It is run only once."""
    global _imports
    file = _checked(path)
    _imports = _imports or _Imports()
    return _imports.load(file)


def keeps_processes() -> bool:
    """Say whether processes run, as in a pool, that were started after a plug-in was imported."""
    if _imports is None:
        return False
    return not _imports.processes_before.issuperset(multiprocessing.active_children())


def forget() -> None:
    """Leave Python's modules and path as they were, so that the next run sees every edit."""
    global _imports
    if _imports is not None:
        _imports.undo()
    _imports = None
    observation.forget()


def refuse_m_file(path: str) -> None:
    """Show the right entry to a user who has named an .m file where Python is expected."""
    if path.endswith(".m"):
        name = path if path.replace("_", "").removesuffix(".m").isalnum() else json.dumps(path)
        raise InputError(
            f"{path} is for Octave or MATLAB. Write {{octave: {name}}} among the methods of an "
            "experiment file, and run that with `mtensor compare --experiment`"
        )


def _checked(path: str) -> Path:
    refuse_m_file(path)
    file = Path(path).resolve()
    if not file.exists():
        raise InputError(f"it was not found; it was sought at {file}")
    if not (file.is_file() and Path(path).suffix == ".py"):
        raise InputError(f"{path} is not a Python file")
    return file


def _location(module: object) -> Path:
    """Return a module's file, or the folder of a package that has none. Else the path is empty."""
    attributes = getattr(module, "__dict__", {})
    return Path(attributes.get("__file__") or next(iter(attributes.get("__path__", ())), ""))


def _users_modules() -> dict[str, ModuleType]:
    modules = {}
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        if top not in sys.stdlib_module_names and top not in ("__main__", "mtensor"):
            location = _location(sys.modules.get(top))
            if location.name and is_users(str(location)):
                modules[name] = module
    return modules


def _home_of(module_name: str, folders: list[Path]) -> Path | None:
    """Return the first of the folders that offers a module of this name."""
    top = module_name.partition(".")[0]
    for folder in folders:
        if (folder / f"{top}.py").is_file() or (folder / top).is_dir():
            return folder
    return None


def _is_found_by_its_name(file: Path) -> bool:
    """Say whether an import finds the file, and not a module of Python or of a package."""
    if "." in file.stem or file.stem in (*sys.stdlib_module_names, "__main__", "mtensor"):
        return False
    spec = importlib.machinery.PathFinder.find_spec(file.stem)
    return spec is not None and spec.origin == str(file)


def _executed(file: Path, *names: str) -> ModuleType:
    """Run the file itself. Its bytecode would hide an edit that was made within the same second."""
    loader = importlib.machinery.SourceFileLoader(names[0], str(file))
    spec = importlib.util.spec_from_loader(names[0], loader)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules.update(dict.fromkeys(names, module))
    try:
        # The working folder comes back, wherever the file goes.
        with contextlib.chdir(Path.cwd()), observation.observing(str(file)):
            exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
    except BaseException:
        for name in names:
            sys.modules.pop(name, None)
        raise
    return module


@contextlib.contextmanager
def _kernels_cached_in(folder: Path) -> Iterator[None]:
    settings = vars(numba.config)
    usual = settings["CACHE_DIR"]
    settings["CACHE_DIR"] = str(folder)
    try:
        yield
    finally:
        settings["CACHE_DIR"] = usual
