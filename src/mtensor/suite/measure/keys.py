"""Hash what decides a result, apart from the user's files: inputs, our code and the libraries.

Our code counts by whole files. Finer hashes gained nothing, as nearly every edit to the solver
reached every cell.
"""

import contextlib
import functools
import json
import platform
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mtensor.files import write_text
from mtensor.suite.experiment import hashes, installed, solvers
from mtensor.suite.experiment.cells import Cell, Source, digest
from mtensor.suite.experiment.heats import Heat
from mtensor.suite.experiment.installed import PACKAGE

LIBRARIES = ("numpy", "scipy", "numba", "pyamg")
# These make the machine code and take the samples, though no cell imports them.
_TOOLS = ("llvmlite", "asv", "asv_runner")
# Only the speed targets and lazy tensors use these.
_PEERS = ("dask", "distributed", "xgi", "pyttb", "h5py", "pandas")
# The rest of the suite, like the commands, only plans runs and shows their results.
_RUNNING_FOLDERS = ("experiment", "contest", "measure")
_PROBES = PACKAGE / "suite" / "campaigns" / "targets"
# Stripping all files of their comments takes a second, so each file's hash is kept here.
_CACHE = PACKAGE / "__pycache__" / "code-hashes.json"


def code_in(folder: Path) -> list[Path]:
    """Return the files of code in one of our folders, at any depth."""
    files = (file for ending in ("*.py", "*.m") for file in folder.rglob(ending))
    return sorted(file for file in files if "_workflow" not in file.relative_to(folder).parts)


def running_code() -> list[Path]:
    """Return the files in which a cell's work, its judge or its clock may lie."""
    files = []
    for file in code_in(PACKAGE):
        top, *below = file.relative_to(PACKAGE).parts
        if top != "cli" and (top != "suite" or below[0] in _RUNNING_FOLDERS):
            files.append(file)
    return files


@functools.cache
def solver_hash() -> str:
    """Return the column `solver`, which is also in every key."""
    return hash_of(running_code())


@functools.cache
def _probes_hash() -> str:
    return hash_of(code_in(_PROBES))


def hash_of(files: Iterable[Path]) -> str:
    """Return one hash of some of our files."""
    known: dict[str, list[str]] = {}
    with contextlib.suppress(OSError, ValueError, TypeError):
        known = dict(json.loads(_CACHE.read_bytes()))
    rule = Path(hashes.__file__).read_bytes()
    current = {}
    for file in files:
        name = file.relative_to(PACKAGE).as_posix()
        content = file.read_bytes()
        version = digest(rule + content)
        if known.get(name, [""])[0] == version:
            current[name] = known[name]
        else:
            current[name] = [version, hashes.of_content(content, file.suffix)]
    if known != known | current:
        with contextlib.suppress(OSError):  # An installation may be read-only.
            _CACHE.parent.mkdir(exist_ok=True)
            write_text(_CACHE, json.dumps(known | current))
    return digest(sorted((name, file_hash) for name, (_, file_hash) in current.items()))


def identity(heat: Heat, number: int) -> str:
    """Return a hash that tells one of a heat's cells from any other, whatever its label."""
    cell = heat.cells[number].unlabelled()
    # Variants that differ only in their labels must not share one kept timing.
    alike = (other for other in heat.cells[:number] if other.variant.params == cell.variant.params)
    twins = sum(other.method == cell.method and other.unlabelled() == cell for other in alike)
    return digest([_text_of(cell), twins])


def of_cell(cell: Cell, *setting: Any) -> str:
    """Return a cell's key. `setting` is whatever else decides the result, such as the sampling."""
    packages = [*LIBRARIES, *_TOOLS]
    code = [solver_hash()]
    if cell.variant.probe is not None:
        code.append(_probes_hash())
    if cell.variant.probe is not None or cell.instance.storage == "dask":
        packages += _PEERS
    versions = [platform.python_version(), *map(installed.own_version, packages)]
    versions.append(solvers.kind_of(cell.variant).program_version())
    return digest([_text_of(cell.unlabelled()), code, versions, setting])


def in_heat(heat: Heat, number: int, *setting: Any) -> str:
    """Return a cell's key in a heat. Neither the baseline nor the other cells count in it."""
    return of_cell(heat.cells[number], identity(heat, number), repr(heat.sampling), *setting)


def _text_of(cell: Cell) -> str:
    """A Python object has no text that lasts. If it came from a file, the record stands for it."""

    def plain(source: Source) -> Source:
        return {key: value for key, value in source.items() if key != "object"}

    instance = replace(cell.instance, source=plain(cell.instance.source))
    variant = replace(cell.variant, source=plain(cell.variant.source))
    return repr(replace(cell, instance=instance, variant=variant))
