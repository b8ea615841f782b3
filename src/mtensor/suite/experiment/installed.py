"""Find the version of an installed package, by the name under which it is imported."""

import functools
import importlib.metadata
import importlib.util
from pathlib import Path

import mtensor
from mtensor.suite.experiment.cells import digest

PACKAGE = Path(mtensor.__file__).parent
ABSENT = "absent"


@functools.cache
def own_version(name: str) -> str:
    """Return the version of a package that is installed under the name it is imported by."""
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return ABSENT


def version_of(module: str) -> str:
    """Return any top-level module's version, without importing it.

    A module without metadata counts by its files.
    """
    # Listing all that is installed takes a second, so the usual name is tried first.
    if (version := own_version(module)) != ABSENT:
        return version
    if names := _distributions().get(module):
        return " ".join(sorted(f"{name} {importlib.metadata.version(name)}" for name in names))
    if (path := origin(module)) is None:
        return ABSENT
    files = sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path]
    return digest([digest(file.read_bytes()) for file in files])


@functools.cache
def _distributions() -> dict[str, list[str]]:
    return dict(importlib.metadata.packages_distributions())


def origin(module: str) -> Path | None:
    """Return the file that a module is read from, if it has one."""
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        return None
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None
