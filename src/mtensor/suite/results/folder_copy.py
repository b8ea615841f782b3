"""Copy a saved comparison's inputs to another place, ready to run.

The folder itself is only read.
"""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mtensor.errors import InputError
from mtensor.suite.experiment import bundle, hashes, loading, paths, plugins
from mtensor.suite.experiment.dependencies import whole_path
from mtensor.suite.experiment.description import Content, Description, describe
from mtensor.validation import printable


class Copy(NamedTuple):
    """`description` has the entries that can be set up here, and is None if no cell is left."""

    inputs: Path
    description: Description | None
    # Why entries are missing from it.
    faults: list[str]
    # For the name of each large file that is not at hand, what the user should do.
    lacking: dict[str, str]


@contextlib.contextmanager
def in_a_copy(folder: Path, saved: Description) -> Iterator[Copy]:
    """Within it, the working folder is a copy of the one that the run had. It runs the plug-ins."""
    folder = folder.resolve()
    inputs = folder / bundle.FOLDER
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch).resolve() / bundle.FOLDER
        if inputs.is_dir():
            shutil.copytree(inputs, copy)
        (copy / bundle.WORKING).mkdir(parents=True, exist_ok=True)
        large, lacking = _link_large_files(folder, saved.content, copy)

        def located(name: str, role: str) -> str:
            path = whole_path(Path(name))
            if path.is_relative_to(inputs):
                path = copy / path.relative_to(inputs)
                if role == "folder":
                    path.mkdir(parents=True, exist_ok=True)
            elif role == "folder" and not path.is_dir() and (folder / path.name).is_dir():
                path = folder / path.name
            return str(large.get(path, path))

        content = paths.changed(saved.content, located)
        loading.forget()
        try:
            with contextlib.chdir(copy / bundle.WORKING):
                description, faults = _runnable_part(saved.name, content)
                faults = [fault.replace(f"{copy.parent}/", "") for fault in faults]
                yield Copy(copy, description, faults, lacking)
        finally:
            loading.forget()


def _runnable_part(name: str, content: Content) -> tuple[Description | None, list[str]]:
    """Return the experiment less the entries that fail here, and their faults."""
    try:
        return describe(name, content, must_run_here=False), []
    except InputError as error:
        whole_fault = str(error)
    content = content | {"baseline": None, "tables": [], "figures": [], "files": []}
    faults = []

    def works(attempt: Content) -> bool:
        try:
            if attempt.keys() == {"plugins"}:
                plugins.required(attempt["plugins"])
            else:
                describe(name, content | attempt, must_run_here=False)
        except InputError as error:
            faults.append(str(error))
            return False
        return True

    content["plugins"] = [path for path in content["plugins"] if works({"plugins": [path]})]
    of_plugins = list(faults)
    problems = content["problems"]
    content["problems"] = [
        problem for problem in problems if works({"problems": [problem], "methods": ["auto"]})
    ]
    if content["problems"]:
        content["methods"] = [entry for entry in content["methods"] if works({"methods": [entry]})]
    # The entries that name a plug-in's method or problem fail with it, and say nothing new.
    faults = of_plugins or faults or [whole_fault]
    if not (content["problems"] and content["methods"]):
        return None, faults
    return describe(name, content, must_run_here=False), faults


def _link_large_files(
    folder: Path, content: Content, copy: Path
) -> tuple[dict[Path, Path], dict[str, str]]:
    """Give each its place in the copy. Return where each was found, and advice on the others."""
    located = {}
    lacking = {}
    for name, checksum in content.get("checksums", {}).items():
        path = whole_path(folder / name)
        places = _places_in(copy, path, folder, content.get("places", {}).get(name))
        # The part of its path below the working folder of the first run.
        below = Path(*places[0].relative_to(copy).parts[1:])
        candidates = [path]
        for home in (folder, Path.cwd()):
            candidates += [home / below, home / path.name]
        present = [candidate for candidate in candidates if candidate.exists()]
        if not present:
            lacking[path.name] = (
                f"{path.name} was too large to be kept in the folder. Put it there; its SHA-256 "
                f"checksum is {checksum}"
            )
            continue
        located[path] = next(
            (file for file in present if hashes.checksum(file) == checksum), present[0]
        )
        if hashes.checksum(located[path]) != checksum:
            print(printable(f"{located[path]} does not have the checksum of the first run's data."))
        for place in places:
            place.parent.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(FileExistsError):
                place.symlink_to(located[path])
        # Under this name it is the same instance, whatever the file is called here.
        located[path] = places[0]
    return located, lacking


def _places_in(copy: Path, path: Path, folder: Path, recorded: str | None) -> list[Path]:
    """Release 0.3.0 recorded no place, so there the file goes wherever the code may look."""
    if recorded is not None and (copy.parent / recorded).resolve().is_relative_to(copy):
        return [(copy.parent / recorded).resolve()]
    below = path.relative_to(folder.parent) if path.is_relative_to(folder.parent) else path.name
    homes = {file.parent for file in copy.rglob("*") if file.is_file()} | {copy / bundle.WORKING}
    return [copy / bundle.WORKING / below, *(home / path.name for home in sorted(homes))]
