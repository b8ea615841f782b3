"""Running a plug-in's file, with the helper modules that lie beside it."""

import ast
import contextlib
import functools
import importlib
import sys
from pathlib import Path
from types import ModuleType

from mtensor.errors import InputError
from mtensor.suite.experiment.cells import digest

# For each helper's name, the place and the hash of the files that were last loaded under it.
_loaded: dict[str, tuple[Path, str]] = {}
# The plug-ins' folders that were added to the end of sys.path.
_folders: set[str] = set()


def load(path: str) -> ModuleType:
    """The file and its helpers as they are now: a notebook may outlive many edits."""
    file = _checked(path)
    versions = {name: (home, _version(home)) for name, home in _helpers(file).items()}
    if versions.items() - _loaded.items() or str(file.parent) not in sys.path:
        _prefer(file.parent, versions)
    return _executed(file, file.read_bytes(), repr(versions))


def check_helpers(path: str, others: list[str]) -> None:
    """Python keeps one module for each name, so one of two plug-ins would get the wrong helper."""
    own = _helpers(_checked(path))
    for other in others:
        for name, home in _helpers(_checked(other)).items():
            if name in own and _version(own[name]) != _version(home):
                raise InputError(
                    f"it imports its own module {name}, and {other} a different one of that name; "
                    "rename one of the two"
                )


def helper_files(file: Path) -> list[Path]:
    """Those that it imports from beside itself, or from the working folder."""
    homes = _helpers(file, Path.cwd())
    return [source for name in sorted(homes) for source in _sources(homes[name]) if source != file]


def _checked(path: str) -> Path:
    file = Path(path).resolve()
    if not file.exists():
        raise InputError(f"it was not found; it was sought at {file}")
    if not (file.is_file() and Path(path).suffix == ".py"):
        raise InputError(f"{path} is not a Python file")
    return file


def _helpers(file: Path, *further: Path) -> dict[str, Path]:
    """The modules and packages that it imports, directly or not, from its folder or a `further`."""
    found: dict[str, Path] = {}
    pending = [file]
    while pending:
        for name in _imported(pending.pop().read_bytes()) - found.keys():
            for home in (p / own for p in (file.parent, *further) for own in (f"{name}.py", name)):
                if sources := _sources(home):
                    found[name] = home
                    pending += sources
                    break
    return found


@functools.cache
def _imported(code: bytes) -> frozenset[str]:
    names = []
    with contextlib.suppress(SyntaxError, ValueError):  # running the file will report it
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
    return frozenset(name.partition(".")[0] for name in names) - {"mtensor"}


def _sources(home: Path) -> list[Path]:
    if home.is_dir():
        return sorted(home.rglob("*.py"))
    return [home] if home.suffix == ".py" and home.exists() else []


def _version(home: Path) -> str:
    return digest([digest(source.read_bytes()) for source in _sources(home)])


def _prefer(folder: Path, versions: dict[str, tuple[Path, str]]) -> None:
    """Let imports find this folder's helpers, and forget those of their names from before."""
    stale = {_loaded[k][0] for k in versions.keys() & _loaded.keys() if _loaded[k] != versions[k]}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in versions:
            file = Path(getattr(module, "__file__", None) or "")
            if stale & {file, *file.parents}:
                del sys.modules[name]
    _loaded.update(versions)
    # Installed packages come first, then this folder, the working folder, and other plug-ins'.
    others = [entry for entry in sys.path if entry in _folders]
    usual = [entry for entry in sys.path if entry not in _folders]
    own = [str(folder), str(Path.cwd())]
    _folders.update(entry for entry in own if entry not in usual)
    sys.path[:] = dict.fromkeys([*usual, *own, *others])
    importlib.invalidate_caches()


@functools.cache
def _executed(path: Path, code: bytes, helpers: str) -> ModuleType:
    module = ModuleType(f"mtensor_plugin_{digest(str(path))}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    with contextlib.chdir(Path.cwd()):  # comes back, wherever the file goes
        exec(compile(code, path, "exec", dont_inherit=True), vars(module))
    return module
